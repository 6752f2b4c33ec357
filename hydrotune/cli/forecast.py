"""hydrotune forecast"""

from pathlib import Path

from hydrotune._support.checks import warn_ignored
from hydrotune.cli.flags import Forecasting, Jobs, Json, Layout, OptionalData, as_flags, given
from hydrotune.cli.output import (
    DONE,
    print_gauge_forecasts,
    print_issued,
    print_json,
    print_remarks,
    report_failures,
    status_of_gauges,
)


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
