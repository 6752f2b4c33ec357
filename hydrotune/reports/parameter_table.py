"""A study's parameters as a table: the range of each, its best value and its importance."""

import pandas as pd

from hydrotune._support.files import JsonObject
from hydrotune._support.text import first_few, number
from hydrotune.search_spaces import Choice, Int, Parameter
from hydrotune.studies import Result

PARAMETER_COLUMNS = {
    "parameter": "parameter",
    "range": "range searched",
    "at_best": "best",
    "importance": "importance",
    "when": "only when",
}
_MOST_CHOICES = 12


def parameter_rows(result: Result, importance: pd.Series | None) -> list[JsonObject]:
    best = _best_in_words(result)
    return [
        {
            "parameter": name,
            "range": _range(parameter),
            "at_best": best.get(name),
            "importance": None if importance is None else importance[name],
            "when": _condition(result, name),
        }
        for name, parameter in result.space.parameters.items()
    ]


def _range(parameter: Parameter) -> str:
    if isinstance(parameter, Choice):
        return first_few(parameter.labels, _MOST_CHOICES)
    parts = [f"{number(parameter.low)} to {number(parameter.top)}"]
    if isinstance(parameter, Int) and parameter.step == 1:
        parts.append("whole")
    elif parameter.step is not None:
        parts.append(f"in steps of {number(parameter.step)}")
    if parameter.log:
        parts.append("log scale")
    return ", ".join(parts)


def _best_in_words(result: Result) -> dict[str, str]:
    """By parameter. Empty if no one trial is best."""
    if not result.has_best:
        return {}
    on_bounds = set(result.on_bounds)
    active = {
        name: number(value) + (", at an end" if name in on_bounds else "") for name, value in result.best_config.items()
    }
    return dict.fromkeys(result.space.parameters, "inactive") | active


def _condition(result: Result, name: str) -> str | None:
    parents = result.space.conditions.when(name).items()
    return ", and ".join(f"{parent} is {' or '.join(map(str, values))}" for parent, values in parents) or None
