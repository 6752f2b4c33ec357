"""Any kind of parameter, and the ways to declare one."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hydrotune._support.checks import refuse_unknown
from hydrotune.errors import InputError
from hydrotune.search_spaces.choice import Choice
from hydrotune.search_spaces.numeric import Float, Int
from hydrotune.search_spaces.values import label, plain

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
        parameter = from_distribution(entry)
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


def from_distribution(entry: object) -> Parameter | None:
    # Imported here, as Optuna is slow to load and most spaces do without it.
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    if isinstance(entry, CategoricalDistribution):
        return lenient_choice(entry.choices)
    if isinstance(entry, IntDistribution):
        return Int(entry.low, entry.high, log=entry.log, step=entry.step)
    if isinstance(entry, FloatDistribution):
        return Float(entry.low, entry.high, log=entry.log, step=entry.step)
    return None
