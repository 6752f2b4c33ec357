"""How errors go together across leads: a Gaussian copula for each month of issue.

It differs by season. Early melt makes one month's flow high and a later one's low, while a dry summer's errors all agree.
"""

import numpy as np
import scipy.special

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.threads import one_thread
from hydrotune.forecasting.gaps import fit_filler
from hydrotune.series.record import Record

_MONTHS = 12
#: Neighbouring months share their errors over this many months.
_BLUR = 0.6
#: The weight of the whole year's correlations in a month's, in errors' worth.
_POOLING = 4.0
#: The weight of the typical correlations beside a river's own, in errors' worth.
_TYPICAL_WORTH = 24


def months_of(record: Record, origins: Indices) -> Indices:
    return record.dates_at(origins).astype("M8[M]").astype(np.int64) % _MONTHS


def fit_correlations(ranks: Array, months: Indices) -> Array:
    """(months, lead, lead), from the probability below each observed flow: (origins, lead), with NaN in gaps."""
    known = ~np.isnan(ranks)
    scores = scipy.special.ndtri(ranks)
    scores = np.where(known, scores - np.nansum(scores, axis=0) / np.maximum(known.sum(axis=0), 1), 0)
    correlations = []
    with one_thread():
        for month in range(_MONTHS):
            apart = np.minimum((months - month) % _MONTHS, (month - months) % _MONTHS)
            weights = np.exp(-0.5 * (apart / _BLUR) ** 2) + _POOLING / len(months)
            products = (scores.T * weights) @ scores
            # Each pair of leads is judged on the origins that have both.
            squares = (scores.T**2 * weights) @ known
            correlations.append(products / np.maximum(np.sqrt(squares * squares.T), 1e-12))
    return np.maximum(correlations, 2 * np.eye(ranks.shape[1]) - 1)


def towards_typical(correlations: Array, training: Record, count: int) -> Array:
    """Those from few errors, `count`, move to the ones that an autoregression with the river's memory would have."""
    memory = min(float(fit_filler(training.values, training.seasons_at(np.arange(len(training))))["memory"]), 0.99)
    leads = np.arange(1, correlations.shape[1] + 1)
    earlier, later = np.minimum.outer(leads, leads), np.maximum.outer(leads, leads)
    typical = memory ** (later - earlier) * np.sqrt((1 - memory ** (2 * earlier)) / (1 - memory ** (2 * later)))
    return (count * correlations + _TYPICAL_WORTH * typical) / (count + _TYPICAL_WORTH)


def path_ranks(correlation: Array, normals: Array) -> Indices:
    """Each path's rank among all at each lead, from independent `normals`. Both are (paths, lead)."""
    with one_thread():
        values, vectors = np.linalg.eigh(correlation)
        # This root does not depend on the signs of the vectors, which differ between libraries.
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        return np.argsort(np.argsort(normals @ root, axis=0), axis=0)
