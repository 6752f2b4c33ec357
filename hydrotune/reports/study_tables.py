"""A study's tables, for its page and the terminal: the parameters, and the Pareto front."""

import numpy as np
import pandas as pd

from hydrotune._support.files import JsonObject
from hydrotune._support.text import assignments, counted, first_few, number
from hydrotune.reports.study_text import measures_of
from hydrotune.reports.tables import Table, columns_of, filled_columns
from hydrotune.search_spaces import Choice, Int, Parameter
from hydrotune.studies.results.result import Result, value_columns

_MOST_CHOICES, _MOST_PARAMETERS = 12, 30
_MOST_ROWS, _LONGEST_NOTES = 15, 120


def parameter_table(result: Result, importance: pd.Series | None) -> Table:
    best = _best_in_words(result)
    rows: list[JsonObject] = [
        {
            "parameter": name,
            "range": _range(parameter),
            "at_best": best.get(name),
            "importance": None if importance is None else importance[name],
            "when": _condition(result, name),
        }
        for name, parameter in result.space.parameters.items()
    ]
    columns = columns_of(
        "parameter range at_best importance when", range="range searched", at_best="best", when="only when"
    )
    caption = ""
    if importance is not None:
        caption = "Importance is a parameter's share in the variation of a model of the trials' values."
    if len(rows) > _MOST_PARAMETERS:
        caption += f" These are the first {_MOST_PARAMETERS} of {len(rows)} parameters."
    return Table(rows[:_MOST_PARAMETERS], filled_columns(columns, rows), caption)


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


def front_table(result: Result) -> Table:
    earliest = {trial.values: trial for trial in reversed(result.pareto_trials)}  # of those that tie
    front = sorted(earliest.values(), key=lambda trial: trial.values)
    shown = [front[index] for index in np.unique(np.linspace(0, len(front) - 1, _MOST_ROWS).round().astype(int))]
    keys = value_columns(result.settings)
    rows: list[JsonObject] = [
        {
            "number": trial.number,
            **dict(zip(keys, trial.values, strict=True)),
            "at": assignments(result.space.config(trial.key)),
            "notes": assignments(trial.notes)[:_LONGEST_NOTES],
        }
        for trial in shown
    ]
    columns = {"number": "trial", **dict(zip(keys, measures_of(result), strict=True)), "at": "parameters"}
    if any(trial.notes for trial in shown):
        columns["notes"] = "notes"
    count = len(result.pareto_trials)
    part = f", of which {len(shown)} are shown, from end to end" if len(shown) < count else ""
    return Table(rows, columns, f"The Pareto front has {counted(count, 'trial')}{part}.")
