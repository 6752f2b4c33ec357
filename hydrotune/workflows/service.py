"""What a report shows of a model that has been updated."""

from dataclasses import asdict
from pathlib import Path

from hydrotune._support.checks import warn
from hydrotune._support.files import JsonObject
from hydrotune.errors import HydrotuneError
from hydrotune.models.files import was_updated
from hydrotune.models.forecast_log import drift_in, settled_scores, stored_log
from hydrotune.models.model import load_model
from hydrotune.models.reasons import explained_forecast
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
    exceed, below = _thresholds(earlier_row, "p_exceed_"), _thresholds(earlier_row, "p_below_")
    log = stored_log(model)
    return Service(
        upcoming=NextForecast(**vars(explained_forecast(model, exceed=exceed, below=below))),
        settled=log.dropna(subset="observed"),
        scores=settled_scores(log),
        drift=drift_in(log, model),
        held=[asdict(row) for row in model.held],
    )


def _thresholds(row: JsonObject, prefix: str) -> list[float]:
    return [float(key.removeprefix(prefix)) for key in row if key.startswith(prefix)]
