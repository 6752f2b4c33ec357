"""How widely a search's trials are spread, as it goes on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.search_spaces import Choice, Parameter
from hydrotune.studies.records import Records

#: Fewer trials give too rough a spread, and more add only time.
_NARROWEST_WINDOW, _WIDEST_WINDOW = 4, 64
_MOST_WINDOWS = 60


@dataclass(frozen=True)
class Diversity:
    """The root mean square distance between the trials of a batch, as a share of that between uniform draws.

    It is measured on the points that were evaluated, which every optimizer has, and not on those that it keeps.
    """

    #: Where each batch ends.
    evaluations: Sequence[int]
    #: NaN where no parameter is active in two of its trials.
    values: Sequence[float]


def measure_diversity(records: Records, batch: int) -> Diversity:
    window = min(max(batch, _NARROWEST_WINDOW), _WIDEST_WINDOW)
    windows = len(records) // window
    varying = {axis: each for axis, each in enumerate(records.space.parameters.values()) if each.size != 1}
    if not (windows and varying):
        return Diversity([], [])
    ends = window * np.unique(np.linspace(1, windows, _MOST_WINDOWS).round().astype(int))
    # By window, trial and parameter. An inactive parameter becomes NaN.
    keys = np.array([[records[position].key for position in range(end - window, end)] for end in ends], dtype=float)
    spreads = np.ma.array([_squared_spread(parameter, keys[:, :, axis]) for axis, parameter in varying.items()])
    return Diversity(ends.tolist(), np.sqrt(spreads.mean(axis=0).filled(math.nan)).tolist())


def _squared_spread(parameter: Parameter, keys: Array) -> "np.ma.MaskedArray":
    """For each row of keys, the mean squared distance of its pairs, over that of uniform draws."""
    first, second = np.triu_indices(keys.shape[1], k=1)
    if isinstance(parameter, Choice):  # its values have no order, so two are equal or one apart
        squares = np.sign(keys[:, first] - keys[:, second]) ** 2
        uniform = 1 - 1 / parameter.size
    else:
        scale = np.log if parameter.log else np.asarray
        shares = scale(keys) / (scale(float(parameter.top)) - scale(float(parameter.low)))
        squares = (shares[:, first] - shares[:, second]) ** 2
        steps = None if parameter.log else parameter.size
        uniform = 1 / 6 if steps is None else (steps + 1) / (steps - 1) / 6
    return np.ma.masked_invalid(squares).mean(axis=1) / uniform
