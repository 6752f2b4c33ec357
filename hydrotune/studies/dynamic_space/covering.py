"""One space that holds whatever a study's trials asked for."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from hydrotune.search_spaces import Choice, Float, Int, Parameter, Space
from hydrotune.search_spaces.values import pack
from hydrotune.studies.record import Suggestion, TrialRecord


def covering_parameters(records: Iterable[TrialRecord]) -> dict[str, Parameter]:
    """By name, in the order first seen. Where trials asked for different ranges, it spans them all."""
    by_name: dict[str, list[Suggestion]] = {}
    for record in records:
        for name, suggestion in record.suggestions.items():
            by_name.setdefault(name, []).append(suggestion)
    return {name: _covering(suggestions) for name, suggestions in by_name.items()}


def in_one_space(records: Sequence[TrialRecord]) -> tuple[Space, list[TrialRecord]]:
    """That space, and the records with their keys in it."""
    parameters = covering_parameters(records)

    def key(name: str, suggestion: Suggestion | None) -> float | None:
        if suggestion is None:
            return None
        covering = parameters[name]
        if isinstance(covering, Choice) and covering != suggestion.parameter:
            return [_stored(value) for value in covering.values].index(_stored(suggestion.value))
        return suggestion.key

    keyed = [replace(r, key=tuple(key(name, r.suggestions.get(name)) for name in parameters)) for r in records]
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
