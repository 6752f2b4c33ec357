"""What commands print of a run of several gauges."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from hydrotune.cli.output import note, print_forecast

if TYPE_CHECKING:
    import pandas as pd


def report_failures(failures: Mapping[str, str]) -> None:
    for gauge, reason in failures.items():
        note(f"error: {gauge}: {reason.splitlines()[0]}")


def print_gauge_forecasts(table: "pd.DataFrame") -> None:
    """Traces are left to --json and --out, and warnings have been shown already."""
    from hydrotune._support.tables import json_rows

    if len(table):
        shown = [name for name in table.columns if name not in ("issued", "warnings") and not name.startswith("trace_")]
        print_forecast(json_rows(table[list(dict.fromkeys(["gauge", *shown]))]))
