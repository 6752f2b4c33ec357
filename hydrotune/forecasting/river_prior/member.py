"""Running the network. It is a few products of small matrices, so NumPy spares a forecast the import of torch."""

import base64
import csv
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np
import safetensors.numpy
import scipy.special

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import State, unnest
from hydrotune._support.threads import one_thread
from hydrotune.forecasting.members.base import FitOptions
from hydrotune.forecasting.river_prior.description import Description, Frame, History, flows_before
from hydrotune.series.record import Record, steps_to

WEIGHTS_FILE = Path(__file__).with_name("weights.safetensors")
#: The network gives the quantiles of a flowing river at these levels.
LEVELS = (0.005, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995)
#: Its outputs: the log odds of no flow, the mean, the median, and the steps from each quantile to the next.
DRY, MEAN, MEDIAN, STEPS = 0, 1, 2, slice(3, None)
#: How sharply the root of the mean flow bends away from 0.
SHARPNESS = 20.0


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


# FOLD The river prior as a member of a blend.
RIVER_PRIOR = "river-prior"


@dataclass(frozen=True, eq=False)
class RiverPrior:
    """It has nothing to fit, since it describes the river afresh at each origin. So it is also its own `MemberSpec`."""

    folds: ClassVar[int] = 1
    #: Its forecasts are cheap, so a blend's fit to the training period is still scored.
    learns: ClassVar[bool] = True
    lead: int
    weights: State = field(default_factory=shipped_weights, repr=False)
    #: Each bound, chance and path asks again for the forecasts of the last call.
    _latest: dict[tuple[bytes, bytes], list[PriorForecast]] = field(default_factory=dict, init=False, repr=False)

    @property
    def spec(self) -> "RiverPrior":
        return self

    def trainer(self, training: Record, options: FitOptions) -> Callable[[Record], "RiverPrior"]:
        return lambda _: self

    def refitted(self, record: Record, options: FitOptions) -> "RiverPrior":
        return self

    def predict(self, record: Record, origins: Indices) -> Array:
        return np.column_stack([forecast.mean for forecast in self.distributions(record, origins)])

    def distributions(self, record: Record, origins: Indices) -> list[PriorForecast]:
        """For each lead."""
        key = (record.values.tobytes(), origins.tobytes())
        if (found := self._latest.get(key)) is None:
            with one_thread():
                found = forecasts_from(self.weights, flows_before(record.values, origins), range(1, self.lead + 1))
            self._latest.clear()
            self._latest[key] = found
        return found

    def unused_settings(self) -> list[str]:
        return []

    def to_json(self) -> JsonObject:
        return {"kind": RIVER_PRIOR}

    def arrays(self) -> State:
        return self.weights


# FOLD Recognising a river that the prior learned from, whatever its file's name or unit.
# FOLD
# FOLD A donor's signature has a bit for each month: whether its flow rose from the month before by more than it did a year
# FOLD earlier. Two records of one gauge agree on nearly all of them, and neighbouring rivers on about four in five.
DONORS_FILE = Path(__file__).with_name("donors.csv")
_LEAST_AGREEMENT, _FEWEST_MONTHS = 0.95, 30


def signature(flows: Array) -> str:
    return base64.b64encode(np.packbits(_changes(flows) > 0).tobytes()).decode()


def donor_seen_from(record: Record, position: int) -> str:
    """The donor that this monthly record is, if the prior learned from its flows at or after `position`. Else empty."""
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


def _changes(flows: Array) -> Array:
    padded = np.append(np.full(13, np.nan), flows)
    return flows * padded[:-13] - padded[12:-1] * padded[1:-12]


@functools.cache
def _donors() -> list[dict[str, str]]:
    return list(csv.DictReader(DONORS_FILE.read_text(encoding="utf-8").splitlines()))
