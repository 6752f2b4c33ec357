"""Which parameters exist, given the values of others."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Set
from typing import Any

from hydrotune._support.checks import refuse_unknown
from hydrotune.errors import InputError
from hydrotune.search_spaces.parameter import Parameter, key_of, value_of

#: By name, the part of a key that each parameter has. One that is inactive has None, or is left out.
Keyed = Mapping[str, float | None]
_Group = tuple[tuple[str, float | None], ...]
#: In place of all those values of a parameter that no condition names.
_ANY_OTHER = math.inf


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
    """Depth first, so that a parameter's children follow it closely."""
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
    if len(order) < len(names):
        circle = _circle([name for name in names if name not in order], parents)
        raise InputError(f"The conditions (when) form a circle: {' depends on '.join(circle)}.")
    return list(order)


def _circle(stuck: list[str], parents: Mapping[str, Mapping[str, object]]) -> list[str]:
    path = [stuck[0]]
    while path[-1] not in path[:-1]:
        path.append(next(parent for parent in parents[path[-1]] if parent in stuck))
    return path[path.index(path[-1]) :]
