"""pandas objects, Parquet and NetCDF files, and typed values as cells."""

import datetime
import io
import math
import numbers
import re
from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune._support.checks import missing_extra, unknown_name
from hydrotune.readers.cells import HALF_WIDTH, Cell, Sheet, same_label, text_of
from hydrotune.readers.context import MOST_BYTES, MOST_STEPS, ReadingContext
from hydrotune.series import vocabulary

if TYPE_CHECKING:
    from xarray import DataArray, Dataset, Variable

PARQUET_MARK = b"PAR1"
NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n")
_DESCRIPTIONS = ("units", "unit", "standard_name", "long_name")
_TIME_METHOD = re.compile(r"\b(?:time|date|t): (?:\w+: )*(\w+)")


def parquet_sheet(content: bytes, reading: ReadingContext) -> Sheet:
    try:
        import pyarrow.parquet
    except ImportError as error:
        raise missing_extra("A Parquet file", "parquet") from error
    with reading.blaming("it is a damaged Parquet file ({})."):
        about = pyarrow.parquet.read_metadata(io.BytesIO(content))
        reading.limit_table(about.num_rows, about.num_columns, len(content))
        parts = [about.row_group(i).column(j) for i in range(about.num_row_groups) for j in range(about.num_columns)]
        reading.limit(sum(part.total_uncompressed_size for part in parts), 2 * MOST_BYTES, "bytes when unpacked")
        # A cell may hold a list.
        reading.limit_table(max(part.num_values for part in parts), about.num_columns, len(content))
        # As a dictionary, a text that many rows share takes its room once.
        texts = {part.path_in_schema for part in parts if part.physical_type == "BYTE_ARRAY"}
        table = pyarrow.parquet.ParquetFile(io.BytesIO(content), read_dictionary=texts).read().to_pandas()
    return pandas_sheet(table)


def pandas_sheet(table: pd.Series | pd.DataFrame) -> Sheet:
    if isinstance(table, pd.Series):
        table = table.to_frame("flow" if table.name is None else table.name)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in table.columns]
    columns = [_cells(column) for _, column in table.items()]
    # An unnamed integer index only numbers the rows.
    if table.index.name is not None or not pd.api.types.is_integer_dtype(table.index):
        names = [str(name or "date") for name in table.index.names] + names
        columns = [_cells(level) for _, level in table.index.to_frame().items()] + columns
    return Sheet([[*names], *map(list, zip(*columns, strict=True))], list(range(1, len(table) + 2)), headed=True)


def _cells(column: pd.Series) -> list[Cell]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        cells = [*_cells(column.cat.categories.to_series()), ""]
        return [cells[code] for code in column.cat.codes]
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind == "M":
        return column.astype(str).where(column.notna(), "").tolist()
    return [cell_of(value) for value in column.tolist()]


def cell_of(value: object) -> Cell:
    if isinstance(value, float | int | numbers.Real) and not isinstance(value, bool):
        return "" if math.isnan(value) else float(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime.timedelta):  # a spreadsheet's time of day, where it may reach 24:00
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    text = str(value).strip().removesuffix(" 00:00:00")  # a day is quicker to read without its midnight
    return text.translate(HALF_WIDTH) if text and ord(text[0]) in HALF_WIDTH else text


def netcdf_sheet(content: bytes, reading: ReadingContext) -> Sheet:
    try:
        import netCDF4
        import xarray
    except ImportError as error:
        raise missing_extra("A NetCDF file", "netcdf") from error
    with reading.blaming("it cannot be read as NetCDF ({})."), netCDF4.Dataset("memory", memory=content) as file:
        # xarray loads every coordinate as it opens a file.
        for name, dimension in file.dimensions.items():
            reading.limit(dimension.size, MOST_STEPS, f"values of {name!r}")
        store = xarray.backends.NetCDF4DataStore(file)
        return _sheet(xarray.open_dataset(store, decode_times=False, decode_timedelta=False), len(content), reading)


def _sheet(dataset: "Dataset", size: int, reading: ReadingContext) -> Sheet:
    time = _time_variable(dataset, reading)
    along = time.dims[0]
    bounds = dataset.get(time.attrs.get("bounds", f"{time.name}_bnds"))
    variables = [
        variable
        for variable in dataset.data_vars.values()
        if along in variable.dims and variable.dtype.kind in "fiu" and variable.name != getattr(bounds, "name", "")
    ]
    if not variables:
        raise reading.error("it has dates but no variable of values.")
    leading = _leading(variables, reading)
    variables = [variable for variable in variables if set(variable.dims) <= set(leading.dims)]
    reading.limit_table(time.size, len(variables) + 1, size)

    # A mean may be stamped anywhere in its period, and a step is dated by its start.
    counts = time.to_numpy()
    if bounds is not None and bounds.shape == (time.size, 2) and "instantaneous" not in _captions(leading):
        counts = bounds.to_numpy().min(axis=1)
    columns: dict[str, list[Cell]] = {"time": _dates(counts, time)}
    place = {}
    for dimension in (name for name in leading.dims if name != along):
        labels = _labels(dataset, dimension)
        place[dimension] = _chosen(str(dimension), labels, reading)
        if len(labels) > 1 or str(dimension) in reading.selections():
            columns[str(dimension)] = [labels[place[dimension]]] * time.size
    label_columns = frozenset(range(1, len(columns)))
    captions = {}
    for variable in variables:
        captions[len(columns)] = _captions(variable)
        values = variable.isel(place, missing_dims="ignore").to_numpy()
        columns[str(variable.name)] = [cell_of(value) for value in values.tolist()]
    rows: list[list[Cell]] = [[*columns], *map(list, zip(*columns.values(), strict=True))]
    reading.row_noun = "step"
    preamble = _preamble(dataset.isel(place))
    return Sheet(rows, list(range(len(rows))), headed=True, preamble=preamble, captions=captions, labels=label_columns)


def _time_variable(dataset: "Dataset", reading: ReadingContext) -> "DataArray":
    variables = [dataset[name] for name in [*dataset.coords, *dataset.data_vars]]
    times = [each for each in variables if each.ndim == 1 and " since " in str(each.attrs.get("units"))]
    if not times:
        raise reading.error("no variable holds times, with units such as 'days since 1900-01-01'.")
    return max(times, key=lambda time: time.size)


def _dates(counts: Array, time: "DataArray") -> list[Cell]:
    """Times in NetCDF are UTC."""
    import xarray

    # xarray refuses these, since months differ in length.
    if origin := re.match(r"(month|year)s? since (\d{4})-(\d\d?)", time.attrs["units"]):
        months = np.floor(counts).astype(int) * (1 if origin[1] == "month" else 12)
        return [str(month) for month in np.datetime64(f"{origin[2]}-{origin[3]:0>2}") + months.astype("m8[M]")]
    attributes = {key: time.attrs[key] for key in ("units", "calendar") if key in time.attrs}
    moments = xarray.decode_cf(xarray.Dataset({"time": ("step", counts, attributes)}))["time"].to_numpy()
    if moments.dtype.kind == "M":
        return [f"{text}Z" for text in np.datetime_as_string(moments, unit="ms")]
    return [f"{moment.isoformat()}Z" for moment in moments]


def _captions(variable: "DataArray") -> tuple[str, ...]:
    attributes = {key.lower(): str(value) for key, value in variable.attrs.items()}
    methods = _TIME_METHOD.findall(attributes.get("cell_methods", "").replace("point", "instantaneous"))
    return (*(attributes[key] for key in _DESCRIPTIONS if key in attributes), *methods[-1:])


def _preamble(dataset: "Dataset") -> list[str]:
    """What a file of one station says of it and of its units, as a text file would above its data."""
    lines = [
        f"station: {_texts(variable)[0]}"
        for name, variable in dataset.variables.items()
        if variable.size == 1 and ("cf_role" in variable.attrs or vocabulary.names_station(str(name)))
    ]
    for key, value in dataset.attrs.items():
        if key != "id" and vocabulary.is_key(key):
            # One attribute may list a unit for each variable.
            lines += [line if ":" in line else f"{key}: {line}" for line in re.split("[\n;]", str(value))]
    return lines


def _texts(variable: "Variable") -> list[str]:
    values = variable.to_numpy().ravel().tolist()
    return [text_of(cell_of(value.decode(errors="replace") if isinstance(value, bytes) else value)) for value in values]


def _leading(variables: "list[DataArray]", reading: ReadingContext) -> "DataArray":
    """The variable that is likeliest to be the flow. Its dimensions are those that need a choice."""
    asked = reading.options.get("column") or reading.hints.get("column")
    flows = [each for each in variables if any(map(vocabulary.is_flow, (str(each.name), *_captions(each))))]
    return ([each for each in variables if each.name == asked] or flows or variables)[0]


def _labels(dataset: "Dataset", dimension: Hashable) -> list[str]:
    """The stations' identifiers, or else the dimension's coordinates, or else positions from 1."""
    identifiers = [each for each in dataset.variables.values() if each.dims == (dimension,) and "cf_role" in each.attrs]
    if not identifiers and dimension not in dataset.variables:
        return [str(position + 1) for position in range(dataset.sizes[dimension])]
    return _texts(identifiers[0] if identifiers else dataset.variables[dimension])


def _chosen(dimension: str, labels: list[str], reading: ReadingContext) -> int:
    """Chosen here rather than among rows, since a file may hold thousands of stations."""
    wanted = reading.selections().get(dimension)
    if wanted is None:
        if len(labels) > 1:
            raise reading.several(dimension, labels)
        return 0
    for position, label in enumerate(labels):
        if same_label(label, wanted):
            return position
    raise unknown_name(f"{dimension} in {reading.name}:", wanted, labels[:30])
