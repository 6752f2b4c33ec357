"""The river prior as a member of a blend.

Its network is a few products of small matrices, so NumPy spares a forecast the import of torch.
"""

import base64
import csv
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np
import safetensors.numpy
import scipy.special

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.parts import State, unnest
from hydrotune._support.reproducibility import one_thread
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.intervals.error_model import OwnDistribution
from hydrotune.forecasting.members.base import Pretrained
from hydrotune.forecasting.river_prior.description import Description, Frame, History, flows_before
from hydrotune.series.record import Record, steps_to
from hydrotune.series.step import MONTHLY

WEIGHTS_FILE = Path(__file__).with_name("weights.safetensors")
#: The network gives the quantiles of a flowing river at these levels.
LEVELS = (0.005, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995)
#: Its outputs: the log odds of no flow, the mean, the median, and the steps from each quantile to the next.
DRY, MEAN, MEDIAN, STEPS = 0, 1, 2, slice(3, None)
#: How sharply the root of the mean flow bends away from 0.
SHARPNESS = 20.0
DONORS_FILE = Path(__file__).with_name("donors.csv")
_LEAST_AGREEMENT, _FEWEST_MONTHS = 0.95, 30
#: Alone, it needs only so many flows, up to this lead. Fewer do where there are no baselines to fit.
_FEWEST_SCORED, _FEWEST_UNSCORED, _LONGEST_LEAD = 36, 12, 12
#: Its share of a blend before any evidence, by the number of flows in the training period.
_FLOWS, _SHARES = (72, 120, 240, 480), (0.9, 0.85, 0.65, 0.45)
_MOST_RECENTRING = 2.0


@dataclass(frozen=True, kw_only=True)
class PriorForecast:
    """Of one lead, from several origins."""

    mean: Array
    dry_chance: Array
    #: At `LEVELS`, before the frame is applied: (levels, origins).
    knots: Array
    frame: Frame

    def quantiles(self, levels: Sequence[float] | Array) -> Array:
        """(levels, origins). Between the knots and beyond them, they are straight in the log odds of the level."""
        when_flowing = (np.asarray(levels)[:, None] - self.dry_chance) / (1 - self.dry_chance)
        wanted, given = scipy.special.logit(np.clip(when_flowing, 1e-12, 1 - 1e-12)), scipy.special.logit(LEVELS)
        upper = np.clip(np.searchsorted(given, wanted), 1, len(given) - 1)
        low, high = (np.take_along_axis(self.knots, rows, axis=0) for rows in (upper - 1, upper))
        outputs = low + (high - low) * (wanted - given[upper - 1]) / np.diff(given)[upper - 1]
        roots = np.maximum(self.frame.centre + self.frame.spread * outputs, 0)
        return _flows(self.frame, np.where(when_flowing > 0, roots, 0))


@functools.cache
def shipped_weights() -> State:
    return safetensors.numpy.load_file(WEIGHTS_FILE)


@dataclass(frozen=True, eq=False)
class RiverPrior(Pretrained, OwnDistribution):
    """It has nothing to fit, since it describes the river afresh at each origin."""

    name: ClassVar[str] = "river-prior"
    title: ClassVar[str] = "the river prior"
    short_record_hint: ClassVar[str] = (
        f"With its river prior, auto needs {_FEWEST_SCORED}, up to a lead of {_LONGEST_LEAD}."
    )
    rarest_chance: ClassVar[float] = LEVELS[0]
    weights: State = field(default_factory=shipped_weights, repr=False)
    #: Each bound, chance and path asks again for the forecasts of the last call.
    _latest: dict[tuple[bytes, bytes], list[PriorForecast]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def suits(cls, record: Record) -> bool:
        return record.spacing == MONTHLY

    @classmethod
    def fewest_flows(cls, record: Record, lead: int, *, scored: bool = True) -> float:
        return math.inf if lead > _LONGEST_LEAD else _FEWEST_SCORED if scored else _FEWEST_UNSCORED

    @classmethod
    def starting_share(cls, flows: int) -> float:
        return float(np.interp(flows, _FLOWS, _SHARES))

    @classmethod
    def donor_seen_from(cls, record: Record, position: int) -> str:
        changes = _changes(record.values)
        for donor in _donors():
            first, last = (int(steps_to(record, np.datetime64(donor[key], "s"))) for key in ("first", "last"))
            months = np.arange(max(first + 13, 0), min(last + 1, len(record)))
            months = months[np.nan_to_num(changes[months]) != 0]
            if last >= position and len(months) >= _FEWEST_MONTHS:
                bits = np.unpackbits(np.frombuffer(base64.b64decode(donor["signature"]), np.uint8))
                if np.mean(bits[months - first] == (changes[months] > 0)) >= _LEAST_AGREEMENT:
                    return donor["gauge"]
        return ""

    def predict(self, record: Record, origins: Indices) -> Array:
        return np.column_stack([forecast.mean for forecast in self._forecasts(record, origins)])

    def quantiles(self, record: Record, hindcast: Hindcast, h: int, levels: Sequence[float] | Array) -> Array:
        own, wanted = self._forecasts(record, hindcast.origins)[h], hindcast.forecast[:, h]
        zero = own.frame.zero
        ratio = np.divide(wanted - zero, own.mean - zero, out=np.ones_like(wanted), where=own.mean > zero)
        return zero + (own.quantiles(levels) - zero) * np.clip(ratio, 1 / _MOST_RECENTRING, _MOST_RECENTRING)

    def _forecasts(self, record: Record, origins: Indices) -> list[PriorForecast]:
        """For each lead."""
        key = (record.values.tobytes(), origins.tobytes())
        if (found := self._latest.get(key)) is None:
            with one_thread():
                found = forecasts_from(self.weights, flows_before(record.values, origins), range(1, self.lead + 1))
            self._latest.clear()
            self._latest[key] = found
        return found


def forecasts_from(weights: State, flows: Array, leads: Sequence[int]) -> list[PriorForecast]:
    """`flows` are from `flows_before`. Each origin's forecast depends on its own row alone, to the last bit."""
    history = History(flows)
    description = Description(history)
    has_run_dry = history.dry.any(axis=1)
    return [
        _forecast(_outputs(weights, description.inputs(lead)), description.frame(lead), has_run_dry) for lead in leads
    ]


def _outputs(weights: State, inputs: Array) -> Array:
    hidden = _activated(unnest("first", weights), inputs)
    block = 0
    while layer := unnest(f"blocks/{block}", weights):
        hidden = hidden + _activated(layer, hidden)
        block += 1
    return _linear(unnest("last", weights), hidden) + _linear(unnest("shortcut", weights), inputs)


def _activated(layer: State, inputs: Array) -> Array:
    sums = _linear(layer, inputs)
    return sums * scipy.special.expit(sums)


def _linear(layer: State, inputs: Array) -> Array:
    # A BLAS product rounds by the number of rows, so a forecast would change with the origins beside it.
    return np.einsum("si,oi->so", inputs, layer["weight"].astype(float)) + layer["bias"]


def _forecast(outputs: Array, frame: Frame, has_run_dry: Array) -> PriorForecast:
    heights = np.cumsum(np.pad(np.logaddexp(0, outputs[:, STEPS].T), ((1, 0), (0, 0))), axis=0)
    root = frame.centre + frame.spread * (outputs[:, MEDIAN] + outputs[:, MEAN])
    return PriorForecast(
        mean=_flows(frame, np.logaddexp(0, SHARPNESS * root) / SHARPNESS),
        dry_chance=np.minimum(scipy.special.expit(outputs[:, DRY]), 0.9999) * has_run_dry,
        knots=outputs[:, MEDIAN] + heights - heights[LEVELS.index(0.5)],
        frame=frame,
    )


def _flows(frame: Frame, roots: Array) -> Array:
    return frame.zero + frame.mean_flow * roots**4


def signature(flows: Array) -> str:
    """By which a donor is recognised, whatever its file's name or unit.

    It has a bit for each month: whether the flow rose from the month before by more than it did a year earlier. Two
    records of one gauge agree on nearly all of them, and neighbouring rivers on about four in five.
    """
    return base64.b64encode(np.packbits(_changes(flows) > 0).tobytes()).decode()


def _changes(flows: Array) -> Array:
    padded = np.append(np.full(13, np.nan), flows)
    return flows * padded[:-13] - padded[12:-1] * padded[1:-12]


@functools.cache
def _donors() -> list[dict[str, str]]:
    return list(csv.DictReader(DONORS_FILE.read_text(encoding="utf-8").splitlines()))
