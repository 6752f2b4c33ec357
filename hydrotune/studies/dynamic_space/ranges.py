"""What to search for each name that an objective has asked for."""

import math
from collections.abc import Sequence

from hydrotune.search_spaces import Float, Parameter
from hydrotune.search_spaces.parameter import matching_key
from hydrotune.studies.dynamic_space.covering import covering_parameters
from hydrotune.studies.record import Suggestion, TrialRecord

#: What is searched in place of a parameter whose range differs between trials: the position in its range.
_POSITION = Float(-1, 1)
#: The same in steps, while every range has only a few values, so that a finite space stays finite.
_STEPPED_POSITION, _FEW_VALUES = Float(-1, 1, step=1 / 64), 16
#: A range that has held for so many trials, and gives way to a new one, was edited rather than computed.
STEADY_TRIALS = 12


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

    def add(self, records: Sequence[TrialRecord]) -> bool:
        """Returns whether `parameters` has changed."""
        inherited = covering_parameters(record for record in records if record.inherited)
        for record in (record for record in records if not record.inherited):
            for name, suggestion in record.suggestions.items():
                if name not in self._own:
                    self._own[name] = _History(suggestion.parameter)
                self._own[name].add(suggestion.parameter)
        before = self.parameters
        self.parameters = before | inherited | {name: history.searched for name, history in self._own.items()}
        return self.parameters != before

    def is_current(self, record: TrialRecord) -> bool:
        """Whether the objective would still ask for these ranges."""
        searched = ((self.parameters[name], given.parameter) for name, given in record.suggestions.items())
        return not record.inherited and all(is_position(now) or now == then for now, then in searched)

    def as_searched(self, record: TrialRecord) -> dict[str, Suggestion] | None:
        """None for a trial that lies outside the present ranges."""
        searched = {}
        for name, given in record.suggestions.items():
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
