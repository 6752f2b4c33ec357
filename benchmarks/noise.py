"""The default optimizer with the cache off, against Optuna's TPE, on noisy problems: python -m benchmarks.noise

Each is judged by the true regret of the configuration that it names as its best. `--development` runs the problems that
shaped the search. Finished runs are kept in runs/benchmarks. Delete that folder after changing the optimizer.
"""

import sys
import time
import warnings

import numpy as np
import optuna
import pandas as pd
from joblib import Memory, Parallel, delayed

import hydrotune as ht
from benchmarks import noisy_problems as noisy
from benchmarks.common import Verdicts, markdown
from benchmarks.optuna_peer import optuna_study
from hydrotune.objectives import Ackley, Griewank, Rastrigin, Rosenbrock

BUDGETS = (60, 200)
NOISES = (noisy.gaussian, noisy.cauchy, noisy.spikes)
#: The noise's deviation, as a share of the median regret of a random configuration.
LEVELS = (0.03, 0.15)
NETWORK_SEEDS = range(20)
remembered = Memory("runs/benchmarks", verbose=0).cache


def contest(space, regret, measured, seed):
    """A row for each budget. `measured` takes the parameters and a random generator."""
    warnings.simplefilter("ignore")

    def objective():
        rng = np.random.default_rng([seed, 1])
        return lambda params: measured(params, rng)

    # TPE does not plan for its budget, so its longest run holds the others.
    theirs = optuna_study(objective(), space, optuna.samplers.TPESampler(seed=seed), max(BUDGETS))
    rows = []
    for budget in BUDGETS:
        start = time.process_time()
        ours = ht.optimize(objective(), space, budget=budget, seed=seed, cache=False)
        seconds = time.process_time() - start
        params, value = min(theirs[:budget], key=lambda trial: trial[1])
        rows.append(
            {
                "budget": budget,
                "ours": regret(ours.best_params),
                "TPE": regret(params),
                "our error": ours.best_value - regret(ours.best_params),
                "TPE's error": value - regret(params),
                "standard error": ours.best_standard_error,
                "ms": 1e3 * seconds / budget,
            }
        )
    return rows


def on_function(make, noise, level, instance, seed):
    space, regret = make(instance)

    def measured(params, rng):
        truth = regret(params)
        return truth + noise(rng, level, truth)

    rows = contest(space, regret, measured, seed)
    return [row | {"noise": noise.__name__, "level": level} for row in rows]


def on_network(table, seed):
    """The noise is that of training with another seed. The truth is the mean over the seeds."""
    means = [np.mean(losses) for losses in table.values()]

    def regrets(params):
        losses = np.array(table[tuple(params[name] for name in noisy.NETWORK_SPACE)])
        return (losses - min(means)) / (np.median(means) - min(means))

    rows = contest(noisy.NETWORK_SPACE, lambda p: regrets(p).mean(), lambda p, rng: rng.choice(regrets(p)), seed)
    return [row | {"noise": "network seeds", "level": "own"} for row in rows]


def all_runs(is_development):
    problems, instances = (noisy.DEVELOPMENT, (1, 2)) if is_development else (noisy.HELD_OUT, (11, 12, 13))
    jobs = [
        delayed(remembered(on_function))(make, noise, level, instance, seed=100 * instance + place)
        for instance in instances
        for place, make in enumerate(problems.values())
        for noise in NOISES
        for level in LEVELS
    ]
    if not is_development:
        table = remembered(noisy.network_table)()
        jobs += [delayed(remembered(on_network))(table, seed) for seed in NETWORK_SEEDS]
    return pd.DataFrame([row for rows in Parallel(n_jobs=-1)(jobs) for row in rows])


def gap_by_default(algo, function, seed):
    """Between the named best value and the truth, after 80 trials under Gaussian noise of 1."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([seed, 2])
    result = ht.optimize(lambda x: function(x) + rng.standard_normal(), function.space, algo=algo, budget=80, seed=seed)
    return abs(result.best_value - function(result.best_params))


def main():
    runs = all_runs("--development" in sys.argv)
    runs["won"], runs["lost"] = runs["ours"] < runs["TPE"], runs["ours"] > runs["TPE"]
    runs["within 2 SE"] = runs["our error"].abs() <= 2 * runs["standard error"]
    groups = runs.groupby(["noise", "level", "budget"], sort=False)
    medians = groups[["ours", "TPE", "our error", "TPE's error"]].median()
    shares = groups[["won", "lost", "within 2 SE"]].mean().map("{:.0%}".format)
    print(markdown(pd.concat([medians.round(4), shares, groups["ms"].mean().round(1)], axis=1)), "\n")

    verdicts = Verdicts()
    for (noise, level), by_budget in medians.groupby(["noise", "level"], sort=False):
        ours, theirs = by_budget["ours"].to_numpy(), by_budget["TPE"].to_numpy()
        shown = [" to ".join(f"{regret:.3g}" for regret in each) for each in (ours, theirs)]
        is_met = (ours < theirs).all() and ours[-1] < ours[0]
        verdicts.row(f"median regret, {noise}, level {level}", *shown, "", "below TPE's, and falling", is_met)
    functions = [kind(dimension) for kind in (Ackley, Griewank, Rastrigin, Rosenbrock) for dimension in (2, 5)]
    for algo in ("surrogate", "iao", "tpe"):
        jobs = (delayed(remembered(gap_by_default))(algo, functions[seed % 8], seed) for seed in range(160))
        gap = np.mean(Parallel(n_jobs=-1)(jobs))
        verdicts.row(f"mean gap to the truth, {algo}, default settings", f"{gap:.2f}", "", "", "under 0.4", gap < 0.4)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
