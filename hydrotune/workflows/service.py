"""What a report shows of a model that has been updated."""

from dataclasses import asdict
from pathlib import Path

from hydrotune._support.checks import warn
from hydrotune._support.files import JsonObject
from hydrotune._support.tables import json_rows
from hydrotune.errors import HydrotuneError
from hydrotune.forecasting.drift import find_drift
from hydrotune.models.files import was_updated
from hydrotune.models.forecast_log import settled_scores, stored_log
from hydrotune.models.model import about_of, issuer_of, load_model
from hydrotune.models.predictor import ForecastOptions, caveats_of
from hydrotune.models.reasons import reasons_for_next_forecast
from hydrotune.reports.pages.next_forecast import NextForecast, Service
from hydrotune.runs import names
from hydrotune.runs.summary import RunSummary


def service_of_run(run: Path, summary: RunSummary) -> Service | None:
    """None if the run's own summary is up to date. Its forecast gets the same chances as that one."""
    if not was_updated(run / names.MODEL):
        return None
    try:
        return service_of(run / names.MODEL, summary.forecast[0] if summary.forecast else {})
    except HydrotuneError as error:
        warn(f"The report shows the forecast of the run, and not of its updated model: {error}")
        return None


def service_of(folder: Path, earlier_row: JsonObject) -> Service:
    model = load_model(folder)
    options = ForecastOptions(
        exceed=_thresholds(earlier_row, "p_exceed_"),
        below=_thresholds(earlier_row, "p_below_"),
        total=(1, model.lead) if model.lead > 1 else None,
    )
    record = issuer_of(model).record_with(None)
    issued = issuer_of(model).next_forecast(record, options)
    log = stored_log(model)
    return Service(
        upcoming=NextForecast(
            record=record,
            rows=json_rows(issued.table),
            total=[] if issued.total is None else json_rows(issued.total),
            notes=[str(caveat) for caveat in caveats_of(issued)],
            reasons=reasons_for_next_forecast(issuer_of(model)),
            regime_start=about_of(model).regime_start,
        ),
        settled=log.dropna(subset="observed"),
        scores=settled_scores(log),
        drift=find_drift(log, about_of(model).worst_validation_error, model.history.unit, model.history.step),
        held=[asdict(row) for row in model.held],
    )


def _thresholds(row: JsonObject, prefix: str) -> list[float]:
    return [float(key.removeprefix(prefix)) for key in row if key.startswith(prefix)]
