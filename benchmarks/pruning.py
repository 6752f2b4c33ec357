"""LstmError studies with pruner="halving", and without: python -m benchmarks.pruning DATA

DATA is a folder with the records named below, none of which shaped the pruning. Each pair of studies has a seed of its
own. This takes about a quarter of an hour. Finished pairs are kept in --out, so the command resumes.
"""

import argparse
import itertools
import statistics
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

from joblib import Memory

import hydrotune as ht
from benchmarks.common import Verdicts

RIVERS = (
    "monthly/saugeen_walkerton.csv",
    "daily/knife_04015330.csv",
    "monthly/current_van_buren.csv",
)
ALGOS = ("surrogate", "tpe", "woa")
TRIALS = 60
MOST_TIME, MOST_LOSS = 1 / 3, 0.01


@dataclass(frozen=True)
class Pair:
    """Processor seconds and the best error, with the pruner and without."""

    pruned_seconds: float
    pruned_error: float
    seconds: float
    error: float

    @property
    def time_share(self):
        return self.pruned_seconds / self.seconds

    @property
    def loss(self):
        return self.pruned_error / self.error - 1


def both_studies(file, algo, seed):
    warnings.simplefilter("ignore")
    objective = ht.objectives.LstmError(file, seed=seed)
    objective.warm_up()
    ht.optimize(ht.objectives.Sphere(2), algo=algo, budget=20, progress=False)  # imports what the optimizer needs
    found = []
    for pruner in ("halving", None):
        started = time.process_time()
        result = ht.optimize(objective, algo=algo, budget=TRIALS, seed=seed, pruner=pruner, progress=False)
        found += [time.process_time() - started, result.best_value]
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks"))
    arguments = parser.parse_args()
    remembered = Memory(arguments.out, verbose=0).cache(both_studies)
    print("| river | optimizer | seconds, pruned | unpruned | share | error, pruned | unpruned | excess |")
    print("|---" * 8 + "|")
    pairs = []
    for seed, (river, algo) in enumerate(itertools.product(RIVERS, ALGOS)):
        pair = Pair(*remembered(str(arguments.data / river), algo, seed))
        pairs.append(pair)
        times = f"{pair.pruned_seconds:.1f} | {pair.seconds:.1f} | {pair.time_share:.2f}"
        errors = f"{pair.pruned_error:.5g} | {pair.error:.5g} | {pair.loss:+.1%}"
        print(f"| {river.removesuffix('.csv')} | {algo} | {times} | {errors} |", flush=True)
    print()

    verdicts = Verdicts()
    ours, peer = sum(pair.pruned_seconds for pair in pairs), sum(pair.seconds for pair in pairs)
    met = sum(pair.time_share <= MOST_TIME for pair in pairs)
    result = f"{ours / peer:.2f}; a third or less in {met} of {len(pairs)}"
    verdicts.row("processor time", f"{ours:.0f} s", f"{peer:.0f} s", result, "0.33", ours / peer <= MOST_TIME)
    loss, met = statistics.mean(pair.loss for pair in pairs), sum(pair.loss <= MOST_LOSS for pair in pairs)
    result = f"{loss:+.2%}; within 1% in {met} of {len(pairs)}"
    verdicts.row("mean excess of the best error", "", "", result, "1%", loss <= MOST_LOSS)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
