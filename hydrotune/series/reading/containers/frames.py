"""pandas objects and Parquet files, and typed values as cells."""

import datetime
import io
import math
import numbers

import pandas as pd

from hydrotune._support.checks import missing_extra
from hydrotune.series.reading.context import MOST_STEPS, Cell, ReadingContext, Row, Sheet, require_few_rows

PARQUET_MARK = b"PAR1"


def parquet_sheet(content: bytes, reading: ReadingContext) -> Sheet:
    try:
        import pyarrow.parquet
    except ImportError as error:
        raise missing_extra("A Parquet file", "parquet") from error
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        table = file.read().to_pandas() if file.metadata.num_rows <= MOST_STEPS else None
    except Exception as error:
        raise reading.error(f"it is a damaged Parquet file ({' '.join(str(error).split())}).") from error
    require_few_rows(file.metadata.num_rows, reading)
    return pandas_sheet(table)


def pandas_sheet(table: pd.Series | pd.DataFrame) -> Sheet:
    if isinstance(table, pd.Series):
        table = table.to_frame("flow" if table.name is None else table.name)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in table.columns]
    columns = [_cells(table.iloc[:, position]) for position in range(table.shape[1])]
    # An unnamed integer index only numbers the rows.
    if table.index.name is not None or not pd.api.types.is_integer_dtype(table.index):
        levels = range(table.index.nlevels)
        names = [str(table.index.names[level] or "date") for level in levels] + names
        columns = [_cells(table.index.get_level_values(level).to_series()) for level in levels] + columns
    header: Row = list(names)
    return Sheet([header, *map(list, zip(*columns, strict=True))], list(range(1, len(table) + 2)), headed=True)


def _cells(column: pd.Series) -> list[Cell]:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind == "M":
        return column.astype(str).where(column.notna(), "").tolist()
    return [cell_of(value) for value in column.tolist()]


def cell_of(value: object) -> Cell:
    if isinstance(value, float | numbers.Real) and not isinstance(value, bool):
        return "" if math.isnan(value) else float(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime.timedelta):  # a spreadsheet's time of day, where it may reach 24:00
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value).strip()
