"""NetCDF files: the variables that run along time, at one station."""

import re
import warnings
from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from hydrotune._support.checks import missing_extra, unknown_name
from hydrotune.errors import InputError
from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.containers.frames import cell_of
from hydrotune.series.reading.context import (
    Cell,
    ReadingContext,
    Row,
    Sheet,
    require_few_rows,
    require_small,
    same_label,
    text_of,
)

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n")
_DESCRIPTIONS = ("units", "unit", "standard_name", "long_name")


def netcdf_sheet(content: bytes, reading: ReadingContext) -> Sheet:
    try:
        import netCDF4
        import xarray
    except ImportError as error:
        raise missing_extra("A NetCDF file", "netcdf") from error
    try:
        with warnings.catch_warnings(action="ignore"), netCDF4.Dataset("memory", memory=content) as file:
            store = xarray.backends.NetCDF4DataStore(file)
            return _sheet(xarray.open_dataset(store, decode_times=False, decode_timedelta=False), reading)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, OverflowError) as error:
        # What follows the first sentence is advice for xarray's own users.
        cause = " ".join(str(error).split()).partition(". ")[0]
        raise reading.error(f"it cannot be read as NetCDF ({cause}).") from error


def _sheet(dataset: "Dataset", reading: ReadingContext) -> Sheet:
    time = _time_variable(dataset, reading)
    along = time.dims[0]
    require_few_rows(time.size, reading)
    variables = [
        variable
        for variable in dataset.data_vars.values()
        if along in variable.dims and variable.dtype.kind in "fiu" and variable.name != time.attrs.get("bounds")
    ]
    if not variables:
        raise reading.error("it has dates but no variable of values.")
    leading = _leading(variables, reading)
    variables = [variable for variable in variables if set(variable.dims) <= set(leading.dims)]
    require_small(8 * time.size * len(variables), reading)

    columns: dict[str, list[Cell]] = {"time": _dates(time)}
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
    header: Row = list(columns)
    rows = [header, *map(list, zip(*columns.values(), strict=True))]
    reading.row_noun = "step"
    return Sheet(rows, list(range(len(rows))), headed=True, captions=captions, labels=label_columns)


def _time_variable(dataset: "Dataset", reading: ReadingContext) -> "DataArray":
    variables = [dataset[name] for name in [*dataset.coords, *dataset.data_vars]]
    times = [each for each in variables if each.ndim == 1 and " since " in str(each.attrs.get("units"))]
    if not times:
        raise reading.error("no variable holds times, with units such as 'days since 1900-01-01'.")
    return max(times, key=lambda time: time.size)


def _dates(time: "DataArray") -> list[Cell]:
    """Times in NetCDF are UTC."""
    import xarray

    # xarray refuses these, since months differ in length.
    if origin := re.match(r"(month|year)s? since (\d{4})-(\d\d?)", time.attrs["units"]):
        counts = np.floor(time.to_numpy()).astype(int) * (1 if origin[1] == "month" else 12)
        return [str(month) for month in np.datetime64(f"{origin[2]}-{origin[3]:0>2}") + counts.astype("m8[M]")]
    attributes = {key: time.attrs[key] for key in ("units", "calendar") if key in time.attrs}
    moments = xarray.decode_cf(xarray.Dataset({"time": ("step", time.to_numpy(), attributes)}))["time"].to_numpy()
    if moments.dtype.kind == "M":
        return [f"{text}Z" for text in np.datetime_as_string(moments, unit="ms")]
    return [f"{moment.isoformat()}Z" for moment in moments]


def _captions(variable: "DataArray") -> tuple[str, ...]:
    return tuple(str(variable.attrs[key]) for key in _DESCRIPTIONS if key in variable.attrs)


def _leading(variables: "list[DataArray]", reading: ReadingContext) -> "DataArray":
    """The variable that is likeliest to be the flow. Its dimensions are those that need a choice."""
    asked = reading.options.column or reading.hints.column

    def rank(variable: "DataArray") -> tuple[bool, bool]:
        return variable.name == asked, any(map(vocabulary.is_flow, (str(variable.name), *_captions(variable))))

    return max(variables, key=rank)


def _labels(dataset: "Dataset", dimension: Hashable) -> list[str]:
    """The stations' identifiers, or else the dimension's coordinates, or else positions from 1."""
    along = [variable for variable in dataset.variables.values() if variable.dims == (dimension,)]
    identifiers = [variable for variable in along if variable.attrs.get("cf_role") == "timeseries_id"]
    if not identifiers and dimension not in dataset.variables:
        return [str(position + 1) for position in range(dataset.sizes[dimension])]
    values = (identifiers[0] if identifiers else dataset.variables[dimension]).to_numpy().tolist()
    return [text_of(cell_of(value.decode(errors="replace") if isinstance(value, bytes) else value)) for value in values]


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
