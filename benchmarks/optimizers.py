"""The catalogue and its peers on BBOB, and the default against TPE on real tasks: python -m benchmarks.optimizers

Finished runs are kept in runs/benchmarks, so the command resumes. Delete that folder after changing an optimizer.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Memory, Parallel, delayed

import hydrotune as ht
from benchmarks import bbob
from benchmarks.common import Verdicts, markdown
from benchmarks.tuning_tasks import TASKS
from hydrotune.comparison.significance import rank_sum
from hydrotune.optimizers.registry import DEFAULT

DIMENSIONS = (2, 5, 10)
#: The default was developed on instances 1 to 10, and the assisted optimizers on those and on 21 to 40.
INSTANCES = (11, 12, 13)
#: Each with its plain form.
ASSISTED = {f"assisted:{name}": name for name in ("iao", "woa", "sparrow")}
TASK_BUDGET, TASK_SEEDS = 48, range(100, 108)
remembered = Memory("runs/benchmarks", verbose=0).cache


def bbob_runs():
    # Optuna's Gaussian process takes minutes for one 5-D problem, so it runs on the first 2-D instance only.
    plan = [
        (algo, dimension, function, instance)
        for algo in [*bbob.PEERS, *ht.optimizers.names(), *ASSISTED]
        for dimension in DIMENSIONS
        for function in range(1, 25)
        for instance in INSTANCES
        if algo != "gp" or (dimension, instance) == (2, INSTANCES[0])
    ]
    found = Parallel(n_jobs=-1)(delayed(remembered(bbob.run))(*entry) for entry in plan)
    index = pd.MultiIndex.from_tuples(plan, names=["algo", "dimension", "function", "instance"])
    runs = pd.DataFrame(found, index, ["error", "seconds"])
    return runs["error"].unstack("algo"), runs["seconds"].unstack("algo")


def task_run(task, algo, seed):
    warnings.simplefilter("ignore")
    return ht.optimize(*task(), algo=algo, budget=TASK_BUDGET, seed=seed).best_value


def main():
    errors, seconds = bbob_runs()
    # Like BBOB, count anything within 1e-8 of the optimum as solved. A tie is not a win.
    errors = errors.clip(lower=1e-8)

    def wins(peer):
        return errors.lt(errors[peer], axis=0).where(errors.notna()).astype(float)

    by_dimension, ranks = wins("optuna-tpe").groupby("dimension").mean(), errors.drop(columns="gp").rank(axis=1).mean()
    table = pd.DataFrame({"mean rank": ranks.round(1)} | {f"beats TPE, {d}-D": by_dimension.loc[d] for d in DIMENSIONS})
    table = table.assign(**{"beats lq-CMA-ES": wins("lq-cma-es").mean()}).sort_values("mean rank")
    table[table.columns[1:]] = table[table.columns[1:]].map("{:.0%}".format, na_action="ignore")
    print(markdown(table.assign(**{"ms a trial": (1e3 * seconds.mean()).round(2)}).rename_axis("optimizer")), "\n")

    verdicts = Verdicts()
    for dimension in DIMENSIONS:
        share = by_dimension[DEFAULT][dimension]
        verdicts.row(f"problems won against Optuna's TPE, {dimension}-D", "", "", f"{share:.0%}", "80%", share >= 0.8)
        verdicts.speedup(f"cost of a trial, {dimension}-D", *seconds.loc[dimension, [DEFAULT, "optuna-tpe"]].mean(), 1)
    for peer in ("lq-cma-es", "gp"):
        share = wins(peer)[DEFAULT][errors[peer].notna()].mean()
        verdicts.row(f"problems won against {peer}", "", "", f"{share:.0%}", "50%", share >= 0.5)
    verdicts.row("best mean rank", "", "", ranks.idxmin(), DEFAULT, ranks.idxmin() == DEFAULT)
    for algo, plain in ASSISTED.items():
        over_plain, costs = wins(plain)[algo].groupby("dimension").mean(), seconds[algo].groupby("dimension").mean()
        for peer, shares, target in (("Optuna's TPE", by_dimension[algo], 0.65), (plain, over_plain, 0.8)):
            shown = ", ".join(f"{share:.0%}" for share in shares)
            verdicts.row(
                f"problems won by {algo} against {peer}", "", "", shown, f"{target:.0%}", shares.min() >= target
            )
        shown = ", ".join(f"{1e3 * cost:.1f}" for cost in costs)
        verdicts.row(f"cost of a trial of {algo}", f"{shown} ms", "", "", "10 ms", costs.max() < 0.01)
    for task in TASKS:
        ours, tpe = (
            Parallel(n_jobs=-1)(delayed(remembered(task_run))(task, a, s) for s in TASK_SEEDS) for a in (DEFAULT, "tpe")
        )
        ahead, p = rank_sum(ours, tpe)
        result = f"{'ahead' if ahead else 'behind'}, p = {p:.2f}"
        medians = f"{np.median(ours):.5g}", f"{np.median(tpe):.5g}"
        verdicts.row(f"{task.__name__}, median loss against tpe", *medians, result, "no worse", ahead or p > 0.05)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
