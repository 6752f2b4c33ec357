"""The files that a run of `tune` leaves, and that its report is drawn from."""

from dataclasses import replace

import pandas as pd

from hydrotune._support.checks import warn
from hydrotune._support.files import json_text
from hydrotune._support.tables import csv_text
from hydrotune.decomposition.description import component_names
from hydrotune.forecasting.baselines import baseline_forecasts
from hydrotune.forecasting.features.fitted import FittedFeatures
from hydrotune.forecasting.features.sources import Windowed
from hydrotune.forecasting.pipeline import Inputs, Pipeline
from hydrotune.forecasting.screening import NO_SCREENING
from hydrotune.forecasting.task import ForecastTask
from hydrotune.models.files import was_updated
from hydrotune.models.record_files import record_to_document
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.summary import RunSummary
from hydrotune.series import Record
from hydrotune.workflows.tune.run import Run


def write_record(folder: OutputFolder, record: Record) -> None:
    document, arrays = record_to_document(record)
    folder.write(names.RECORD, json_text({"format": names.FORMAT, **document, **arrays}))


def write_run(folder: OutputFolder, run: Run) -> None:
    """The summary comes last: it marks the run as finished."""
    model_folder = folder.path / names.MODEL
    if was_updated(model_folder):
        warn(f"The model in {model_folder} has been updated since this run, and is kept. --overwrite would replace it.")
    elif run.model is not None:
        run.model.save(model_folder)
    for name in (names.BASELINES, names.COMPONENTS):  # a larger budget may have changed the decomposition
        folder.remove(name)
    folder.write(names.PREDICTIONS, csv_text(run.predictions))
    folder.write(names.PROBABILITIES, csv_text(run.probabilities))
    folder.write(names.SCORES, csv_text(run.scores))
    folder.write(names.SUMMARY, json_text(run.summary))


def write_report_tables(folder: OutputFolder, record: Record, summary: RunSummary) -> None:
    """The two tables that only the report needs, unless the folder has them. Every run has the second."""
    folder.require_room_for([names.BASELINES, names.COMPONENTS])
    if (folder.path / names.BASELINES).exists():
        return
    screening = replace(NO_SCREENING, **summary.screening)
    task = ForecastTask(record=record, test=summary.data.test_start, lead=summary.lead, screening=screening)
    hybrid = _first_hybrid(summary)
    if hybrid is not None:
        folder.write(names.COMPONENTS, csv_text(_component_table(hybrid, task.training)))
    folder.write(names.BASELINES, csv_text(_baseline_table(task)))


def _baseline_table(task: ForecastTask) -> pd.DataFrame:
    """Each baseline's forecasts of the test period, one step ahead."""
    forecasts = {name: forecast[:, 0] for name, forecast in baseline_forecasts(task).items()}
    return pd.DataFrame({"date": task.tested.dates_at(task.test_origins + 1), **forecasts})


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
    features = FittedFeatures.fit(pipeline, training, Windowed())
    components = features.source.of_training(features.decomposer, features.scalers, training)
    labels = component_names(len(components), ends_in_residual=not features.decomposer.chosen)
    columns = dict(zip(labels, components, strict=True))
    return pd.DataFrame({"date": training.dates, **columns, "decomposition": pipeline.decomposition.name})
