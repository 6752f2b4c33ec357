"""Tests of whether optimizers really differ on one problem. Lower losses are better throughout.

SciPy's exact Mann-Whitney test allows no ties, and its permutation test lists every split, which is too slow here.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.stats
from numpy.typing import NDArray

from hydrotune._support.arrays import Array
from hydrotune._support.statistics import LEVEL, holm

#: Of both samples together. Beyond this the normal approximation is close.
_MOST_EXACT = 60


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
