"""hydrotune update"""

from pathlib import Path

from hydrotune.cli.options import Forecasting, Json, Layout, OptionalData, given
from hydrotune.cli.output import print_forecast, print_issued, print_json, print_table, warnings_kept

_MOST_SHOWN = 24


def update(
    model: Path,
    /,
    *,
    data: OptionalData = None,
    refit: bool = False,
    json: Json = False,
    forecasting: Forecasting | None = None,
    layout: Layout | None = None,
) -> None:
    """Store newer observations in a model, score the forecasts that they settle, and forecast again.

    Args:
        model: A model's folder, or the run's folder that holds it.
        data: A file of newer observations, or - for standard input. Only --refit can do without.
        refit: Train again on the longer record, with the same hyperparameters.
    """
    from hydrotune.workflows import update as updating

    with warnings_kept() as warnings:
        options = given(forecasting or Forecasting()) | given(layout or Layout())
        outcome = updating.update(model, data, refit=refit, **options)
    summary = outcome.summary()
    if json:
        return print_json(summary | {"warnings": warnings})
    if data is not None:
        print(outcome.data.announcement())
    retrained = " The model was trained again." if refit else ""
    print(f"Flows stored: {outcome.added} new, {outcome.revised} revised.{retrained}")
    if settled := summary["settled"]:
        print(f"\nForecasts settled, the last {_MOST_SHOWN}" if len(settled) > _MOST_SHOWN else "\nForecasts settled")
        print_forecast(settled[-_MOST_SHOWN:])
    if summary["scores"]:
        print("\nAll forecasts settled so far")
        print_table(
            summary["scores"],
            {"lead": "lead", "count": "count", "mae": "MAE", "rmse": "RMSE", "nse": "NSE", "picp": "in 90% band"},
        )
    print("\nNext forecast")
    print_issued(summary)
    return None
