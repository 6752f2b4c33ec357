"""hydrotune forecast"""

from pathlib import Path
from typing import TYPE_CHECKING

from hydrotune._support.checks import warn_ignored
from hydrotune._support.text import counted
from hydrotune.cli.flags import Forecasting, Jobs, Json, Layout, OptionalData, as_flags, given
from hydrotune.cli.output import (
    DONE,
    ROWS_HELD_BACK,
    in_unit,
    print_forecast,
    print_gauge_forecasts,
    print_issued,
    print_json,
    print_remarks,
    print_table,
    report_failures,
    status_of_gauges,
)

if TYPE_CHECKING:
    from hydrotune.workflows.update import GaugeUpdates, Update


def forecast(
    model: Path,
    /,
    *,
    data: OptionalData = None,
    jobs: Jobs = -1,
    json: Json = False,
    forecasting: Forecasting | None = None,
    layout: Layout | None = None,
) -> int:
    """Forecast the next steps with a saved model, or with each of a run of several gauges.

    Args:
        model: A model's folder, the run's folder that holds it, or a run of several gauges.
        data: A file of newer observations. The forecast starts from its last flow, and later rows give the known drivers.
            For several gauges, a file with a column for each, or a folder with a file for each.
    """
    from hydrotune.workflows import forecast as workflow

    layout = layout or Layout()
    if data is None:
        warn_ignored(as_flags(layout) | {"--outlooks": None}, "without --data")
        layout = Layout(outlooks=layout.outlooks)
    outcome = workflow.forecast(model, data, jobs=jobs, **given(forecasting or Forecasting()), **given(layout))
    if isinstance(outcome, workflow.GaugeForecasts):
        report_failures(outcome.failures)
        if json:
            print_json(outcome.summary())
        else:
            print_remarks({gauge: each.data for gauge, each in outcome.forecasts.items()})
            print_gauge_forecasts(outcome.table)
        return status_of_gauges(done=len(outcome.forecasts), failed=len(outcome.failures))
    if json:
        print_json(outcome.summary())
        return DONE
    print("From the model's own record." if outcome.data is None else outcome.data.announcement())
    print_issued(outcome.summary(), outcome.step)
    return DONE


_MOST_SHOWN = 24
_GAUGE_COLUMNS = {"gauge": "gauge", "status": "status", "added": "new", "revised": "revised", "issued": "ends on"}


def update(
    model: Path,
    /,
    *,
    data: OptionalData = None,
    refit: bool = False,
    force: bool = False,
    release: str | None = None,
    undo: bool = False,
    jobs: Jobs = -1,
    json: Json = False,
    forecasting: Forecasting | None = None,
    layout: Layout | None = None,
) -> int:
    """Check newer observations and store them in a model, score the forecasts that they settle, and forecast again.

    The exit status is 3 if a row was held back, 2 if the data were refused, and 1 if some of several gauges failed.

    Args:
        model: A model's folder, the run's folder that holds it, or a run of several gauges.
        data: A file of newer observations, or - for standard input. For several gauges, a file with a column for each,
            or a folder with a file for each.
        refit: Train again on the longer record, with the same hyperparameters.
        force: Store the data unchecked. Without --data, store the rows that were held back last.
        release: Store the held rows of these dates, such as 2026-03-01,2026-03-02.
        undo: Take back the last update. Each use goes one further.
    """
    from hydrotune.workflows import update as updating
    from hydrotune.workflows.update import Update

    options = given(forecasting or Forecasting()) | given(layout or Layout())
    outcome = updating.update(model, data, refit=refit, force=force, release=release, undo=undo, jobs=jobs, **options)
    if not isinstance(outcome, Update):
        return _report_gauges(outcome, json=json)
    if json:
        print_json(outcome.summary())
    else:
        if data is not None:
            print(outcome.data.announcement())
        _print_update(outcome, refit=refit)
    return ROWS_HELD_BACK if outcome.held else DONE


def _report_gauges(outcome: "GaugeUpdates", *, json: bool) -> int:
    report_failures(outcome.failures)
    if json:
        print_json(outcome.summary())
    else:
        print_remarks({gauge: each.data for gauge, each in outcome.updates.items()})
        print_table(outcome.summary()["gauges"], _GAUGE_COLUMNS)
        print()
        print_gauge_forecasts(outcome.table)
    status = status_of_gauges(done=len(outcome.updates), failed=len(outcome.failures))
    return ROWS_HELD_BACK if status == DONE and any(each.held for each in outcome.updates.values()) else status


def _print_update(outcome: "Update", *, refit: bool) -> None:
    from hydrotune.reports.columns import SETTLED_SCORE_COLUMNS

    summary = outcome.summary()
    if outcome.undone:
        print(f"The last update is undone. The model has {outcome.model.history.describe()}.")
    else:
        held = f" Held back: {counted(len(outcome.held), 'row')}." if outcome.held else ""
        retrained = " The model was trained again." if refit else ""
        print(f"Flows stored: {outcome.added} new, {outcome.revised} revised.{held}{retrained}")
    if settled := summary["settled"]:
        last = f", the last {_MOST_SHOWN}" if len(settled) > _MOST_SHOWN else ""
        print(f"\nForecasts settled{last}{in_unit(summary['unit'])}")
        print_forecast(settled[-_MOST_SHOWN:])
    if summary["scores"]:
        print(f"\nAll forecasts settled so far{in_unit(summary['unit'], 'errors')}")
        print_table(summary["scores"], SETTLED_SCORE_COLUMNS)
    print()
    print_issued(summary, outcome.model.history.step)
