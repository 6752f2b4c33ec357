"""Running the network. It is a few products of small matrices, so NumPy spares a forecast the import of torch."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import safetensors.numpy
import scipy.special

from hydrotune._support.arrays import Array
from hydrotune._support.parts import State, unnest
from hydrotune.forecasting.river_prior.description import Description, Frame
from hydrotune.forecasting.river_prior.history import History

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
