"""Telling better from worse: by significance, and with several objectives by dominance and hypervolume.

A row of `losses` is one trial's, and lower is better.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Array

#: A difference is significant when its p-value is below this.
LEVEL = 0.05
#: The reference point lies this share of the front's extent beyond its worst losses, so that its ends count too.
_MARGIN = 0.1
#: Products of losses within this size cannot overflow, for up to ten objectives. A larger one counts as a failure.
LARGEST_LOSS = 1e30


def holm(p_values: Sequence[float]) -> Array:
    """p-values adjusted for being tested together (Holm 1979).

    statsmodels' `multipletests` collects garbage at each call, which would add seconds to a comparison on a suite.
    """
    order = np.argsort(p_values, kind="stable")
    tests_left = np.arange(len(order), 0, -1)
    rising = np.maximum.accumulate(np.asarray(p_values)[order] * tests_left)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(rising, 1)
    return adjusted


def split_by_leader(order: Sequence[str], clear_pairs: Iterable[tuple[str, str]]) -> tuple[list[str], list[str]]:
    """Those that the first of `order` clearly beats, and those that it does not. A pair is (better, worse)."""
    beaten = {worse for better, worse in clear_pairs if better == order[0]}
    return [name for name in order if name in beaten], [name for name in order[1:] if name not in beaten]


def undominated(losses: Array) -> NDArray[np.bool_]:
    """Which rows no other beats on one objective without being worse on another. Equal rows are all kept."""
    if not len(losses):
        return np.zeros(0, dtype=bool)
    if losses.shape[1] == 1:
        return losses[:, 0] == losses.min()

    import moocore

    return moocore.is_nondominated(np.nan_to_num(losses), keep_weakly=True)


def hypervolume(losses: Array, reference: Array) -> float:
    """The volume that the rows dominate, up to the reference point."""
    import moocore

    inside = losses[(losses < reference).all(axis=1)]
    return float(moocore.hypervolume(bounded(inside), ref=bounded(reference))) if len(inside) else 0.0


def reference_point(front: Array) -> Array:
    """Just beyond the worst of these rows on each objective. A row with a huge loss is a failure by another name."""
    is_ordinary = (np.abs(front) < LARGEST_LOSS).all(axis=1)
    front = front[is_ordinary] if is_ordinary.any() else bounded(front)
    worst, extent = front.max(axis=0), np.ptp(front, axis=0)
    size = np.where(worst == 0, 1, np.abs(worst))
    return worst + _MARGIN * np.where(extent > 0, extent, size)


def bounded(losses: Array) -> Array:
    return np.clip(losses, -LARGEST_LOSS, LARGEST_LOSS)
