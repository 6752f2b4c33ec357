"""A set of named parameters, and which of them exist given the values of others."""

import copy
import functools
import graphlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hydrotune._support.checks import refuse_unknown
from hydrotune.errors import InputError
from hydrotune.search_spaces.choice import Choice
from hydrotune.search_spaces.parameter import Parameter, as_parameter, key_of, parameter_from_json, value_of

#: The values of the active parameters.
Config = dict[str, Any]
#: A number for each parameter, or None for one that is inactive.
Key = tuple[float | None, ...]
#: By name, the part of a key that each parameter has. One that is inactive has None, or is left out.
Keyed = Mapping[str, float | None]
_Group = tuple[tuple[str, float | None], ...]
#: In place of all those values of a parameter that no condition names.
_ANY_OTHER = math.inf
_RESERVED_NAMES = ("number", "value", "state")


class Space:
    """Parameters by name. A list of bounds gives the names x0, x1, ..., and its objective takes an array."""

    def __init__(self, declaration: "Space | Mapping[str, object] | Sequence[object] | NDArray[np.generic]") -> None:
        if isinstance(declaration, Space):
            self._hold(declaration.parameters, is_array=declaration.is_array)
            return
        if isinstance(declaration, str) or not isinstance(declaration, Mapping | Sequence | np.ndarray):
            raise InputError(f"A space is a dict of parameters or a list of (low, high) bounds, not {declaration!r}.")
        is_array = not isinstance(declaration, Mapping)
        if not isinstance(declaration, Mapping):
            declaration = {f"x{i}": _as_pair(bounds) for i, bounds in enumerate(declaration)}
        if not declaration:
            raise InputError("The space is empty. Declare at least one parameter.")
        parameters = {_usable(name): as_parameter(name, entry) for name, entry in declaration.items()}
        if is_array and any(isinstance(p, Choice) or p.when for p in parameters.values()):
            raise InputError("A list of bounds cannot hold a Choice or a condition. Use a dict for the space.")
        self._hold(parameters, is_array=is_array)

    def _hold(self, parameters: dict[str, Parameter], *, is_array: bool) -> None:
        self.parameters, self.is_array = parameters, is_array
        self.conditions = Conditions(parameters)
        self._choices = {name: parameter for name, parameter in parameters.items() if isinstance(parameter, Choice)}

    @classmethod
    def revealed(cls, parameters: Mapping[str, Parameter]) -> "Space":
        """Of the parameters that an objective has asked for itself. They may have any names, and there may be none."""
        space = cls.__new__(cls)
        space._hold(dict(parameters), is_array=False)
        return space

    def __len__(self) -> int:
        return len(self.parameters)

    def __repr__(self) -> str:
        return f"Space({self.parameters!r})"

    @functools.cached_property
    def size(self) -> int | None:
        """The number of configurations, or None when there is no end to them."""
        if not self.conditions:
            return math.prod(parameter.size or 0 for parameter in self.parameters.values()) or None
        count = self.conditions.count()
        return None if count == math.inf else int(count)

    def decode(self, point: ArrayLike) -> Config:
        """The configuration at a point of [-1, 1]^d."""
        coordinates = np.asarray(point, dtype=float).tolist()
        values = {name: p.decode(c) for (name, p), c in zip(self.parameters.items(), coordinates, strict=True)}
        return self.without_inactive(values)

    def encode(self, config: Config) -> NDArray[np.float64]:
        """The point of [-1, 1]^d that stands for a configuration. An inactive parameter is at the centre."""
        return np.array([p.encode(config[name]) if name in config else 0.0 for name, p in self.parameters.items()])

    def without_inactive(self, values: Config) -> Config:
        return self.config(self.key(values)) if self.conditions else values

    def key(self, config: Config) -> Key:
        """A configuration as hashable, storable numbers: a choice is its position in the list."""
        if not self.conditions:
            choices = self._choices
            return tuple(
                [choices[name].index(config[name]) if name in choices else config[name] for name in self.parameters]
            )
        keyed = self.conditions.active_keys(lambda name: key_of(self.parameters[name], config[name]))
        return tuple(map(keyed.get, self.parameters))

    def config(self, key: Sequence[float | None]) -> Config:
        config: Config = {name: number for name, number in zip(self.parameters, key, strict=True) if number is not None}
        for name, choice in self._choices.items():
            if name in config:
                config[name] = choice.values[int(config[name])]
        return config

    def argument(self, config: Config) -> Any:
        """What the objective receives: its own copy, so that it may change it."""
        if self.is_array:
            return np.array(list(config.values()), dtype=float)
        return {name: copy.deepcopy(v) if type(v) in (list, dict) else v for name, v in config.items()}

    def admit(self, given: Any) -> Config:
        """A user's configuration (a dict, or an array for a list of bounds), checked. Inactive values are dropped."""
        if not isinstance(given, Mapping):
            if not self.is_array or np.shape(given) != (len(self),):
                raise InputError(f"{given!r} is not a point of this space, which has {', '.join(self.parameters)}.")
            given = dict(zip(self.parameters, given, strict=True))
        refuse_unknown("parameter", given, self.parameters)

        def admitted(name: str) -> float | None:
            parameter = self.parameters[name]
            return key_of(parameter, parameter.admit(name, given[name])) if name in given else None

        keyed = self.conditions.active_keys(admitted)
        if missing := [name for name, number in keyed.items() if number is None]:
            raise InputError(f"{dict(given)!r} lacks a value for {', '.join(missing)}.")
        return self.config([keyed.get(name) for name in self.parameters])

    def configs(self) -> Iterator[Config]:
        """Every configuration of a finite space."""
        return self._completions({}, self.conditions.order)

    def _completions(self, keyed: dict[str, float], names: Sequence[str]) -> Iterator[Config]:
        if not names:
            yield self.config([keyed.get(name) for name in self.parameters])
        elif not self.conditions.hold(names[0], keyed):
            yield from self._completions(keyed, names[1:])
        else:
            parameter = self.parameters[names[0]]
            for value in map(parameter.value_at, range(parameter.size or 0)):
                yield from self._completions({**keyed, names[0]: key_of(parameter, value)}, names[1:])

    def to_json(self) -> dict[str, Any]:
        """A condition is stored as its parents' keys, which stand for objects too."""
        parameters = {name: parameter.to_json() for name, parameter in self.parameters.items()}
        for name, parents in self.conditions.parents.items():
            parameters[name]["when"] = {parent: sorted(keys) for parent, keys in parents.items()}
        return {"array": self.is_array, "parameters": parameters}

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Space":
        plain = {name: parameter_from_json(entry) for name, entry in document["parameters"].items()}
        if document["array"]:
            return cls(list(plain.values()))
        parameters = {}
        for name, entry in document["parameters"].items():
            when = entry.get("when") or {}
            values = {parent: [value_of(plain[parent], key) for key in keys] for parent, keys in when.items()}
            parameters[name] = plain[name].only_when(values)
        return cls.revealed(parameters)


class Conditions:
    """The `when` of every parameter in a space, checked."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self._parameters = parameters
        #: For each conditional parameter: its parents, with the keys of their values that make it active.
        self.parents = {name: _parents(name, parameters) for name, parameter in parameters.items() if parameter.when}
        #: Every name, each after its parents. Without conditions, it is the declared order.
        self.order = _parents_first(list(parameters), self.parents)

    def __bool__(self) -> bool:
        return bool(self.parents)

    def hold(self, name: str, keyed: Keyed) -> bool:
        """Whether a parameter is active, given its active parents."""
        return all(keyed.get(parent) in wanted for parent, wanted in self.parents.get(name, {}).items())

    def active_keys(self, key_for: Callable[[str], float | None]) -> Keyed:
        """The keys of the active parameters. `key_for` is asked about those alone, each after its parents."""
        keyed: dict[str, float | None] = {}
        for name in self.order:
            if self.hold(name, keyed):
                keyed[name] = key_for(name)
        return keyed

    def active(self, keyed: Keyed) -> set[str]:
        """The names that are active at these keys. Those of inactive parameters are ignored."""
        return set(self.active_keys(keyed.get))

    def when(self, name: str) -> dict[str, list[Any]]:
        """A parameter's condition, with its parents' values exactly as they hold them."""
        parents = self.parents.get(name, {}).items()
        return {parent: [value_of(self._parameters[parent], key) for key in sorted(keys)] for parent, keys in parents}

    def count(self) -> float:
        """The number of distinct configurations, which may be infinite.

        Configurations are counted in groups that agree on the parents still needed, so none is ever listed.
        """
        last_needed = {parent: name for name in self.order for parent in self.parents.get(name, {})}
        groups: dict[_Group, float] = {(): 1}
        for name in self.order:
            following: dict[_Group, float] = defaultdict(int)
            for group, count in groups.items():
                kept = tuple((parent, key) for parent, key in group if last_needed[parent] != name)
                ways = self._ways(name) if self.hold(name, dict(group)) else {None: 1}
                for key, multiple in ways.items():
                    following[(*kept, (name, key)) if name in last_needed else kept] += count * multiple
            groups = following
        return sum(groups.values())

    def _ways(self, name: str) -> dict[float | None, float]:
        """How many of a parameter's values act alike on its children, by the key that stands for them."""
        named = {key for parents in self.parents.values() for key in parents.get(name, ())}
        ways: dict[float | None, float] = dict.fromkeys(named, 1)
        others = (self._parameters[name].size or math.inf) - len(named)
        if others:
            ways[_ANY_OTHER] = others
        return ways


def _as_pair(bounds: object) -> object:
    return tuple(bounds) if isinstance(bounds, list | np.ndarray) else bounds


def _usable(name: object) -> str:
    if not isinstance(name, str) or not name:
        raise InputError(f"A parameter's name must be text, not {name!r}.")
    if name in _RESERVED_NAMES or name.startswith("trial_"):
        raise InputError(
            f"The parameter name {name!r} would clash with a column of the trials table "
            "(number, value, state, trial_...). Rename it."
        )
    return name


def _parents(name: str, parameters: Mapping[str, Parameter]) -> dict[str, frozenset[float]]:
    when = parameters[name].when or {}
    try:
        refuse_unknown("parameter", when, parameters)
        return {parent: _keys(parent, parameters[parent], wanted) for parent, wanted in when.items()}
    except InputError as error:
        raise InputError(f"The condition (when) of {name!r}: {error}") from None


def _keys(name: str, parent: Parameter, wanted: object) -> frozenset[float]:
    if parent.size is None:
        raise InputError(f"{name} is continuous, so it would never have exactly that value. Give it a step.")
    try:
        # First, because a choice's own values may be lists or tuples.
        return frozenset([key_of(parent, parent.admit(name, wanted))])
    except InputError:
        if not isinstance(wanted, list | tuple | range | Set):
            raise
    if not wanted:
        raise InputError(f"it lists no value of {name}, so it could never hold.")
    return frozenset(key_of(parent, parent.admit(name, value)) for value in wanted)


def _parents_first(names: list[str], parents: Mapping[str, Mapping[str, object]]) -> list[str]:
    """Depth first, so that a parameter's children follow it closely. That keeps the groups of `Conditions.count` few."""
    try:
        graphlib.TopologicalSorter(parents).prepare()
    except graphlib.CycleError as error:
        raise InputError(f"The conditions (when) form a circle: {' depends on '.join(error.args[1][::-1])}.") from None
    children: dict[str, list[str]] = {name: [] for name in names}
    for child, own_parents in parents.items():
        for parent in own_parents:
            children[parent].append(child)
    order: dict[str, None] = {}
    stack = names[::-1]
    while stack:
        name = stack.pop()
        if name not in order and all(parent in order for parent in parents.get(name, ())):
            order[name] = None
            stack += reversed(children[name])
    return list(order)
