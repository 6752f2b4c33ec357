"""Tables as CSV and as JSON rows, with ISO dates."""

from typing import Any

import pandas as pd

from hydrotune._files import plain


def with_iso_dates(table: pd.DataFrame) -> pd.DataFrame:
    if "date" not in table:
        return table
    dates = table["date"].to_numpy().astype("M8[s]")
    days = dates.astype("M8[D]")
    return table.assign(date=(days if (days == dates).all() else dates).astype(str))


def csv_text(table: pd.DataFrame) -> str:
    return with_iso_dates(table).to_csv(index=False, lineterminator="\n")


def json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return plain(with_iso_dates(table).to_dict("records"))
