"""What the page of a forecaster needs beyond its run's files: the baselines, the components, and an updated model.

These take some fitting or a model, which the pages themselves never touch.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from hydrotune._support.checks import warn
from hydrotune._support.files import JsonObject, read_versioned_json
from hydrotune._support.tables import csv_text
from hydrotune.decomposition.entropy import component_names
from hydrotune.errors import HydrotuneError
from hydrotune.forecasting.baselines import baseline_forecasts
from hydrotune.forecasting.members.features import ComponentSource, FittedFeatures
from hydrotune.forecasting.metrics import point_scores
from hydrotune.forecasting.pipeline import Inputs, Pipeline
from hydrotune.forecasting.screening import Screening
from hydrotune.forecasting.task import ForecastTask
from hydrotune.models.files import was_updated
from hydrotune.models.forecast_log import drift_in, settled_scores, stored_log
from hydrotune.models.model import load_model
from hydrotune.models.reasons import explained_forecast
from hydrotune.models.record_files import read_record
from hydrotune.reports.pages import tune as tune_page
from hydrotune.reports.pages.next_forecast import NextForecast, Service, write_model_report
from hydrotune.runs import names
from hydrotune.runs.contents import files_of_own_model
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.summary import RunSummary
from hydrotune.series import Record
from hydrotune.studies.results.result import Result


def report_on_run(folder: OutputFolder, studies: Mapping[str, Result]) -> Path:
    """Of `tune`, finished or not. `studies`, by stage, saves reading those from storage again."""
    record = record_of_run(folder.path)
    if not (folder.path / names.SUMMARY).is_file():
        return tune_page.write_unfinished_report(folder, record)
    summary = RunSummary.read(folder.path)
    _write_tables(folder, record, summary)
    return tune_page.write_tune_report(folder, summary, record, studies, _service_of_run(folder.path, summary))


def report_on_model(folder: OutputFolder) -> Path:
    """A run's own model has the run's report."""
    run = folder.path.resolve().parent
    if folder.path.resolve().name == names.MODEL and files_of_own_model(run) and (run / names.RECORD).is_file():
        return report_on_run(OutputFolder(run), {})
    return write_model_report(folder, _service_of(folder.path, {}))


def record_of_run(run: Path) -> Record:
    return read_record(read_versioned_json(run / names.RECORD, names.FORMAT), run / names.RECORD)


def _write_tables(folder: OutputFolder, record: Record, summary: RunSummary) -> None:
    """The two that only the report needs, unless the folder has them. Every run has the baselines, one step ahead."""
    folder.require_room_for([names.BASELINES, names.COMPONENTS])
    if (folder.path / names.BASELINES).exists():
        return
    screening = Screening(**summary.screening)
    task = ForecastTask(record=record, test=summary.data.test_start, lead=summary.lead, screening=screening)
    if (hybrid := _first_hybrid(summary)) is not None:
        folder.write(names.COMPONENTS, csv_text(_component_table(hybrid, task.training)))
    folder.write(names.BASELINES, csv_text(_baseline_table(task, summary)))


def _baseline_table(task: ForecastTask, summary: RunSummary) -> pd.DataFrame:
    """They are fitted anew. One that no longer gets its stored score is left out, or the page would contradict itself."""
    stored = {row["forecaster"]: row["rmse"] for row in summary.first_scores}
    table = pd.DataFrame({"date": task.tested.dates_at(task.test_origins + 1)})
    for name, forecasts in baseline_forecasts(task).items():
        rmse = point_scores(task.test_flows[:, 0], forecasts[:, 0])["rmse"]
        if stored[name] is None or math.isclose(rmse, float(stored[name]), rel_tol=1e-4):
            table[name] = forecasts[:, 0]
    return table


def _first_hybrid(summary: RunSummary) -> Pipeline | None:
    """The first member that decomposes, without its learner, which may be a plugin that is absent here."""
    for steps in summary.pipelines.values():
        up_to_components = {step: steps[step] for step in ("transform", "decomposition", "regrouping")}
        pipeline = Pipeline.from_json(up_to_components | {"inputs": Inputs(lags=1).to_json()})
        if pipeline.decomposes:
            return pipeline
    return None


def _component_table(pipeline: Pipeline, training: Record) -> pd.DataFrame:
    """The training period decomposed at once, for illustration."""
    training = training.without_drivers()
    features = FittedFeatures.fit(pipeline, training, ComponentSource())
    components = features.source.of_training(features.decomposer, features.scalers, training)
    labels = component_names(len(components), ends_in_residual=not features.decomposer.chosen)
    columns = dict(zip(labels, components, strict=True))
    return pd.DataFrame({"date": training.dates, **columns, "decomposition": pipeline.decomposition.name})


def _service_of_run(run: Path, summary: RunSummary) -> Service | None:
    """None if the run's own summary is up to date. Its forecast gets the same chances as that one."""
    if not was_updated(run / names.MODEL):
        return None
    try:
        return _service_of(run / names.MODEL, summary.forecast[0] if summary.forecast else {})
    except HydrotuneError as error:
        warn(f"The report shows the forecast of the run, and not of its updated model: {error}")
        return None


def _service_of(folder: Path, earlier_row: JsonObject) -> Service:
    model = load_model(folder)
    exceed, below = (
        [float(key.removeprefix(prefix)) for key in earlier_row if key.startswith(prefix)]
        for prefix in ("p_exceed_", "p_below_")
    )
    log = stored_log(model)
    return Service(
        upcoming=NextForecast(**vars(explained_forecast(model, exceed=exceed, below=below))),
        settled=log.dropna(subset="observed"),
        scores=settled_scores(log),
        drift=drift_in(log, model),
        held=[asdict(row) for row in model.held],
    )
