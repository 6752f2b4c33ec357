"""Studies on BBOB with a simulated clock, so that 256 workers need no cluster. Proposing takes no time on it."""

import heapq
import warnings
from dataclasses import dataclass

import ioh
import numpy as np

import hydrotune as ht
from hydrotune.optimizers.registry import Resolved

#: The peer: Optuna's default sampler, asked and told in the order that its threads would under `n_jobs`.
OPTUNA = "Optuna's TPE"


@dataclass(frozen=True)
class Timeline:
    """When each trial finished, and the least error by then."""

    times: np.ndarray
    errors: np.ndarray
    #: The share of the workers' time that went on trials.
    busy: float

    def error_at(self, time):
        """As in BBOB, anything within 1e-8 of the optimum is solved."""
        finished = np.searchsorted(self.times, time, side="right")
        return max(self.errors[finished - 1], 1e-8) if finished else np.inf


def trial_times(count, seed):
    """As varied as training times: lognormal, with a sigma of 1 and a median of 1."""
    return np.random.default_rng(seed).lognormal(0, 1, count)


def run(algo, dimension, function, instance, *, budget, workers, asynchronous=True, islands=False):
    """Trial n takes the same time under every optimizer."""
    warnings.simplefilter("ignore")
    problem, seed = ioh.get_problem(function, instance, dimension), 1000 * instance + function
    if algo == OPTUNA:
        ask, tell = _optuna(dimension, budget, seed)
    else:
        ask, tell = _ours(_on_islands(algo) if islands else algo, dimension, budget, seed, asynchronous)
    durations = trial_times(budget, seed)
    now, running, finished = 0.0, [], []
    while True:
        while len(running) < workers and (asked := ask()) is not None:
            number, point = asked
            heapq.heappush(running, (now + durations[number], number, problem(point)))
        if not running:
            break
        now, number, value = heapq.heappop(running)
        tell(number, value)
        finished.append((now, value - problem.optimum.y))
    times, errors = np.array(finished).T
    return Timeline(times, np.minimum.accumulate(errors), durations[: len(times)].sum() / (workers * now))


def _ours(algo, dimension, budget, seed, asynchronous):
    study = ht.Study([(-5, 5)] * dimension, algo=algo, budget=budget, seed=seed, asynchronous=asynchronous)
    return lambda: next(((trial.number, trial.params) for trial in study.ask(1)), None), study.tell


def _on_islands(name):
    """As a plugin with the same rules would run."""
    return Resolved(name, type("Plugin", (ht.optimizers.get(name),), {"accepts_substitutes": False}))


def _optuna(dimension, budget, seed):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    trials = (study.ask() for _ in range(budget))
    points = ((t.number, [t.suggest_float(f"x{axis}", -5, 5) for axis in range(dimension)]) for t in trials)
    return lambda: next(points, None), study.tell
