"""Forecasts as a NetCDF file that follows the CF conventions. It has the classic format, which every reader opens."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hydrotune._support.checks import warn
from hydrotune._version import __version__
from hydrotune.errors import UnitWarning
from hydrotune.models.forecast import Forecast, GaugeForecasts
from hydrotune.series.step import Step
from hydrotune.series.units import flow_unit

if TYPE_CHECKING:
    import xarray

_SOURCE = "hydrotune forecast"
_TIME_ENCODING = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian", "dtype": "float64"}
_TIMES = ("time", "time_bounds", "forecast_reference_time")
_UNKNOWN_ZONE = "On the clock of the record, whose offset from UTC is not known"


def netcdf_bytes(outcome: Forecast | GaugeForecasts) -> bytes:
    """One gauge has the dimension `time`. A run has `gauge` and `lead`, since its gauges may end on different dates."""
    import xarray

    if isinstance(outcome, GaugeForecasts):
        parts = [_dataset(forecast) for forecast in outcome.forecasts.values()]
        dataset = xarray.concat(
            parts, "gauge", data_vars="all", coords="all", join="outer", combine_attrs="drop_conflicts"
        )
        _unlabel_mixed_units(dataset, parts)
        dataset.attrs = {"failures": "\n".join(f"{gauge}: {reason}" for gauge, reason in outcome.failures.items())}
    else:
        dataset = _dataset(outcome).swap_dims(lead="time")
        issued = outcome.label(outcome.issued)
        dataset.attrs = {"gauge": outcome.gauge, "issued": issued, "warnings": "\n".join(outcome.warnings)}
    # CF allows only numbers in a variable that is named after its dimension.
    dataset = dataset.rename_vars(gauge="gauge_name")
    for name in [name for name, variable in dataset.variables.items() if variable.dtype.kind == "O"]:
        dataset[name] = dataset[name].fillna("")
    about = {"Conventions": "CF-1.8", "title": "River-flow forecast", "source": f"{_SOURCE}, version {__version__}"}
    dataset.attrs = about | {"history": f"Written by {_SOURCE}"} | dataset.attrs
    encoding = {name: {"_FillValue": None} for name in dataset.coords}
    encoding |= {name: {**_TIME_ENCODING, "_FillValue": None} for name in _TIMES}  # type: ignore[dict-item]
    return bytes(dataset.to_netcdf(engine="scipy", encoding=encoding))


def is_our_netcdf(content: bytes) -> bool:
    return content.startswith(b"CDF") and f"{_SOURCE}, version".encode() in content[:1000]


def _dataset(forecast: Forecast) -> "xarray.Dataset":
    import xarray

    table = forecast.table
    starts = table["date"].to_numpy().astype("M8[s]")
    ends = Step.named(forecast.step).dates(starts[0], table["lead"].to_numpy())
    # A time in CF is UTC.
    offset = np.timedelta64(forecast.utc_offset or 0, "s")
    starts, ends, reference = starts - offset, ends - offset, np.datetime64(forecast.reference_time, "s") - offset
    clock = {"comment": _UNKNOWN_ZONE} if forecast.utc_offset is None else {}
    coordinates = {
        "lead": ("lead", table["lead"].to_numpy(np.int32), {"long_name": "steps ahead", "units": "1"}),
        "time": (
            "lead",
            starts,
            {"standard_name": "time", "long_name": "start of the step", "bounds": "time_bounds", **clock},
        ),
        "forecast_reference_time": (
            (),
            reference,
            {"standard_name": "forecast_reference_time", "long_name": "end of the observations", **clock},
        ),
        "gauge": ((), forecast.gauge, {"standard_name": "platform_name", "long_name": "gauge"}),
    }
    dataset = xarray.Dataset({"time_bounds": (("lead", "bounds"), np.column_stack([starts, ends]))}, coordinates)
    for name, column in table.drop(columns=["date", "lead"]).items():
        dataset[re.sub(r"\W", "_", name)] = ("lead", _values(column), _column_attributes(name, forecast))
    if forecast.traces is not None:
        numbers = np.arange(1, forecast.traces.shape[1] + 1, dtype=np.int32)
        dataset.coords["realization"] = ("realization", numbers, {"standard_name": "realization", "units": "1"})
        attributes = {"long_name": "equally likely paths of the flow", **_flow_attributes(forecast)}
        dataset["traces"] = (("realization", "lead"), forecast.traces.to_numpy().T, attributes)
    if forecast.total is not None:
        _add_total(dataset, forecast, forecast.total)
    dataset["unit"] = ((), forecast.unit, {"long_name": "unit of the flow, as its record spells it"})
    dataset["warnings"] = ((), "\n".join(forecast.warnings), {"long_name": "warnings, one to a line"})
    return dataset


def _values(column: pd.Series) -> np.ndarray:
    return column.to_numpy(float if column.dtype.kind == "f" else object)


def _column_attributes(name: str, forecast: Forecast) -> dict[str, str]:
    side, _, level = name.partition("_")
    if name == "forecast":
        unit = flow_unit(forecast.unit)
        is_discharge = unit and unit.amount.kind == "volume" and unit.period and unit.period.seconds
        standard = {"standard_name": "water_volume_transport_in_river_channel"} if is_discharge else {}
        return {"long_name": "forecast flow", **standard, **_flow_attributes(forecast)}
    if side in ("lower", "upper"):
        return {"long_name": f"{side} end of the {level}% interval", **_flow_attributes(forecast)}
    if side == "p":
        return {"long_name": f"probability: {level.replace('_', ' ')}", "units": "1"}
    return {"long_name": name}


def _flow_attributes(forecast: Forecast) -> dict[str, str]:
    method = "sum" if _is_amount(forecast) else forecast.statistic.replace("instantaneous", "point")
    return {**_flow_units(forecast), "cell_methods": f"time: {method}"}


def _is_amount(forecast: Forecast) -> bool:
    """Whether its values are what passes in a whole step, rather than a rate."""
    unit = flow_unit(forecast.unit)
    return unit is not None and unit.period in (None, Step.named(forecast.step)) and unit.udunits == unit.amount.udunits


def _flow_units(forecast: Forecast) -> dict[str, str]:
    """CF reads a variable without units as a pure number, so an unknown unit is said to be unknown."""
    unit = flow_unit(forecast.unit)
    if unit is None:
        return {"comment": f"In the unit of the record: {forecast.unit or 'not known'}"}
    is_amount = unit.period is None or unit.period.months
    return {
        "units": unit.udunits,
        **({"comment": f"In {forecast.unit}, at {forecast.step} steps"} if is_amount else {}),
    }


def _add_total(dataset: "xarray.Dataset", forecast: Forecast, total: pd.DataFrame) -> None:
    chances = {"long_name": "chance that the total is exceeded", "units": "percent"}
    dataset.coords["exceeded"] = ("exceeded", total["exceeded"].to_numpy(np.int32), chances)
    unit = flow_unit(forecast.unit)
    name = f"total over the leads {total['first_lead'][0]} to {total['last_lead'][0]}"
    units = {"comment": total["unit"][0]} if unit is None else {"units": unit.amount.udunits}
    dataset["total"] = ("exceeded", total["volume"].to_numpy(), {"long_name": name, **units})
    share = {"long_name": f"{name}, beside its mean for the time of year", "units": "percent"}
    dataset["total_percent_of_normal"] = ("exceeded", total["percent_of_normal"].to_numpy(float), share)


def _unlabel_mixed_units(dataset: "xarray.Dataset", parts: Sequence["xarray.Dataset"]) -> None:
    """A variable has one unit. One gauge's must not pass for another's, known or not."""
    if len({part["forecast"].attrs.get("units") for part in parts}) == 1:
        return
    warn(
        "The gauges' units differ, so the NetCDF file gives each in its variable `unit`, and not as CF does.",
        UnitWarning,
    )
    for variable in dataset.data_vars.values():
        if variable.attrs.get("units") not in (None, "1", "percent") or "comment" in variable.attrs:
            kept = {key: variable.attrs[key] for key in ("long_name", "cell_methods") if key in variable.attrs}
            variable.attrs = kept | {"comment": "See the variable unit"}
