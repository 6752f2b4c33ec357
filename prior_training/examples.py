"""Examples to train on: random windows of varied rivers, each described as a forecast would be."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from joblib import Parallel, delayed

from hydrotune._support.arrays import Array, Indices
from hydrotune.forecasting.river_prior.description import MONTHS_SEEN, Description, History, flows_before
from prior_training.variations import varied

_RIVERS_AT_ONCE, _ORIGINS_EACH, _LEADS_EACH = 8, 16, 3
_BATCHES_A_JOB = 500
_FEWEST_FLOWS = 6
_LONGEST_LEAD = 24


@dataclass(frozen=True)
class Examples:
    """Flows are relative to the mean of those before the origin."""

    inputs: np.ndarray
    observed: np.ndarray
    #: Those of the `Frame`.
    centre: np.ndarray
    spread: np.ndarray
    #: The river's mean and standard deviation, by which its errors are judged.
    mean: np.ndarray
    deviation: np.ndarray

    def __len__(self) -> int:
        return len(self.observed)

    def columns(self) -> list[np.ndarray]:
        return [getattr(self, field.name) for field in fields(self)]

    def rows(self, rows: np.ndarray) -> "Examples":
        return Examples(*(column[rows] for column in self.columns()))

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(*map(np.concatenate, zip(*(part.columns() for part in parts), strict=True)))


def make_examples(rivers: Sequence[Array], chances: Array | None, count: int, seed: int) -> Examples:
    """About `count`, the same on any number of cores."""
    batches = np.arange(max(count // (_RIVERS_AT_ONCE * _ORIGINS_EACH * _LEADS_EACH), 1))
    jobs = np.split(batches, batches[_BATCHES_A_JOB::_BATCHES_A_JOB])
    work = (delayed(_job)(rivers, chances, len(job), [seed, number]) for number, job in enumerate(jobs))
    return Examples.joined(Parallel(n_jobs=-1 if len(jobs) > 1 else 1)(work))


def _job(rivers: Sequence[Array], chances: Array | None, batches: int, seed: list[int]) -> Examples:
    rng = np.random.default_rng(seed)

    def draw_river() -> Array:
        return rivers[rng.choice(len(rivers), p=chances)]

    parts = []
    for _ in range(batches):
        parts += _batch([varied(draw_river, rng) for _ in range(_RIVERS_AT_ONCE)], rng)
    return Examples.joined(parts)


def _batch(rivers: Sequence[Array], rng: np.random.Generator) -> list[Examples]:
    """Its windows have one length. Short ones are common, since those are what the prior is for."""
    longest = MONTHS_SEEN // 12
    years = int(np.exp(rng.uniform(np.log(1.5), np.log(longest)))) if rng.random() < 0.6 else rng.integers(15, 50)
    years = min(years, longest)
    pasts, futures, moments = [], [], []
    for river in rivers:
        origins = rng.integers(min(12 * years - 1, len(river) // 2), len(river) - 1, _ORIGINS_EACH)
        past = flows_before(river, origins, 12 * max(years, 3)).copy()
        past[:, 12 * years - rng.integers(12) * (years < longest) :] = np.nan
        usable = ((~np.isnan(past)).sum(axis=1) >= _FEWEST_FLOWS) & (np.nansum(past, axis=1) > 0)
        if usable.any():
            ahead = origins[usable, None] + np.arange(_LONGEST_LEAD + 1)
            pasts.append(past[usable])
            futures.append(np.append(river, np.full(_LONGEST_LEAD, np.nan))[ahead])
            moments += _moments(river, origins[usable])
    if not pasts:
        return []
    description = Description(History(np.concatenate(pasts)))
    later = rng.integers(2, 13) if rng.random() < 0.85 else rng.integers(13, _LONGEST_LEAD + 1)
    leads = (1, int(rng.integers(1, 5)), int(later))
    return [_at_lead(description, lead, np.concatenate(futures)[:, lead], np.array(moments)) for lead in leads]


def _moments(river: Array, origins: Indices) -> list[tuple[float, float]]:
    """NSE judges errors by the variance of a test period, so that of the decade around each origin counts for half."""
    mean, variance = np.nanmean(river), np.nanvar(river)
    decades = [river[max(origin - 60, 0) : origin + 70] for origin in origins]
    nearby = [variance if np.isnan(decade).all() else np.nanvar(decade) for decade in decades]
    return [(mean, np.sqrt((variance + near) / 2)) for near in nearby]


def _at_lead(description: Description, lead: int, observed: Array, moments: Array) -> Examples:
    frame = description.frame(lead)
    numbers = [observed / frame.mean_flow, frame.centre, frame.spread, *(moments.T / frame.mean_flow)]
    examples = Examples(description.inputs(lead).astype(np.float16), *np.array(numbers, dtype=np.float32))
    return examples.rows(~np.isnan(observed) & (moments[:, 1] > 0))
