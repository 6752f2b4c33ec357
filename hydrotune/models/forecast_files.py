"""The forecasts of one gauge or of several, in the format that a file's suffix names."""

import csv
import importlib.util
import io
import json
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from hydrotune._support.checks import missing_extra
from hydrotune._support.files import JsonObject, exists, json_text
from hydrotune._support.tables import csv_text
from hydrotune.errors import InputError
from hydrotune.models.forecast import Forecast
from hydrotune.models.netcdf import is_our_netcdf, netcdf_bytes
from hydrotune.runs.single_files import SingleFile, require_room, write_single_files

#: Of the JSON file.
FORMAT = 1
#: They follow the forecast's own columns.
LABELS = ("gauge", "unit", "issued", "warnings", "total_unit")
_HEADER = re.compile(
    r"date,lead,forecast(,(lower|upper|p_exceed|p_below)_[^,]+)+,protocol"
    rf"(,(weather|{'|'.join(LABELS)}|(lower|upper|p|total|trace)_[^,]+))*"
)
#: Suffixes that name no format, such as a date's.
_PLAIN_SUFFIX = re.compile(r"|\.(txt|dat|out|tmp|new|[\d_-]+)")


@dataclass(frozen=True)
class Export:
    forecasts: Sequence[Forecast]
    #: Whether they are a run of several gauges, however few are left.
    is_run: bool = False
    #: Why each of its other gauges failed.
    failures: Mapping[str, str] = field(default_factory=dict)

    def table(self) -> pd.DataFrame:
        """A row for each gauge and lead."""
        if not self.forecasts:
            return pd.DataFrame(columns=["date", "lead", "forecast", *LABELS[:-1]])
        table = pd.concat([_labelled(forecast) for forecast in self.forecasts], ignore_index=True)
        return table[sorted(table.columns, key=lambda name: name in LABELS)]

    def document(self) -> JsonObject:
        if not self.is_run:
            return self.forecasts[0].summary()
        return self.run_document([{"status": "done", **forecast.summary()} for forecast in self.forecasts])

    def run_document(self, rows: Sequence[JsonObject]) -> JsonObject:
        """`rows` describe the gauges that did not fail."""
        failed = [{"status": "failed", "gauge": gauge, "error": reason} for gauge, reason in self.failures.items()]
        warnings = [f"{forecast.gauge}: {text}" for forecast in self.forecasts for text in forecast.warnings]
        return {"gauges": [*rows, *failed], "warnings": warnings}


class ForecastFile:
    """Making one checks it, so that a bad name is refused before any work is done or stored."""

    def __init__(self, path: Path) -> None:
        self._path, self._format = path, _format_of(path.suffix.lower())
        require_room(path, self._is_earlier_output, [])
        folder = next(parent for parent in path.absolute().parents if exists(parent))
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"Cannot write {path}: {folder} is no folder that you may write to. Choose another --out.")

    def write(self, export: Export) -> None:
        inputs = [path for each in export.forecasts if each.data is not None for path in each.data.paths]
        write_single_files([SingleFile(self._path, self._format.content(export), self._is_earlier_output)], inputs)

    def _is_earlier_output(self, content: bytes) -> bool:
        """The first release wrote CSV under any name."""
        return self._format.is_ours(content) or _is_our_csv(content)


@dataclass(frozen=True)
class _Format:
    content: Callable[[Export], str | bytes]
    is_ours: Callable[[bytes], bool]


def _format_of(suffix: str) -> _Format:
    if suffix == ".csv" or _PLAIN_SUFFIX.fullmatch(suffix):
        return _Format(lambda export: csv_text(export.table()), _is_our_csv)
    if suffix == ".json":
        return _Format(_json_content, _is_our_json)
    if suffix != ".nc":
        raise InputError(f"A forecast cannot be written as {suffix}. End --out with .csv, .json or .nc.")
    if importlib.util.find_spec("xarray") is None:
        raise missing_extra("A NetCDF file", "netcdf")
    return _Format(lambda export: netcdf_bytes(export.forecasts, export.is_run, export.failures), is_our_netcdf)


def _labelled(forecast: Forecast) -> pd.DataFrame:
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


def _is_our_csv(content: bytes) -> bool:
    """An archive that someone has collected has the same header, but not each lead of a gauge once."""
    try:
        header, *rows = csv.reader(io.StringIO(content.decode(errors="replace"), newline=""))
    except csv.Error:
        return False
    leads: dict[str | None, list[str | None]] = {}
    for cells in (dict(zip(header, row, strict=False)) for row in rows):
        leads.setdefault(cells.get("gauge"), []).append(cells.get("lead"))
    are_in_order = all(each == [str(lead) for lead in range(1, len(each) + 1)] for each in leads.values())
    return are_in_order and bool(_HEADER.fullmatch(",".join(header)))


def _json_content(export: Export) -> str:
    return json_text({"format": FORMAT, "kind": "forecast", **export.document()})


def _is_our_json(content: bytes) -> bool:
    try:
        document = json.loads(content)
    except ValueError:
        return False
    return isinstance(document, dict) and document.get("kind") == "forecast" and "format" in document
