"""Many configurations at once: their keys as the rows of an array."""

from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Array
from hydrotune.search_spaces.choice import Choice
from hydrotune.search_spaces.parameter import Float, Int, Parameter, key_of
from hydrotune.search_spaces.space import Key, Space

#: Whole numbers up to this size, and their differences, are exact as floats.
_LARGEST_EXACT = 2**52


def fits_rows(space: Space) -> bool:
    """Whether an array of floats holds every key exactly."""
    whole = [parameter for parameter in space.parameters.values() if isinstance(parameter, Int)]
    return not space.conditions and all(max(-each.low, each.high) <= _LARGEST_EXACT for each in whole)


class RowDecoder:
    """Gives the keys of `Space.decode`, to the last bit, for many points at once."""

    def __init__(self, space: Space) -> None:
        self._space, parameters = space, list(space.parameters.values())
        self._is_whole = [not isinstance(parameter, Float) for parameter in parameters]
        # NumPy's exponential may round otherwise than Python's, and steps of a Float are counted in decimals.
        self._one_by_one = {axis: each for axis, each in enumerate(parameters) if not _is_linear(each)}
        linear = [each if _is_linear(each) else Float(0, 1) for each in parameters]
        lines = np.array([_line(each) for each in linear if not isinstance(each, Choice)], dtype=float)
        # Adding 0 turns -0.0 into 0.0, so that equal keys have equal bytes.
        self._centre, self._width, self._low, self._top, self._step = np.ascontiguousarray(lines.T) + 0.0
        self._stepped = np.flatnonzero(self._step)
        #: Whether rounding keeps an end of the box from giving the end of a range.
        self._misses_ends = bool((self._on_lines(np.array([[-1.0], [1.0]])) != [self._low, self._top]).any())

    def keys(self, points: Array) -> Array:
        """`points` lie in [-1, 1]^d."""
        keys = self._on_lines(points)
        if self._misses_ends:
            np.copyto(keys, self._low, where=points == -1)
            np.copyto(keys, self._top, where=points == 1)
        for axis, parameter in self._one_by_one.items():
            keys[:, axis] = [key_of(parameter, parameter.decode(each)) + 0.0 for each in points[:, axis].tolist()]
        return keys

    def key(self, row: Array) -> Key:
        pairs = zip(row.tolist(), self._is_whole, strict=True)
        return tuple([int(number) if is_whole else number for number, is_whole in pairs])

    def arguments(self, keys: Array) -> Iterator[Any]:
        """What an objective that is not vectorized receives for each."""
        if self._space.is_array:
            return map(np.array, keys)
        return (self._space.argument(self._space.config(self.key(row))) for row in keys)

    def _on_lines(self, points: Array) -> Array:
        keys = np.minimum(np.maximum(self._centre + points * self._width / 2, self._low), self._top)
        if len(self._stepped):
            low, step = self._low[self._stepped], self._step[self._stepped]
            keys[:, self._stepped] = low + np.rint((keys[:, self._stepped] - low) / step) * step
        return keys


def _is_linear(parameter: Parameter) -> bool:
    if type(parameter) is Float:
        return not parameter.log and parameter.step is None
    return type(parameter) is Int and not parameter.log


def _line(parameter: Float | Int) -> tuple[float, ...]:
    start, end = parameter._axis
    return start / 2 + end / 2, end - start, parameter.low, parameter.top, parameter.step or 0


def rows_as_bytes(keys: Array) -> list[bytes]:
    """They can be hashed, and `np.frombuffer` gives a row back."""
    one_row = f"V{keys.itemsize * keys.shape[1]}"
    return cast(list[bytes], np.ascontiguousarray(keys).view(one_row).ravel().tolist())


def rows_argument(space: Space, keys: Sequence[Key] | Array) -> Any:
    """What a vectorized objective receives: an array with a row for each key, or else an array for each name."""
    if space.is_array:
        return np.array(keys, dtype=float)
    table = keys if isinstance(keys, np.ndarray) else np.array(keys, dtype=object)
    return {name: _column(space, name, table[:, axis]) for axis, name in enumerate(space.parameters)}


def _column(space: Space, name: str, keys: NDArray[Any]) -> NDArray[Any]:
    """Its type depends only on the parameter. It is NaN where the parameter is inactive."""
    parameter = space.parameters[name]
    if not isinstance(parameter, Choice):
        return keys.astype(np.int64 if isinstance(parameter, Int) and not parameter.when else float)
    values = [space.argument({name: value})[name] for value in parameter.values]
    if parameter.when:
        values.append(np.nan)
    positions = [-1 if key is None else int(key) for key in keys.tolist()]
    kinds = set(map(type, values))
    is_plain = kinds <= {int, float} or kinds in ({str}, {bool})
    return (np.array(values) if is_plain else np.fromiter(values, dtype=object))[positions]
