"""Ranges of real and whole numbers, what holds for any kind of parameter, and the ways to declare one."""

import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

import numpy as np

from hydrotune._support.checks import positive_number, real_number, refuse_unknown, whole_number
from hydrotune.errors import InputError
from hydrotune.search_spaces.choice import Choice, When, checked_when, label, plain, shown_when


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


Parameter = Float | Int | Choice
_SIMPLE = frozenset({type(None), bool, int, float, str})


def key_of(parameter: Parameter, value: Any) -> float:
    """A value as a hashable, storable number: a choice is its position in the list."""
    return parameter.index(value) if isinstance(parameter, Choice) else value


def value_of(parameter: Parameter, key: float) -> Any:
    return parameter.values[int(key)] if isinstance(parameter, Choice) else key


def matching_key(parameter: Parameter, value: object) -> float | None:
    """The key of a value that came from elsewhere, or None if the parameter does not hold it.

    Storage may have reduced an object to its name, and Optuna's does not tell 1 from 1.0 or a tuple from a list.
    """
    try:
        return key_of(parameter, parameter.admit("", value))
    except InputError:
        if not isinstance(parameter, Choice):
            return None
    if isinstance(value, int | float | list):
        alike = (tuple(value), value) if isinstance(value, list) else (value,)
        own_values = [own if isinstance(own, int | float | tuple) else None for own in parameter.values]
        return next((index for index, own in enumerate(own_values) if own in alike), None)
    names = [label(own) for own in parameter.values]
    return names.index(label(value)) if names.count(label(value)) == 1 else None


def as_stored(parameter: Parameter) -> Parameter:
    """As it comes back from storage: the objects among a choice's values are names."""
    if not isinstance(parameter, Choice) or (_SIMPLE.issuperset(map(type, parameter.values)) and not parameter.when):
        return parameter
    return Choice.from_json(parameter.to_json())


def lenient_range(kind: type[Float | Int], low: Any, high: Any, *, step: Any, log: bool) -> Parameter:
    """Optuna also takes a step wider than the range, which leaves one value."""
    if step is not None and low < high < low + step * (1 - 1e-9):
        high = low
    return kind(low, high, step=step, log=bool(log))


def lenient_choice(values: Iterable[object]) -> Choice:
    """Optuna also takes repeats, and a dict's keys."""
    listed = tuple(values.tolist() if isinstance(values, np.ndarray) and values.ndim == 1 else values)
    kinds = tuple(map(type, listed))
    return _simple_choice(listed, kinds) if _SIMPLE.issuperset(kinds) else _simple_choice.__wrapped__(listed, kinds)


@functools.lru_cache(maxsize=64)
def _simple_choice(values: tuple[object, ...], _kinds: tuple[type, ...]) -> Choice:
    """Each trial asks for the same choice again, which may have thousands of values."""
    return Choice.of_distinct(map(plain, values)).without_repeats() if values else Choice([])


def parameter_from_json(document: Mapping[str, Any]) -> Parameter:
    """Without its condition, which only a space can read."""
    if document["type"] == "choice":
        return Choice.from_json(dict(document))
    return _from_table({**document, "when": None})


def as_parameter(name: str, entry: object) -> Parameter:
    """A parameter from itself, a (low, high) pair, or a TOML table such as {type = "int", low = 1, high = 9}."""
    if isinstance(entry, Parameter):
        return entry
    try:
        if isinstance(entry, tuple) and len(entry) == 2:
            return Float(*entry)
        if isinstance(entry, Mapping):
            return _from_table(entry)
        parameter = _from_distribution(entry)
    except InputError as error:
        raise InputError(f"Parameter {name!r}: {error}") from None
    if parameter is None:
        raise InputError(f"Parameter {name!r} must be a Float, an Int, a Choice or a (low, high) tuple, not {entry!r}.")
    return parameter


def _from_table(table: Mapping[str, Any]) -> Parameter:
    fields = dict(table)
    refuse_unknown("key", fields, ["type", "low", "high", "log", "step", "values", "when"])
    when = fields.pop("when", None)
    kind = fields.pop("type", "choice" if "values" in fields else "float")
    refuse_unknown("type", [kind], ["float", "int", "choice"])
    if kind == "choice":
        refuse_unknown("key of a choice", fields, ["values"])
        return Choice(fields.get("values", ()), when=when)
    refuse_unknown("key of a range", fields, ["low", "high", "log", "step"])
    if "low" not in fields or "high" not in fields:
        raise InputError("a range needs both low and high.")
    return Int(**fields, when=when) if kind == "int" else Float(**fields, when=when)


def _from_distribution(entry: object) -> Parameter | None:
    # Imported here, as Optuna is slow to load and most spaces do without it.
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    if isinstance(entry, CategoricalDistribution):
        return lenient_choice(entry.choices)
    if isinstance(entry, IntDistribution):
        return Int(entry.low, entry.high, log=entry.log, step=entry.step)
    if isinstance(entry, FloatDistribution):
        return Float(entry.low, entry.high, log=entry.log, step=entry.step)
    return None


def _decimal(number: float) -> Decimal:
    return Decimal(repr(number))
