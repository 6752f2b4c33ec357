"""Ranges of real and whole numbers."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

from hydrotune._support.checks import positive_number, real_number, whole_number
from hydrotune.errors import InputError
from hydrotune.search_spaces.when import When, checked_when, shown_when


@dataclass(frozen=True, repr=False)
class _Range:
    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    when: When | None = field(default=None, hash=False)

    def __repr__(self) -> str:
        settings = f"low={self.low!r}, high={self.high!r}, log={self.log!r}, step={self.step!r}"
        return f"{type(self).__name__}({settings}{shown_when(self.when)})"

    def _settle(self, **fields: float | None) -> None:
        object.__setattr__(self, "when", checked_when(self.when))
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        if not isinstance(self.log, bool):
            raise InputError(f"{self!r}: log must be true or false.")
        if self.low > self.high:
            raise InputError(f"{self!r} is empty: low is above high.")
        if not math.isfinite(self.high - self.low):
            raise InputError(f"{self!r} is too wide to compute with. Narrow it.")
        if self.log and self.low <= 0:
            raise InputError(f"{self!r} cannot use a log scale: low must be above 0.")
        if self.low < self.high and self.size == 1:
            raise InputError(f"{self!r} has a step wider than the range.")

    @cached_property
    def size(self) -> int | None:
        """The number of values, or None for a continuum."""
        if self.step is None:
            return 1 if self.low == self.high else None
        return int((_decimal(self.high) - _decimal(self.low)) / _decimal(self.step)) + 1

    @cached_property
    def top(self) -> float:
        """The largest value, which is below `high` when the steps do not reach it."""
        return self.high if self.size is None else self.value_at(self.size - 1)

    def value_at(self, index: int) -> Any:
        if isinstance(self.low, int):
            return self.low + index * (self.step or 0)
        # Decimal arithmetic gives 0.3 where floats give 0.30000000000000004.
        return float(_decimal(self.low) + index * _decimal(self.step or 0))

    @cached_property
    def _axis(self) -> tuple[float, float]:
        # Half a step of margin gives the two end values the same share of the axis as the others.
        margin = (self.step or 0) / 2
        if self.log:
            return math.log(max(self.low - margin, self.low / 2)), math.log(self.top + margin)
        return self.low - margin, self.top + margin

    def snap(self, value: float) -> Any:
        """The nearest value that the range holds."""
        value = min(max(value, self.low), self.top)
        if self.step is None:
            return float(value)
        return self.value_at(round((value - self.low) / self.step))

    def decode(self, coordinate: float) -> Any:
        if abs(coordinate) >= 1:
            return self.low if coordinate < 0 else self.top
        return self.snap(self.position(coordinate))

    def position(self, coordinate: float) -> float:
        """The place on the number line, before it is rounded to a step."""
        start, end = self._axis
        # Measured from the centre, a symmetric range keeps full precision around 0.
        position = (start / 2 + end / 2) + coordinate * (end - start) / 2
        return math.exp(position) if self.log else position

    def encode(self, value: float) -> float:
        start, end = self._axis
        if start == end:
            return 0.0
        position = math.log(value) if self.log else value
        coordinate = (position - (start / 2 + end / 2)) / ((end - start) / 2)
        return min(max(coordinate, -1.0), 1.0)

    def admit(self, name: str, value: object) -> Any:
        """A user's `value` as this range holds it, or an error."""
        number = real_number(name, value)
        held = self.snap(number)
        if not math.isclose(held, number, rel_tol=1e-9, abs_tol=1e-9 * (self.step or 0)):
            raise InputError(f"{name} = {value!r} is not in {self!r}.")
        return held

    def only_when(self, when: When | None) -> Self:
        """With another condition."""
        return replace(self, when=when)

    def to_json(self) -> dict[str, object]:
        kind = type(self).__name__.lower()
        return {"type": kind, "low": self.low, "high": self.high, "log": self.log, "step": self.step}


@dataclass(frozen=True, repr=False)
class Float(_Range):
    """A real number from `low` to `high`, both included, optionally on a log scale or in steps from `low`.

    With `when`, it exists only if each named parameter has that value, or one in that list.
    """

    def __post_init__(self) -> None:
        self._settle(
            low=real_number("Float's low", self.low),
            high=real_number("Float's high", self.high),
            step=None if self.step is None else positive_number("Float's step", self.step),
        )


@dataclass(frozen=True, repr=False)
class Int(_Range):
    """A whole number from `low` to `high`, both included, optionally on a log scale or in steps from `low`.

    With `when`, it exists only if each named parameter has that value, or one in that list.
    """

    _: KW_ONLY
    step: int = 1

    def __post_init__(self) -> None:
        self._settle(
            low=whole_number("Int's low", self.low),
            high=whole_number("Int's high", self.high),
            step=whole_number("Int's step", self.step, least=1),
        )


def _decimal(number: float) -> Decimal:
    return Decimal(repr(number))
