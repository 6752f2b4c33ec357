"""One of a list of values: how those are compared, named and stored."""

import copy
import math
import re
from collections.abc import Hashable, Iterable, Mapping, Set
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hydrotune.errors import InputError

#: By the name of another parameter, the value that it must have, or a list of them. `Conditions` checks it.
When = Mapping[str, object]


@dataclass(frozen=True, init=False, repr=False)
class Choice:
    """One of `values`, which have no order.

    Numbers, text, None, booleans, and tuples, lists and dicts of them come back from storage with their types.
    Other objects, such as classes, reach the objective as they are and are stored by name.
    With `when`, it exists only if each named parameter has that value, or one in that list.
    """

    values: tuple[Any, ...]
    when: When | None = field(default=None, hash=False)

    def __init__(self, values: Iterable[object], *, when: When | None = None) -> None:
        object.__setattr__(self, "when", checked_when(when))
        # A set's order changes from one process to the next, and the trials would change with it.
        if isinstance(values, str | bytes | Set) or not isinstance(values, Iterable):
            raise InputError(f"Choice takes a list of values, such as Choice(['lstm', 'gru']), not {values!r}.")
        object.__setattr__(self, "values", tuple(plain(value) for value in values))
        if not self.values:
            raise InputError("Choice needs at least one value.")
        for index, value in enumerate(self.values):
            if self._is_repeat(index):
                raise InputError(f"Choice lists {value!r} twice.")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Choice):
            return NotImplemented
        if self is other:
            return True
        # Only `same` finds NaN equal to itself.
        return self.when == other.when and (self.values == other.values or same(self.values, other.values))

    def __getstate__(self) -> dict[str, object]:
        """Hashes differ from one process to the next."""
        return {name: content for name, content in vars(self).items() if name != "_buckets"}

    def __repr__(self) -> str:
        return f"Choice(values={self.values!r}{shown_when(self.when)})"

    @property
    def size(self) -> int:
        return len(self.values)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """A different name for each value. Optuna matches choices by equality and would confuse 1 with True."""
        names = [label(value) for value in self.values]
        if len(set(names)) == len(names):
            return tuple(names)
        return tuple(f"{index}: {name}" for index, name in enumerate(names))

    def value_at(self, index: int) -> Any:
        return self.values[index]

    def index(self, value: object) -> int:
        if (index := self._first_index(value)) is None:
            raise InputError(f"{value!r} is not in {self!r}.")
        return index

    def _is_repeat(self, index: int) -> bool:
        return self._first_index(self.values[index]) not in (index, None)

    def _first_index(self, value: object) -> int | None:
        return next((index for index in self._buckets.get(bucket(value), ()) if same(value, self.values[index])), None)

    @cached_property
    def _buckets(self) -> dict[Hashable, list[int]]:
        buckets: dict[Hashable, list[int]] = {}
        for index, value in enumerate(self.values):
            buckets.setdefault(bucket(value), []).append(index)
        return buckets

    def without_repeats(self) -> "Choice":
        return Choice.of_distinct(v for index, v in enumerate(self.values) if not self._is_repeat(index))

    def decode(self, coordinate: float) -> Any:
        index = int((coordinate + 1) / 2 * self.size)
        return self.values[min(max(index, 0), self.size - 1)]

    def encode(self, value: object) -> float:
        return (2 * self.index(value) + 1) / self.size - 1

    def admit(self, name: str, value: object) -> Any:
        """A user's `value` as this choice holds it, or an error."""
        try:
            return self.values[self.index(plain(value))]
        except InputError as error:
            raise InputError(f"{name} = {error}") from None

    def to_json(self) -> dict[str, object]:
        return {"type": "choice", "values": [pack(value) for value in self.values]}

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "Choice":
        # Two different objects may share a name, so they are not checked for repeats.
        return cls.of_distinct(unpack(value) for value in document["values"])

    @classmethod
    def of_distinct(cls, values: Iterable[object]) -> "Choice":
        """Of values that are known to differ, without the check."""
        choice = object.__new__(cls)
        object.__setattr__(choice, "values", tuple(values))
        return choice

    def only_when(self, when: When | None) -> "Choice":
        """With another condition."""
        choice = copy.copy(self)
        object.__setattr__(choice, "when", checked_when(when))
        return choice


class ObjectName(str):
    """Stands for an object that storage holds only by name."""


def plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value


def same(a: object, b: object) -> bool:
    """Equal, and of one type throughout, so that 1, 1.0 and True differ."""
    if a is b:
        return True
    if type(a) is not type(b):
        return False
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(same, a, b))
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    if isinstance(a, float) and isinstance(b, float) and math.isnan(a):
        return math.isnan(b)
    return not isinstance(a, ObjectName | np.ndarray) and (a == b) is True


def bucket(value: object) -> Hashable:
    """Equal for values that are the `same`, so that only a few need comparing."""
    if isinstance(value, list | tuple):
        return tuple(map(bucket, value))
    if isinstance(value, dict):
        return frozenset((key, bucket(item)) for key, item in value.items())
    try:
        return None if isinstance(value, float) and math.isnan(value) else hash(value)
    except TypeError:
        return type(value).__name__


def label(value: object) -> str:
    if isinstance(value, str):
        return value
    return getattr(value, "__qualname__", None) or re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def pack(value: object) -> object:
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, np.generic):
        return pack(value.item())
    if type(value) is tuple or type(value) is list:
        return {type(value).__name__: [pack(item) for item in value]}
    if type(value) is dict:
        return {"dict": [[pack(key), pack(item)] for key, item in value.items()]}
    return {"object": label(value)}


def unpack(packed: object) -> object:
    if not isinstance(packed, dict):
        return packed
    ((kind, content),) = packed.items()
    if kind == "object":
        return ObjectName(content)
    if kind == "dict":
        return {unpack(key): unpack(item) for key, item in content}
    items = [unpack(item) for item in content]
    return tuple(items) if kind == "tuple" else items


def checked_when(when: object) -> When | None:
    if when is not None and not isinstance(when, Mapping):
        raise InputError(f"when takes a dict of other parameters' values, such as {{'model': 'svm'}}, not {when!r}.")
    return dict(when) if when else None


def shown_when(when: When | None) -> str:
    """For a parameter's `repr`."""
    return f", when={when!r}" if when else ""
