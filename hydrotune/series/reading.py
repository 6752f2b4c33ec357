"""Reading a record from a CSV file or a pandas object."""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydrotune._checks import refuse_unknown
from hydrotune.errors import InputError, MissingFileError
from hydrotune.series.record import Record
from hydrotune.series.step import DAY, Dates, Step


def read_series(
    source: Any, *, column: str | None = None, drivers: str | Sequence[str] | None = None, step: str | None = None
) -> Record:
    """Read a CSV file with a date column and value columns, a pandas object, or "example"."""
    table, name = _table(source)
    try:
        dates = pd.to_datetime(table.pop(table.columns[0]), format="ISO8601").to_numpy().astype("M8[s]")
        table = table.astype(float)
    except (ValueError, TypeError) as error:
        raise InputError(f"Cannot read {name}: {str(error).splitlines()[0]}") from error
    columns = list(table.columns)
    column = column or ("flow" if "flow" in columns else columns[0] if len(columns) == 1 else None)
    if column is None:
        raise InputError(f"{name} has the columns {', '.join(columns)}. Name the flow with --column.")
    others = [other for other in columns if other != column]
    wanted = others if drivers == "all" else drivers.split(",") if isinstance(drivers, str) else list(drivers or ())
    refuse_unknown("column", [column, *wanted], columns)
    if table[column].isna().all():
        raise InputError(f"{name} holds no flows.")
    present = dates[table[column].notna()]
    spacing = Step.named(step) if step else _step_of(dates)
    start = spacing.dates(present.min(), np.array([0]))[0]
    positions = spacing.positions(start, dates).astype(int)
    if len(set(positions)) < len(positions):
        raise InputError(f"{name} holds a date twice.")
    table = table.set_axis(positions).reindex(range(int(spacing.positions(start, present).max()) + 1))
    return Record(
        values=table[column].to_numpy(),
        start=start,
        spacing=spacing,
        column=column,
        drivers={driver: table[driver].to_numpy() for driver in wanted},
        source=name,
    )


def as_record(data: Any) -> Record:
    """`data` itself if it is a record, and otherwise what `read_series` makes of it."""
    return data if isinstance(data, Record) else read_series(data)


def _table(source: Any) -> tuple[pd.DataFrame, str]:
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or "flow")
    if isinstance(source, pd.DataFrame):
        return source.reset_index(drop=not isinstance(source.index, pd.DatetimeIndex)), "the table"
    path = Path(str(files("hydrotune.series") / "example.csv")) if source == "example" else Path(source)
    if not path.is_file():
        raise MissingFileError(f"There is no file {path}. Check the path.")
    return pd.read_csv(path), path.name


def _step_of(dates: Dates) -> Step:
    return Step(months=1) if np.median(np.diff(np.sort(dates)).astype(int)) >= 28 * DAY else Step(seconds=DAY)
