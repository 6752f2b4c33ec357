"""The ranges and conditions of the parameters that an objective has asked for, as its trials show them."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from hydrotune.search_spaces import Choice, Float, Int, Parameter, Space
from hydrotune.search_spaces.choice import pack
from hydrotune.search_spaces.parameter import key_of, matching_key, value_of
from hydrotune.studies.table import FinishedTrial, Suggestion

#: What is searched in place of a parameter whose range differs between trials: the position in its range.
_POSITION = Float(-1, 1)
#: The same in steps, while every range has only a few values, so that a finite space stays finite.
_STEPPED_POSITION, _FEW_VALUES = Float(-1, 1, step=1 / 64), 16
#: A range that has held for so many trials, and gives way to a new one, was edited rather than computed.
STEADY_TRIALS = 12
#: A parameter with more values than this is not taken to switch others on and off.
_MOST_VALUES = 64


class _History:
    """Of one name's ranges."""

    def __init__(self, first: Parameter) -> None:
        self.searched = first
        self._seen = [first]
        self._trials = 0

    def add(self, asked: Parameter) -> None:
        if not is_position(self.searched) and asked != self.searched:
            is_edit = self._trials >= STEADY_TRIALS and asked not in self._seen
            self._seen.append(asked)
            self._trials = 0
            self.searched = asked if is_edit else _STEPPED_POSITION
        if self.searched is _STEPPED_POSITION and not all(map(_has_few_values, [*self._seen, asked])):
            self.searched = _POSITION
        self._trials += 1


class SearchedRanges:
    """Inherited trials lend their ranges until the objective shows its own."""

    def __init__(self) -> None:
        #: In the order first seen.
        self.parameters: dict[str, Parameter] = {}
        self._own: dict[str, _History] = {}

    @property
    def has_own(self) -> bool:
        return bool(self._own)

    def add(self, trials: Sequence[FinishedTrial]) -> bool:
        """Returns whether `parameters` has changed."""
        inherited = covering_parameters(trial for trial in trials if trial.inherited)
        for trial in (trial for trial in trials if not trial.inherited):
            for name, suggestion in trial.suggestions.items():
                if name not in self._own:
                    self._own[name] = _History(suggestion.parameter)
                self._own[name].add(suggestion.parameter)
        before = self.parameters
        self.parameters = before | inherited | {name: history.searched for name, history in self._own.items()}
        return self.parameters != before

    def is_current(self, trial: FinishedTrial) -> bool:
        """Whether the objective would still ask for these ranges."""
        searched = ((self.parameters[name], given.parameter) for name, given in trial.suggestions.items())
        return not trial.inherited and all(is_position(now) or now == then for now, then in searched)

    def as_searched(self, trial: FinishedTrial) -> dict[str, Suggestion] | None:
        """None for a trial that lies outside the present ranges."""
        searched = {}
        for name, given in trial.suggestions.items():
            parameter = self.parameters[name]
            if is_position(parameter):
                key: float | None = parameter.decode(given.parameter.encode(given.value))
            else:
                key = given.key if parameter == given.parameter else matching_key(parameter, given.value)
            if key is None:
                return None
            searched[name] = Suggestion(parameter, key)
        return searched


def is_position(parameter: Parameter) -> bool:
    return parameter is _POSITION or parameter is _STEPPED_POSITION


def _has_few_values(parameter: Parameter) -> bool:
    return (parameter.size or math.inf) <= _FEW_VALUES


def covering_parameters(trials: Iterable[FinishedTrial]) -> dict[str, Parameter]:
    """By name, in the order first seen. Where trials asked for different ranges, it spans them all."""
    by_name: dict[str, list[Suggestion]] = {}
    for trial in trials:
        for name, suggestion in trial.suggestions.items():
            by_name.setdefault(name, []).append(suggestion)
    return {name: _covering(suggestions) for name, suggestions in by_name.items()}


def in_one_space(trials: Sequence[FinishedTrial]) -> tuple[Space, list[FinishedTrial]]:
    """That space, and the trials with their keys in it."""
    parameters = covering_parameters(trials)

    def key(name: str, suggestion: Suggestion | None) -> float | None:
        if suggestion is None:
            return None
        covering = parameters[name]
        if isinstance(covering, Choice) and covering != suggestion.parameter:
            return [_stored(value) for value in covering.values].index(_stored(suggestion.value))
        return suggestion.key

    keyed = [replace(each, key=tuple(key(name, each.suggestions.get(name)) for name in parameters)) for each in trials]
    return Space.revealed(parameters), keyed


def _covering(suggestions: Sequence[Suggestion]) -> Parameter:
    asked = [suggestion.parameter for suggestion in suggestions]
    if all(parameter == asked[0] for parameter in asked):
        return asked[0]
    ranges = [parameter for parameter in asked if not isinstance(parameter, Choice)]
    if len(ranges) == len(asked):
        low, high = min(each.low for each in ranges), max(each.top for each in ranges)
        kind = Int if all(isinstance(each, Int) for each in ranges) else Float
        return kind(low, high, log=all(each.log for each in ranges))
    values = [
        value for s in suggestions for value in (s.parameter.values if isinstance(s.parameter, Choice) else [s.value])
    ]
    return Choice.of_distinct({_stored(value): value for value in values}.values())


def _stored(value: object) -> str:
    return repr(pack(value))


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
    """With conditions guessed from what each trial asked for. Only one seen earlier can be a parent, so there is no circle.

    A wrong guess costs little: a parameter that was thought inactive is drawn at random, and that trial corrects the guess.
    """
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
