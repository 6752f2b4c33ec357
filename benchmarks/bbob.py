"""Runs of one optimizer, ours or a peer, on one BBOB problem."""

import contextlib
import time
import warnings

import ioh
import numpy as np

import hydrotune as ht

EVALUATIONS_PER_DIMENSION = 50
PEERS = ["optuna-tpe", "lq-cma-es"]


class _Spent(Exception):
    pass


def run(algo, dimension, function, instance):
    """The distance of the best value from the optimum, and the seconds of processor time for each trial."""
    warnings.simplefilter("ignore")
    problem = ioh.get_problem(function, instance, dimension)
    budget, seed, values = EVALUATIONS_PER_DIMENSION * dimension, 1000 * instance + function, []

    def objective(x):
        if len(values) == budget:
            raise _Spent
        values.append(problem(np.asarray(x, dtype=float)))
        return values[-1]

    search = {"optuna-tpe": _optuna_tpe, "lq-cma-es": _lq_cma_es}.get(algo)
    start = time.process_time()
    if search is None:
        ht.optimize(objective, [(-5, 5)] * dimension, algo=algo, budget=budget, seed=seed)
    else:
        search(objective, dimension, budget, seed)
    return min(values) - problem.optimum.y, (time.process_time() - start) / len(values)


def _optuna_tpe(objective, dimension, budget, seed):
    """As Optuna's users run it: its defaults, one trial at a time."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(lambda trial: objective([trial.suggest_float(f"x{i}", -5, 5) for i in range(dimension)]), budget)


def _lq_cma_es(objective, dimension, budget, seed):
    import cma

    rng = np.random.default_rng(seed)
    options = {"bounds": [-5, 5], "seed": seed, "verbose": -9, "verb_log": 0}
    with contextlib.suppress(_Spent):
        cma.fmin_lq_surr2(objective, lambda: rng.uniform(-4, 4, dimension), 2, options, restarts=9)
