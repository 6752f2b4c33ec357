"""The Pareto front of a study's trials, and its hypervolume. Reference points are values, not losses."""

from collections.abc import Sequence

import numpy as np

from hydrotune._support import pareto
from hydrotune._support.arrays import Array
from hydrotune.studies.record import TrialRecord, counts, losses_of
from hydrotune.studies.standings import Standings


def front(records: Sequence[TrialRecord], signs: Sequence[int]) -> list[TrialRecord]:
    counted = list(filter(counts, records))
    kept = pareto.undominated(_losses(counted, signs))
    return [record for record, is_kept in zip(counted, kept, strict=True) if is_kept]


def reference_beyond(records: Sequence[TrialRecord], signs: Sequence[int]) -> Array:
    """NaN if there are none."""
    if not records:
        return np.full(len(signs), np.nan)
    return np.array(signs) * pareto.reference_point(_losses(records, signs))


def hypervolume(records: Sequence[TrialRecord], signs: Sequence[int], reference: Array) -> float:
    return pareto.hypervolume(_losses(records, signs), np.array(signs) * reference)


def hypervolume_curve(records: Sequence[TrialRecord], signs: Sequence[int], reference: Array) -> Array:
    """Each trial adds its own box, less what the front had covered of that, which few of its points decide."""
    reference, standings, gains = pareto.bounded(np.array(signs) * reference), Standings(signs), np.zeros(len(records))
    for position, record in enumerate(records):
        before = standings.front
        if standings.add(record) and counts(record):
            point = pareto.bounded(np.array([losses_of(record, signs)]))
            covered = np.maximum(before, point)
            gains[position] = pareto.hypervolume(point, reference) - pareto.hypervolume(
                covered[pareto.undominated(covered)], reference
            )
    return np.cumsum(np.maximum(gains, 0))  # rounding must not make the curve fall


def _losses(records: Sequence[TrialRecord], signs: Sequence[int]) -> Array:
    return np.array([losses_of(record, signs) for record in records], dtype=float).reshape(-1, len(signs))
