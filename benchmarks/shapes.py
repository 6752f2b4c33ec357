"""Our optimizers against Optuna's default sampler, on the same Optuna objectives.

python -m benchmarks.shapes [ALGO ...]
"""

import functools
import sys
import warnings

import numpy as np
import optuna
from joblib import Parallel, delayed
from pymoo.indicators.hv import HV
from pymoo.util.nds.non_dominated_sorting import find_non_dominated

import hydrotune as ht
from benchmarks.common import Verdicts
from benchmarks.shaped_problems import PROBLEMS
from hydrotune.optimizers.registry import DEFAULT

BUDGET = 100
INSTANCES = range(1, 11)
TARGETS = {"two objectives": 0.75, "constrained": 0.75, "conditional": 0.60}
PEER = "optuna"


def feasible_values(algo, kind, name, instance):
    """A row for each feasible trial."""
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    objective = functools.partial(PROBLEMS[kind][name], instance=instance)
    directions = ["minimize"] * (2 if kind == "two objectives" else 1)
    if algo == PEER:
        default = type(optuna.create_study(directions=directions).sampler)
        study = optuna.create_study(directions=directions, sampler=default(seed=instance))
        study.optimize(objective, BUDGET)
        rows = [trial.values for trial in study.trials if max(trial.constraints.values(), default=0) <= 0]
    else:
        result = ht.optimize(objective, direction=directions, algo=algo, budget=BUDGET, seed=instance)
        assert len(result.records) == BUDGET and not result.failures
        rows = [record.values or [record.value] for record in result.records if record.feasible]
    return np.array(rows).reshape(-1, len(directions))


def wins(ours, theirs):
    """A tie is no win. Hypervolumes are measured from a tenth of their extent beyond both fronts."""
    if ours.shape[1] == 1:
        return ours.min(initial=np.inf) < theirs.min(initial=np.inf)
    fronts = np.vstack([values[find_non_dominated(values)] for values in (ours, theirs)])
    hypervolume = HV(ref_point=fronts.max(axis=0) + 0.1 * np.ptp(fronts, axis=0))
    return hypervolume(ours) > hypervolume(theirs)


def main(algos):
    verdicts = Verdicts()
    for kind, target in TARGETS.items():
        runs = [(kind, name, instance) for name in PROBLEMS[kind] for instance in INSTANCES]
        theirs = Parallel(-1)(delayed(feasible_values)(PEER, *run) for run in runs)
        for algo in algos:
            ours = Parallel(-1)(delayed(feasible_values)(algo, *run) for run in runs)
            won = sum(map(wins, ours, theirs))
            share = won / len(runs)
            if algo == DEFAULT:
                verdicts.row(f"{kind}, {algo}", won, len(runs) - won, f"{share:.0%}", f"{target:.0%}", share >= target)
            else:
                print(f"| {kind}, {algo} | {won} | {len(runs) - won} | {share:.0%} | | |", flush=True)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or [DEFAULT]) > 0)
