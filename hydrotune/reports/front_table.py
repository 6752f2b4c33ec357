"""The Pareto front as a table, for the page and the command line."""

from typing import NamedTuple

import numpy as np

from hydrotune._support.text import assignments, counted
from hydrotune.studies import Result
from hydrotune.studies.trials_table import value_columns

_MOST_ROWS, _LONGEST_NOTES = 15, 120


class FrontTable(NamedTuple):
    rows: list[dict[str, object]]
    #: By key, the heading.
    columns: dict[str, str]
    caption: str


def measures_of(result: Result) -> list[str]:
    return list(result.settings.measures or value_columns(result.settings))


def front_table(result: Result) -> FrontTable:
    earliest = {record.values: record for record in reversed(result.pareto_trials)}  # of those that tie
    front = sorted(earliest.values(), key=lambda record: record.values)
    shown = [front[index] for index in np.unique(np.linspace(0, len(front) - 1, _MOST_ROWS).round().astype(int))]
    keys = value_columns(result.settings)
    rows: list[dict[str, object]] = [
        {"number": r.number, **dict(zip(keys, r.values, strict=True)), "at": assignments(result.space.config(r.key))}
        for r in shown
    ]
    columns = {"number": "trial", **dict(zip(keys, measures_of(result), strict=True)), "at": "parameters"}
    if any(record.notes for record in shown):
        columns["notes"] = "notes"
        rows = [
            row | {"notes": assignments(record.notes)[:_LONGEST_NOTES]} for row, record in zip(rows, shown, strict=True)
        ]
    count = len(result.pareto_trials)
    part = f", of which {len(shown)} are shown, from end to end" if len(shown) < count else ""
    return FrontTable(rows, columns, f"The Pareto front has {counted(count, 'trial')}{part}.")
