"""Friedman's test. SciPy's has only the chi-squared approximation, which is far off for few problems, and refuses two optimizers.

Under the null hypothesis each problem deals its ranks, ties and all, to the optimizers in any order.
"""

import itertools
import math
from typing import Literal, NamedTuple

import numpy as np
import scipy.stats
from numpy.typing import NDArray

Ranks = NDArray[np.int64]

#: The most sets of rank sums that the exact test may form, which take about a second.
_MOST_SUMS = 1_500_000
#: From so many problems the approximation is close.
_MANY_PROBLEMS = 20
_SHUFFLES = 99_999


class Friedman(NamedTuple):
    p: float
    method: Literal["exact", "permutation", "chi-squared"]


def friedman(ranks: Ranks) -> Friedman:
    """`ranks` are doubled, with a row for each problem and a column for each optimizer."""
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
