"""The default optimizer against Optuna's GPSampler, HEBO and SMAC, each with its defaults.

HEBO and SMAC need older libraries than ours, so they get an environment of their own:

    python3.11 -m venv .venv-rivals
    .venv-rivals/bin/python -m pip install -r benchmarks/peers/rivals.txt
    .venv-rivals/bin/python -m pip install --force-reinstall --no-deps --no-cache-dir --no-build-isolation pymoo==0.6.0
    python -m benchmarks.rivals --minutes 45

The third line builds pymoo again, now with its compiled parts, without which HEBO is slower. It needs a C++ compiler.
Each finished run is kept in runs/benchmarks/rivals, so the command resumes, and `--minutes 0` prints what is there.
Delete the files of an optimizer after changing it.
"""

import argparse
import json
import os
import subprocess
import time
import warnings
from dataclasses import asdict, dataclass
from pathlib import Path

import ioh
import optuna
import pandas as pd
from threadpoolctl import threadpool_limits

import hydrotune as ht
from benchmarks.bbob import EVALUATIONS_PER_DIMENSION
from benchmarks.common import machine, markdown
from benchmarks.optimizers import INSTANCES, TASK_BUDGET, TASK_SEEDS
from benchmarks.optuna_peer import optuna_study
from benchmarks.tuning_tasks import TASKS
from hydrotune.optimizers.registry import DEFAULT
from hydrotune.search_spaces import Space

KEPT = Path("runs/benchmarks/rivals")
RIVAL_SCRIPT = Path(__file__).parent / "peers" / "rival.py"
RIVALS = ("GPSampler", "HEBO", "SMAC")
#: BBOB's own groups of functions.
KINDS = {
    "separable": range(1, 6),
    "moderately conditioned": range(6, 10),
    "ill-conditioned": range(10, 15),
    "multimodal, with a trend": range(15, 20),
    "multimodal, with little trend": range(20, 25),
}
#: One from each group in turn, so that a round that is cut short favours no kind of function.
FUNCTIONS = [kind[place] for place in range(5) for kind in KINDS.values() if place < len(kind)]
#: Like BBOB, count anything this near the optimum as solved.
SOLVED = 1e-8


@dataclass(frozen=True)
class Bbob:
    dimension: int
    function: int
    instance: int

    @property
    def name(self):
        return f"{self.dimension}d-f{self.function}-i{self.instance}"

    @property
    def group(self):
        return f"BBOB, {self.dimension}-D"

    @property
    def kind(self):
        return next(kind for kind, functions in KINDS.items() if self.function in functions)

    @property
    def budget(self):
        return EVALUATIONS_PER_DIMENSION * self.dimension

    @property
    def seed(self):
        return 1000 * self.instance + self.function

    def load(self):
        problem = ioh.get_problem(self.function, self.instance, self.dimension)
        return problem, Space([(-5, 5)] * self.dimension)

    def score(self, best):
        return max(best - self.load()[0].optimum.y, SOLVED)


@dataclass(frozen=True)
class Tuning:
    task: int
    seed: int
    group = "tuning"
    budget = TASK_BUDGET

    @property
    def name(self):
        return f"{self.kind}-{self.seed}"

    @property
    def kind(self):
        return TASKS[self.task].__name__

    def load(self):
        objective, space = TASKS[self.task]()
        return objective, Space(space)

    def score(self, best):
        return round(best, 10)  # the same model may differ in its last digits


@dataclass(frozen=True)
class Run:
    score: float
    trials: int
    #: Processor time, without the objective's.
    seconds: float


def plan():
    """The runs in their order. It follows their cost, so that a short sitting covers the most."""

    def bbob(dimension, instance):
        return [Bbob(dimension, function, instance) for function in FUNCTIONS]

    def tuning(seed):
        return [Tuning(task, seed) for task in range(len(TASKS)) if TASKS[task].__name__ != "lstm_example"]

    # A run of HEBO or SMAC takes minutes, so they begin with one function of each kind.
    rounds = [(["GPSampler"], bbob(2, instance)) for instance in INSTANCES[:2]]
    rounds += [(["GPSampler"], tuning(seed)) for seed in TASK_SEEDS[:2]]
    rounds += [(RIVALS, bbob(2, INSTANCES[0])[: len(KINDS)]), (["GPSampler"], bbob(5, INSTANCES[0]))]
    for instance, seed in zip(INSTANCES, TASK_SEEDS, strict=False):
        rounds += [(RIVALS, bbob(2, instance)), (RIVALS, tuning(seed)), (RIVALS, bbob(5, instance))]
    rounds += [(RIVALS, bbob(10, instance)) for instance in INSTANCES]
    runs = [(algo, problem) for rivals, problems in rounds for problem in problems for algo in (DEFAULT, *rivals)]
    return list(dict.fromkeys(runs))


def run(algo, problem, python):
    function, space = problem.load()
    values, objective_seconds = [], []

    def objective(argument):
        start = time.process_time()
        values.append(float(function(argument)))
        objective_seconds.append(time.process_time() - start)
        return values[-1]

    start = time.process_time()
    if algo in ("HEBO", "SMAC"):
        seconds = _in_own_environment(algo, objective, space, problem, python)
    else:
        search = _gp_sampler if algo == "GPSampler" else _ours
        search(objective, space, problem)
        seconds = time.process_time() - start - sum(objective_seconds)
    return Run(problem.score(min(values[: problem.budget])), len(values), seconds)


def _ours(objective, space, problem):
    ht.optimize(objective, space, algo=DEFAULT, budget=problem.budget, seed=problem.seed)


def _gp_sampler(objective, space, problem):
    optuna_study(objective, space, optuna.samplers.GPSampler(seed=problem.seed), problem.budget)


def _in_own_environment(algo, objective, space, problem, python):
    """Returns the rival's processor time. It and this process take turns, so only one is ever busy."""
    parameters = space.to_json()["parameters"]
    request = {"rival": algo.lower(), "parameters": parameters, "budget": problem.budget, "seed": problem.seed}
    environment = os.environ | {"OMP_NUM_THREADS": "1", "PYTHONHASHSEED": "0"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([python, RIVAL_SCRIPT], env=environment, **pipes) as rival:
        print(json.dumps(request), file=rival.stdin, flush=True)
        for answer in map(json.loads, rival.stdout):
            if not isinstance(answer, list):
                return answer
            entries = zip(space.parameters.values(), answer, strict=True)
            key = [number if isinstance(p, ht.Choice) else p.snap(number) for p, number in entries]
            print(json.dumps(objective(space.argument(space.config(key)))), file=rival.stdin, flush=True)
    raise SystemExit(f"{algo} failed on {problem.name}. Its error is above.")


def _file(algo, problem):
    return KEPT / f"{algo}-{problem.name}.json"


def _kept(algo, problem):
    file = _file(algo, problem)
    return Run(**json.loads(file.read_text())) if file.exists() else None


def _processor_minutes():
    return sum(os.times()[:4]) / 60  # with those of the rivals' processes


def run_for(minutes, python):
    KEPT.mkdir(parents=True, exist_ok=True)
    for algo in (DEFAULT, "GPSampler"):
        run(algo, Bbob(2, 1, 1), python)  # so that imports and compilation are not timed
    for algo, problem in plan():
        if _processor_minutes() >= minutes:
            return
        if _kept(algo, problem) is None:
            unfinished = KEPT / "unfinished"
            unfinished.write_text(json.dumps(asdict(run(algo, problem, python))))
            unfinished.replace(_file(algo, problem))


def matches():
    """A row for each problem that both the default and a rival have finished."""
    rows = []
    for rival, problem in plan():
        ours, theirs = _kept(DEFAULT, problem), _kept(rival, problem)
        if rival != DEFAULT and ours and theirs:
            rows.append(
                {
                    "rival": rival,
                    "problems": problem.group,
                    "kind": problem.kind,
                    "name": problem.name,
                    "wins": ours.score < theirs.score,
                    "ties": ours.score == theirs.score,
                    "losses": ours.score > theirs.score,
                    "ours, ms a trial": 1e3 * ours.seconds / ours.trials,
                    "theirs, ms a trial": 1e3 * theirs.seconds / theirs.trials,
                }
            )
    return pd.DataFrame(rows)


def print_tables(found):
    outcomes = ["wins", "ties", "losses"]
    groups = found.groupby(["rival", "problems"])
    costs = groups[["ours, ms a trial", "theirs, ms a trial"]].mean().round(1)
    print(f"{machine()}\n\nWins, ties and losses of {DEFAULT}, by the best value at the end of the budget:\n")
    print(markdown(pd.concat([groups.size().rename("count"), groups[outcomes].sum(), costs], axis=1)), "\n")

    by_kind = found.groupby(["kind", "rival"], sort=False)[outcomes].sum().astype(str).agg("–".join, axis=1)
    print(markdown(by_kind.unstack("rival", sort=False)), "\n")
    for rival, lost in found[found["losses"]].groupby("rival"):
        print(f"Lost to {rival}: {', '.join(lost['name'])}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, default=45, help="start no run after so much processor time")
    parser.add_argument("--python", default=".venv-rivals/bin/python", help="of the environment of HEBO and SMAC")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.minutes > 0:
        if not Path(arguments.python).exists():
            parser.error(f"{arguments.python} does not exist. --help says how to install HEBO and SMAC.")
        with threadpool_limits(1):
            run_for(arguments.minutes, arguments.python)
    found = matches()
    if found.empty:
        raise SystemExit(f"{KEPT} holds no finished pair of runs.")
    print_tables(found)


if __name__ == "__main__":
    main()
