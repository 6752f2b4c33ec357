"""What commands print of a run of several gauges."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from hydrotune._support.text import first_few
from hydrotune.cli.output import note, print_forecast

if TYPE_CHECKING:
    import pandas as pd

    from hydrotune.series.record import Record

_MOST_NAMED = 3


def report_failures(failures: Mapping[str, str]) -> None:
    for gauge, reason in failures.items():
        note(f"error: {gauge}: {reason.splitlines()[0]}")


def print_remarks(data: Mapping[str, "Record | None"]) -> None:
    """What the reader decided and left out, by gauge."""
    print_shared({gauge: record.remarks for gauge, record in data.items() if record is not None})


def print_shared(remarks: Mapping[str, Sequence[str]]) -> None:
    """By gauge. One that several share is printed once."""
    gauges_by_remark: dict[str, list[str]] = {}
    for gauge, own in remarks.items():
        for remark in own:
            gauges_by_remark.setdefault(remark, []).append(gauge)
    for remark, gauges in gauges_by_remark.items():
        print(f"{first_few(gauges, _MOST_NAMED)}: {remark}")


def print_gauge_forecasts(table: "pd.DataFrame") -> None:
    """Traces are left to --json and --out, and warnings have been shown already."""
    from hydrotune._support.tables import json_rows

    if len(table):
        shown = [name for name in table.columns if name not in ("issued", "warnings") and not name.startswith("trace_")]
        print_forecast(json_rows(table[list(dict.fromkeys(["gauge", *shown]))]))
