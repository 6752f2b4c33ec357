"""The forecasts of one gauge or of several, in the format that a file's suffix names."""

import csv
import importlib.util
import io
import json
import os
import re
from collections.abc import Callable
from pathlib import Path

from hydrotune._support.checks import missing_extra
from hydrotune._support.files import PathLike, exists, json_text
from hydrotune._support.tables import csv_text
from hydrotune.errors import InputError
from hydrotune.models.forecast import LABELS, Forecast, GaugeForecasts, labelled_table
from hydrotune.models.netcdf import is_our_netcdf, netcdf_bytes
from hydrotune.runs.single_files import SingleFile, require_room, write_single_files

#: Of the JSON file.
FORMAT = 1
_HEADER = re.compile(
    r"date,lead,forecast(,(lower|upper|p_exceed|p_below)_[^,]+)+,protocol"
    rf"(,(weather|{'|'.join(LABELS)}|(lower|upper|p|total|trace)_[^,]+))*"
)
#: Suffixes that name no format, such as a date's.
_PLAIN_SUFFIX = re.compile(r"|\.(txt|dat|out|tmp|new|[\d_-]+)")


def forecast_writer(out: PathLike | None) -> Callable[[Forecast | GaugeForecasts], None]:
    """A function that writes to `out`, if there is one. A bad name is refused now, before any work is done or stored."""
    if out is None:
        return lambda _: None
    path = Path(out)
    content, is_ours = _format_of(path.suffix.lower())
    require_room(path, is_ours, [])
    folder = next(parent for parent in path.absolute().parents if exists(parent))
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"Cannot write {path}: {folder} is no folder that you may write to. Choose another --out.")

    def write(outcome: Forecast | GaugeForecasts) -> None:
        if forecasts := [outcome] if isinstance(outcome, Forecast) else list(outcome.forecasts.values()):
            inputs = [file for each in forecasts if each.data is not None for file in each.data.paths]
            write_single_files([SingleFile(path, content(outcome), is_ours)], inputs)

    return write


def _format_of(suffix: str) -> tuple[Callable[[Forecast | GaugeForecasts], str | bytes], Callable[[bytes], bool]]:
    """What makes a file's content, and what recognises it."""
    if suffix == ".csv" or _PLAIN_SUFFIX.fullmatch(suffix):
        return _csv_content, _is_our_csv
    if suffix == ".json":
        return _json_content, _is_our_json
    if suffix != ".nc":
        raise InputError(f"A forecast cannot be written as {suffix}. End --out with .csv, .json or .nc.")
    if importlib.util.find_spec("xarray") is None:
        raise missing_extra("A NetCDF file", "netcdf")
    return netcdf_bytes, is_our_netcdf


def _csv_content(outcome: Forecast | GaugeForecasts) -> str:
    return csv_text(labelled_table(outcome) if isinstance(outcome, Forecast) else outcome.table)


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


def _json_content(outcome: Forecast | GaugeForecasts) -> str:
    return json_text({"format": FORMAT, "kind": "forecast", **outcome.summary()})


def _is_our_json(content: bytes) -> bool:
    try:
        document = json.loads(content)
    except ValueError:
        return False
    return isinstance(document, dict) and document.get("kind") == "forecast" and "format" in document
