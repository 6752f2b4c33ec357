"""Optimizers over several problems, by their ranks on each (Demšar 2006)."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune._support.statistics import LEVEL
from hydrotune.comparison.friedman import Friedman, Ranks, friedman
from hydrotune.comparison.significance import corrected_pairs, doubled_ranks


@dataclass(frozen=True, kw_only=True)
class Overall:
    problems: int
    #: By optimizer, best first.
    mean_ranks: dict[str, float]
    friedman: Friedman
    #: Exact tests of each pair's mean ranks. None is significant unless Friedman's test is.
    pairs: pd.DataFrame
    #: The least gap in mean rank that those tests call significant. None if no gap is wide enough.
    critical_difference: float | None

    @classmethod
    def of(cls, medians: pd.DataFrame) -> "Overall":
        """From losses, with a row for each problem and a column for each optimizer."""
        ranks = doubled_ranks(medians.to_numpy())
        sums = pd.Series(ranks.sum(axis=0), medians.columns).sort_values(kind="stable")
        chances = _chances_of_gaps(ranks)
        p_of_gap = np.minimum(np.cumsum(chances[::-1])[::-1], 1.0)
        pairs = corrected_pairs([(a, b, p_of_gap[sums[b] - sums[a]]) for a, b in itertools.combinations(sums.index, 2)])
        # Holm's procedure goes from the widest gap down, so the level at which it stops divides the pairs.
        last_level = LEVEL / max(1, int((~pairs["significant"]).sum()))
        wide_enough = np.flatnonzero((chances > 0) & (p_of_gap < last_level))
        test = friedman(ranks)
        return cls(
            problems=len(ranks),
            mean_ranks=(sums / (2 * len(ranks))).to_dict(),
            friedman=test,
            pairs=pairs.assign(significant=pairs["significant"] & (test.p < LEVEL)),
            critical_difference=int(wide_enough[0]) / (2 * len(ranks)) if len(wide_enough) else None,
        )

    @property
    def could_differ(self) -> bool:
        """Whether Friedman's test would be significant if every problem put the optimizers in one order."""
        return math.factorial(len(self.mean_ranks)) ** (self.problems - 1) > 1 / LEVEL

    def groups(self) -> list[list[str]]:
        """The longest runs of optimizers, in order of rank, within which no pair clearly differs."""
        clear = self.pairs[self.pairs["significant"]]
        differing = set(zip(clear["better"], clear["worse"], strict=True))
        order = list(self.mean_ranks)
        groups: list[list[str]] = []
        for position, first in enumerate(order):
            group = [algo for algo in order[position:] if (first, algo) not in differing]
            if len(group) > 1 and not (groups and group[-1] in groups[-1]):
                groups.append(group)
        return groups


def _chances_of_gaps(ranks: Ranks) -> Array:
    """By gap, the chance that two optimizers' sums of ranks are so far apart, if the ranks fall at random."""
    count = ranks.shape[1]
    first, second = np.nonzero(~np.eye(count, dtype=bool))
    widest = 2 * (count - 1)
    chances = np.ones(1)
    for row in ranks:
        gaps = np.bincount(row[first] - row[second] + widest, minlength=2 * widest + 1)
        chances = np.convolve(chances, gaps / len(first))
    middle = len(chances) // 2
    return np.append(chances[middle], 2 * chances[middle + 1 :])  # either may be the one ahead
