"""Tests of whether optimizers really differ, on one problem and over several. Lower losses are better throughout.

SciPy's exact Mann-Whitney test allows no ties, and its permutation test lists every split, which is too slow here.
Its Friedman test has only the chi-squared approximation, which is far off for few problems, and refuses two optimizers.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import scipy  # `stats` loads on first use, which spares each worker a second
from numpy.typing import NDArray

from hydrotune._support.arrays import Array
from hydrotune._support.statistics import LEVEL, holm

#: Of both samples together. Beyond this the normal approximation is close.
_MOST_EXACT = 60
Ranks = NDArray[np.int64]
#: The most sets of rank sums that the exact test may form, which take about a second.
_MOST_SUMS = 1_500_000
#: From so many problems the approximation is close.
_MANY_PROBLEMS = 20
_SHUFFLES = 99_999


class RankSum(NamedTuple):
    #: Vargha and Delaney's A: the chance that a draw from the first sample is the lower. A tie counts as half.
    effect: float
    #: Two-sided.
    p: float


def rank_sum(a: Sequence[float], b: Sequence[float]) -> RankSum:
    """The Mann-Whitney test."""
    ranks = doubled_ranks([*a, *b])
    total = int(ranks[: len(a)].sum())
    effect = 1 - (total - len(a) * (len(a) + 1)) / (2 * len(a) * len(b))
    if len(ranks) > _MOST_EXACT:
        return RankSum(effect, float(np.nan_to_num(scipy.stats.mannwhitneyu(a, b).pvalue, nan=1.0)))
    chances = _chances_of_totals(tuple(sorted(ranks.tolist())), len(a))
    return RankSum(effect, min(1.0, 2 * float(min(chances[: total + 1].sum(), chances[total:].sum()))))


def doubled_ranks(losses: Sequence[float] | Array) -> NDArray[np.int64]:
    """Along the last axis. Tied losses share their mean rank, whose double is a whole number."""
    return np.rint(2 * scipy.stats.rankdata(losses, axis=-1)).astype(np.int64)


@functools.lru_cache(maxsize=256)
def _chances_of_totals(ranks: tuple[int, ...], size: int) -> Array:
    """By total, the share of the ways to choose so many of the ranks."""
    ways = np.zeros((size + 1, sum(ranks) + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    return ways[size] / ways[size].sum()


def within_problem(losses: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    """Every pair is tested and corrected for. Testing only the winner would ignore that it was picked for winning."""
    rows = []
    for a, b in itertools.combinations(losses, 2):
        effect, p = rank_sum(losses[a], losses[b])
        rows.append((a, b, p) if effect >= 0.5 else (b, a, p))
    return corrected_pairs(rows)


def against_control(losses: Mapping[str, Sequence[float]], control: str) -> pd.DataFrame:
    """Each other optimizer's outcome. The control was named beforehand, so only these tests are corrected for."""
    rows = [(algo, *rank_sum(own, losses[control])) for algo, own in losses.items() if algo != control]
    table = pd.DataFrame(rows, columns=["algo", "effect", "p"])
    adjusted = holm(list(table["p"]))
    leaning = np.where(table["effect"] > 0.5, "win", "loss")
    return table.assign(p_holm=adjusted, outcome=np.where(adjusted < LEVEL, leaning, "tie"))


def corrected_pairs(rows: Sequence[tuple[str, str, float]]) -> pd.DataFrame:
    adjusted = holm([row[2] for row in rows])
    return pd.DataFrame(rows, columns=["better", "worse", "p"]).assign(p_holm=adjusted, significant=adjusted < LEVEL)


def could_differ(sizes: Sequence[tuple[int, int]]) -> bool:
    """Whether any pair of samples of these sizes, tested together, would be significant if it did not overlap."""
    return any(2 * len(sizes) / math.comb(a + b, a) < LEVEL for a, b in sizes)


def repeats_needed(tests: int) -> int:
    """The fewest with which one of so many tests can be significant."""
    return next(repeats for repeats in itertools.count(1) if could_differ([(repeats, repeats)] * tests))


class Friedman(NamedTuple):
    p: float
    method: Literal["exact", "permutation", "chi-squared"]


def friedman(ranks: Ranks) -> Friedman:
    """`ranks` are doubled, with a row for each problem and a column for each optimizer.

    Under the null hypothesis each problem deals its ranks, ties and all, to the optimizers in any order.
    """
    centred = ranks - (ranks.shape[1] + 1)
    if not centred.any():
        return Friedman(1.0, "exact")
    observed = int((centred.sum(axis=0) ** 2).sum())
    if (p := _exact(centred, observed)) is not None:
        return Friedman(p, "exact")
    if len(ranks) < _MANY_PROBLEMS:
        return Friedman(_by_shuffling(centred, observed), "permutation")
    freedom = ranks.shape[1] - 1
    return Friedman(float(scipy.stats.chi2.sf(freedom * observed / (centred**2).sum(), freedom)), "chi-squared")


def _exact(centred: Ranks, observed: int) -> float | None:
    """Adds one problem at a time to the chances of each set of rank sums. None if there are too many."""
    count = centred.shape[1]
    if math.factorial(count) > _MOST_SUMS:
        return None
    orders = np.array(list(itertools.permutations(range(count))))
    sums, chances, formed = centred[:1], np.ones(1), 0
    for row in centred[1:]:
        formed += len(sums) * len(orders)
        if formed > _MOST_SUMS:
            return None
        # The statistic ignores which optimizer has which sum, so sorted sets stand for all their orders.
        grown = np.sort((sums[:, None] + row[orders]).reshape(-1, count), axis=1)
        codes = np.ravel_multi_index(tuple((grown - grown.min(axis=0)).T), tuple(np.ptp(grown, axis=0) + 1))
        _, firsts, groups = np.unique(codes, return_index=True, return_inverse=True)
        sums = grown[firsts]
        chances = np.bincount(groups, np.repeat(chances / len(orders), len(orders))).astype(float)
    return min(1.0, float(chances[(sums**2).sum(axis=1) >= observed].sum()))


def _by_shuffling(centred: Ranks, observed: int) -> float:
    rng = np.random.default_rng(0)  # the same table always gets the same p
    sums = np.zeros((_SHUFFLES, centred.shape[1]), dtype=np.int64)
    for row in centred:
        sums += rng.permuted(np.broadcast_to(row, sums.shape), axis=1)
    return (1 + int(((sums**2).sum(axis=1) >= observed).sum())) / (1 + _SHUFFLES)


@dataclass(frozen=True, kw_only=True)
class Overall:
    """Optimizers over several problems, by their ranks on each (Demšar 2006)."""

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
