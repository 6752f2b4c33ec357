"""Conditions, guessed from which parameters each trial asked for.

A wrong guess costs little: a parameter that was thought inactive is drawn at random, and that trial corrects the guess.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from hydrotune.search_spaces import Parameter
from hydrotune.search_spaces.parameter import key_of, value_of

#: A parameter with more values than this is not taken to switch others on and off.
_MOST_VALUES = 64


class Shape(NamedTuple):
    """What a trial shows about conditions."""

    names: frozenset[str]
    #: The keys of those parameters that may be switches.
    switches: frozenset[tuple[str, float]]
    #: Whether it ran to its end, so that what it did not ask for is inactive.
    is_whole: bool


def may_switch(parameter: Parameter) -> bool:
    return parameter.size is not None and 1 < parameter.size <= _MOST_VALUES


def with_conditions(parameters: Mapping[str, Parameter], shapes: Collection[Shape]) -> dict[str, Parameter]:
    """`parameters` are in the order first seen. Only an earlier one can be a parent, so there is no circle."""
    keyed = [(shape, dict(shape.switches)) for shape in shapes]
    conditional = {}
    earlier: dict[str, Parameter] = {}
    for name, parameter in parameters.items():
        having = [switches for shape, switches in keyed if name in shape.names]
        lacking = [switches for shape, switches in keyed if name not in shape.names and shape.is_whole]
        conditional[name] = parameter.only_when(_condition(earlier, having, lacking) if having and lacking else None)
        if may_switch(parameter):
            earlier[name] = parameter
    return conditional


def _condition(
    switches: Mapping[str, Parameter], having: Sequence[Mapping[str, float]], lacking: Sequence[Mapping[str, float]]
) -> dict[str, list[object]]:
    """A few switches that between them explain every trial that lacks a parameter, or else the one that explains most."""
    on = {name: {trial[name] for trial in having} for name in switches if all(name in trial for trial in having)}
    off: dict[str, set[float]] = {}
    while lacking and on:
        explained = {name: [trial for trial in lacking if trial.get(name) not in on[name]] for name in on}
        values = {name: {trial[name] for trial in trials if name in trial} for name, trials in explained.items()}
        # Of two that explain as much, the one that needs fewer of its values is less likely to do so by chance.
        best = max(on, key=lambda name: (len(explained[name]), -len(values[name])))
        if not explained[best]:
            break
        off[best] = values[best]
        lacking = [trial for trial in lacking if trial.get(best) in on[best]]
    chosen = list(off)[:1] if lacking else list(off)
    return {name: _values_but(switches[name], off[name]) for name in chosen}


def _values_but(parameter: Parameter, keys: Collection[float]) -> list[object]:
    """A value that no trial has had yet is taken to leave the parameter active."""
    every = (key_of(parameter, parameter.value_at(index)) for index in range(parameter.size or 0))
    return [value_of(parameter, key) for key in every if key not in keys]
