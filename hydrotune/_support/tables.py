"""Tables as CSV and as JSON rows, with ISO dates."""

from pathlib import Path

import pandas as pd

from hydrotune._support.files import JsonObject, to_jsonable
from hydrotune.errors import StorageError


def with_iso_dates(table: pd.DataFrame) -> pd.DataFrame:
    if "date" not in table:
        return table
    dates = table["date"].to_numpy().astype("M8[s]")
    days = dates.astype("M8[D]")
    return table.assign(date=(days if (days == dates).all() else dates).astype(str))


def csv_text(table: pd.DataFrame) -> str:
    table = with_iso_dates(table)
    texts = {name: column.map(_as_text) for name, column in table.items() if column.dtype.kind in "OUT"}
    return pd.DataFrame({**table, **texts}).rename(columns=_as_text).to_csv(index=False, lineterminator="\n")


def _as_text(cell: object) -> object:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe leads it."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r")) else cell


def json_rows(table: pd.DataFrame) -> list[JsonObject]:
    return to_jsonable(with_iso_dates(table).to_dict("records"))


def read_dated_csv(path: Path) -> pd.DataFrame:
    """A table with a date column that `csv_text` wrote."""
    try:
        return pd.read_csv(path, parse_dates=["date"])
    except ValueError as error:
        raise StorageError(f"{path} is damaged ({error}). Move it away, and repeat the run's command.") from error


def with_unguarded_names(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """With the names in `column` as they were before `csv_text` guarded them."""
    return table.assign(**{column: table[column].astype(str).str.removeprefix("'")})
