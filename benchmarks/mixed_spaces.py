"""IAO, WOA and sparrow search, plain and assisted, against random search on mixed spaces: python -m benchmarks.mixed_spaces

None of these problems shaped `assisted:`. Finished runs are kept in runs/benchmarks.
"""

import functools
import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Memory, Parallel, delayed

import hydrotune as ht
from benchmarks import noisy_problems, tuning_tasks
from benchmarks.common import Verdicts, markdown
from benchmarks.optimizers import ASSISTED, INSTANCES

BUDGET, SEEDS = 60, range(100, 107)
ALGOS = ["random", *ASSISTED, *ASSISTED.values()]
remembered = Memory("runs/benchmarks", verbose=0).cache


def vmd_example():
    objective = ht.objectives.VmdEntropy(ht.read_series("example"))
    return objective, objective.space


def network_digits():
    table, space = remembered(noisy_problems.network_table)(), noisy_problems.NETWORK_SPACE
    return lambda params: np.mean(table[tuple(params[name] for name in space)]), space


def invented(name, instance):
    space, regret = noisy_problems.HELD_OUT[name](instance)
    return regret, space


def problems():
    real = [task for task in tuning_tasks.TASKS if task is not tuning_tasks.lstm_example]  # that one takes an hour
    mixed = [name for name in noisy_problems.HELD_OUT if name.startswith("mixed")]
    return {task.__name__: task for task in [*real, vmd_example, network_digits]} | {
        f"{name}, {instance}": functools.partial(invented, name, instance) for name in mixed for instance in INSTANCES
    }


def median_loss(name, algo):
    warnings.simplefilter("ignore")
    objective, space = problems()[name]()
    return np.median([ht.optimize(objective, space, algo=algo, budget=BUDGET, seed=seed).best_value for seed in SEEDS])


def main():
    plan = pd.MultiIndex.from_product([problems(), ALGOS], names=["problem", "algo"])
    found = Parallel(n_jobs=-1)(delayed(remembered(median_loss))(*entry) for entry in plan)
    medians = pd.Series(found, plan).round(10).unstack("algo", sort=False)
    print(markdown(medians.map("{:.5g}".format)), "\n")

    rivals = medians.drop(columns="random")
    tally = {"wins": rivals.lt, "ties": rivals.eq, "losses": rivals.gt}
    outcomes = pd.DataFrame({name: compare(medians["random"], axis=0).sum() for name, compare in tally.items()})
    print(markdown(outcomes), "\n")
    verdicts = Verdicts()
    for algo in ASSISTED:
        share = outcomes["losses"][algo] / len(medians)
        verdicts.row(f"problems that {algo} loses to random search", "", "", f"{share:.0%}", "10%", share <= 0.1)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
