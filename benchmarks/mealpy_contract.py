"""The optimizer contract on every algorithm that mealpy lists: python -m benchmarks.mealpy_contract"""

import sys
import warnings
from collections import Counter

import numpy as np
from joblib import Parallel, delayed

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.optimizers.adapters.mealpy import algorithms
from hydrotune.optimizers.contract import CHECKS


def outcome(name):
    algo = f"mealpy:{name}"
    warnings.simplefilter("ignore")
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            first, second = (
                ht.optimize(lambda x: np.sum((x - 1) ** 2), [(-5, 5)] * 4, algo=algo, budget=150, seed=0)
                for _ in range(2)
            )
        assert len(first.trials) == 150, "the budget was not met"
        assert first.trials.equals(second.trials), "the trials did not repeat"
        assert not any("crashed" in str(warning.message) for warning in caught), "it crashed on a plain bowl"
        for check in CHECKS:
            check(algo)
    except InputError as error:
        return "refused", str(error)
    except Exception as error:
        return "FAILED", f"{algo}: {error!r}"
    return "passed", ""


def main():
    outcomes = Parallel(n_jobs=-1)(delayed(outcome)(name) for name in sorted(algorithms()))
    for state, reason in outcomes:
        if reason:
            print(f"{state}: {reason}")
    counts = Counter(state for state, _ in outcomes)
    print(dict(counts))
    return counts["FAILED"] > 0 or counts["passed"] < 190


if __name__ == "__main__":
    sys.exit(main())
