"""hydrotune forecast and hydrotune update: what a saved model does."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import hydrotune as ht
from hydrotune._support.checks import warn_ignored
from hydrotune._support.text import counted, with_plain_dates
from hydrotune.cli.flags import Json, OptionalData, as_flags, with_flags
from hydrotune.cli.output import (
    DONE,
    ROWS_HELD_BACK,
    in_unit,
    note_failures,
    print_forecast,
    print_json,
    print_remarks,
    print_table,
    print_total,
)
from hydrotune.options import ForecastKeywords, ReadKeywords, UpdateKeywords, only

if TYPE_CHECKING:
    import pandas as pd

#: The model knows these.
_OF_THE_MODEL = ("drivers", "known")
_MOST_SETTLED = 24
_MOST_TRACES = 10
_GAUGE_COLUMNS = {"gauge": "gauge", "status": "status", "added": "new", "revised": "revised", "issued": "ends on"}


@with_flags(without=_OF_THE_MODEL)
def forecast(model: Path, /, *, data: OptionalData = None, keywords: ForecastKeywords, json: Json = False) -> int:
    """Forecast the next steps with a saved model, or with each of a run of several gauges.

    Args:
        model: A model's folder, the run's folder that holds it, or a run of several gauges.
        data: A file of newer observations. The forecast starts from its last flow, and later rows give the known drivers.
            For several gauges, a file with a column for each, or a folder with a file for each.
    """
    idle = only(ReadKeywords, {**keywords, "outlooks": None}) if data is None else {}
    warn_ignored(as_flags(idle), "without --data")
    used: dict[str, Any] = {name: value for name, value in keywords.items() if name not in idle}
    used.setdefault("jobs", -1)
    outcome = ht.forecast(model, data, **used)
    status = DONE if isinstance(outcome, ht.Forecast) else note_failures(outcome.failures, outcome.forecasts)
    if json:
        print_json(outcome.summary())
    elif isinstance(outcome, ht.Forecast):
        print("From the model's own record." if outcome.data is None else outcome.data.announcement())
        _print_issued(outcome.summary(), outcome.step)
    else:
        print_remarks({gauge: each.data.remarks for gauge, each in outcome.forecasts.items() if each.data is not None})
        _print_gauge_forecasts(outcome.table)
    return status


@with_flags(without=_OF_THE_MODEL)
def update(model: Path, /, *, data: OptionalData = None, keywords: UpdateKeywords, json: Json = False) -> int:
    """Check newer observations and store them in a model, score the forecasts that they settle, and forecast again.

    The exit status is 3 if a row was held back, 2 if the data were refused, and 1 if some of several gauges failed.

    Args:
        model: A model's folder, the run's folder that holds it, or a run of several gauges.
        data: A file of newer observations, or - for standard input. For several gauges, a file with a column for each,
            or a folder with a file for each.
    """
    keywords.setdefault("jobs", -1)
    outcome = ht.update(model, data, **keywords)
    updates = {"": outcome} if isinstance(outcome, ht.Update) else outcome.updates
    status = DONE if isinstance(outcome, ht.Update) else note_failures(outcome.failures, updates)
    if json:
        print_json(outcome.summary())
    elif isinstance(outcome, ht.Update):
        if data is not None:
            print(outcome.data.announcement())
        _print_update(outcome, refit=keywords.get("refit", False))
    else:
        print_remarks({gauge: each.data.remarks for gauge, each in updates.items()})
        print_table(outcome.summary()["gauges"], _GAUGE_COLUMNS)
        print()
        _print_gauge_forecasts(outcome.table)
    return ROWS_HELD_BACK if status == DONE and any(each.held for each in updates.values()) else status


def _print_update(outcome: "ht.Update", *, refit: bool) -> None:
    from hydrotune.reports.tables import SETTLED_SCORE_COLUMNS

    summary = outcome.summary()
    if outcome.undone:
        print(f"The last update is undone. The model has {outcome.model.history.describe()}.")
    else:
        held = f" Held back: {counted(len(outcome.held), 'row')}." if outcome.held else ""
        retrained = " The model was trained again." if refit else ""
        print(f"Flows stored: {outcome.added} new, {outcome.revised} revised.{held}{retrained}")
    if settled := summary["settled"]:
        last = f", the last {_MOST_SETTLED}" if len(settled) > _MOST_SETTLED else ""
        print(f"\nForecasts settled{last}{in_unit(summary['unit'])}")
        print_forecast(settled[-_MOST_SETTLED:])
    if summary["scores"]:
        print(f"\nAll forecasts settled so far{in_unit(summary['unit'], 'errors')}")
        print_table(summary["scores"], SETTLED_SCORE_COLUMNS)
    print()
    _print_issued(summary, outcome.model.history.step)


def _print_issued(document: Mapping[str, Any], step: str) -> None:
    """A forecast, with its total and its first traces if it has them."""
    unit = document["unit"]
    print(f"Next forecast, issued from {with_plain_dates(document['issued'], step)}{in_unit(unit)}")
    print_forecast(document["forecast"])
    if "total" in document:
        print_total(document["total"], unit, step)
    if "traces" in document:
        _print_traces(document["traces"], [row["date"] for row in document["forecast"]], unit)


def _print_traces(traces: Sequence[Sequence[float]], dates: Sequence[str], unit: str) -> None:
    columns = {"date": dates, **{f"trace_{k}": flows for k, flows in enumerate(traces[:_MOST_TRACES], start=1)}}
    if len(traces) > _MOST_TRACES:
        print(f"\nThe first {_MOST_TRACES} of {len(traces)} traces{in_unit(unit)}. --json and --out have them all.")
    else:
        print(f"\nTraces{in_unit(unit)}")
    print_forecast([dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)])


def _print_gauge_forecasts(table: "pd.DataFrame") -> None:
    """Traces are left to --json and --out, and warnings have been shown already."""
    from hydrotune._support.tables import json_rows

    if len(table):
        shown = [name for name in table.columns if name not in ("issued", "warnings") and not name.startswith("trace_")]
        print_forecast(json_rows(table[list(dict.fromkeys(["gauge", *shown]))]))
