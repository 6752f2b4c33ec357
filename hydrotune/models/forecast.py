"""The forecast of one gauge or of several, with all that its reader needs to know of it."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hydrotune._support.files import JsonObject
from hydrotune._support.tables import json_rows
from hydrotune.series import vocabulary
from hydrotune.series.record import Record
from hydrotune.series.step import DAY, Step

#: In a table of several gauges or a CSV file, they follow the forecast's own columns.
LABELS = ("gauge", "unit", "issued", "warnings", "total_unit")


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    """The outcome of `forecast`, for one gauge."""

    #: The station, column or file that the record was read from.
    gauge: str
    #: Of the flows. Empty if it is not known.
    unit: str
    #: Such as "daily".
    step: str
    #: The last date of the observations that it starts from.
    issued: str
    #: A row for each lead.
    table: pd.DataFrame
    #: As `Model.total` gives it, if it was asked for.
    total: pd.DataFrame | None
    #: As `Model.traces` gives them, if they were asked for.
    traces: pd.DataFrame | None
    #: The text of each warning that it gave.
    warnings: Sequence[str] = ()
    #: The newer data as they were read, if there were any.
    data: Record | None = None
    #: Those of the model's record, which say what its times and values are.
    read_options: Mapping[str, Any]

    @property
    def utc_offset(self) -> int | None:
        """Of the clock that its dates are in, in seconds. None if the record's file did not say."""
        return self.read_options.get("standard_offset")

    @property
    def statistic(self) -> str:
        """What a value is of the flow in its step."""
        return "mean" if "resample" in self.read_options else self.read_options.get("statistic", "mean")

    @property
    def reference_time(self) -> pd.Timestamp:
        """When its last input was complete: at the end of the last step observed, or at the last reading."""
        return pd.Timestamp(self.issued) if self.statistic == "instantaneous" else self.table["date"].iloc[0]

    def label(self, moment: object) -> str:
        """ISO 8601: a day, or at shorter steps a time, with its offset from UTC if that is known."""
        stamp = pd.Timestamp(moment)
        if not 0 < Step.named(self.step).seconds < DAY:
            return stamp.date().isoformat()
        zone = None if self.utc_offset is None else datetime.timezone(datetime.timedelta(seconds=self.utc_offset))
        return stamp.tz_localize(zone).isoformat()

    def as_one_table(self) -> pd.DataFrame:
        """The total stands in the row of its last lead."""
        parts = [self.table]
        if self.total is not None:
            middle = self.total.set_index("exceeded").loc[50]
            name = f"total_{middle['first_lead']}_{middle['last_lead']}"
            cells = {f"{name}_exceeded_{row.exceeded}": row.volume for row in self.total.itertuples()}
            cells[f"{name}_percent_of_normal"] = middle["percent_of_normal"]
            parts.append(pd.DataFrame(cells, index=[middle["last_lead"] - 1]))
        if self.traces is not None:
            parts.append(self.traces.reset_index(drop=True))
        return pd.concat(parts, axis=1)

    def summary(self) -> JsonObject:
        """Each trace is a list of its flows."""
        document: JsonObject = {"gauge": self.gauge, "unit": self.unit, "issued": self.label(self.issued)}
        document |= {"reference_time": self.label(self.reference_time), "statistic": self.statistic}
        document["forecast"] = [row | {"date": self.label(row["date"])} for row in json_rows(self.table)]
        if self.total is not None:
            document["total"] = json_rows(self.total)
        if self.traces is not None:
            document["traces"] = self.traces.to_numpy().T.tolist()
        data = None if self.data is None else self.data.summary()
        return document | {"data": data, "warnings": list(self.warnings)}


@dataclass(frozen=True, eq=False)
class GaugeForecasts:
    """The forecasts of a run of several gauges, however few are left."""

    forecasts: Mapping[str, Forecast]
    #: Why each of the other gauges failed.
    failures: Mapping[str, str]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each gauge and lead, as in the CSV file."""
        if not self.forecasts:
            return pd.DataFrame(columns=["date", "lead", "forecast", *LABELS[:-1]])
        table = pd.concat([labelled_table(forecast) for forecast in self.forecasts.values()], ignore_index=True)
        return table[sorted(table.columns, key=lambda name: name in LABELS)]

    def summary(self, rows: Sequence[JsonObject] = ()) -> JsonObject:
        """`rows` describe the gauges that did not fail, where there is more to tell than their forecasts."""
        rows = rows or [{"status": "done", **forecast.summary()} for forecast in self.forecasts.values()]
        failed = [{"status": "failed", "gauge": gauge, "error": reason} for gauge, reason in self.failures.items()]
        warnings = [f"{gauge}: {text}" for gauge, forecast in self.forecasts.items() for text in forecast.warnings]
        return {"gauges": [*rows, *failed], "warnings": warnings}


def labelled_table(forecast: Forecast) -> pd.DataFrame:
    labels = {
        "gauge": forecast.gauge,
        "unit": forecast.unit,
        "issued": forecast.issued,
        "warnings": " | ".join(forecast.warnings),
    }
    if forecast.total is not None:
        labels["total_unit"] = forecast.total["unit"][0]
    table = forecast.as_one_table()
    return pd.concat([table, pd.DataFrame(labels, index=table.index)], axis=1)


def gauge_name(record: Record) -> str:
    """The station that was picked from its file, or else its column if that names one, or else the file."""
    for column, value in record.read_options.get("where", {}).items():
        if vocabulary.is_station(column):
            return str(value)
    column = record.column
    is_generic = vocabulary.is_plain(column) or vocabulary.is_flow(column) or vocabulary.is_mean(column)
    return Path(record.source).stem if is_generic and record.source != "the data" else column
