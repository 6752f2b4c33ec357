"""What a run of `tune` leaves: its scores, its model and its summary, as a `Run` and as files."""

import html
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn
from hydrotune._support.files import JsonObject, json_text, to_jsonable
from hydrotune._support.tables import csv_text, json_rows
from hydrotune._support.tuned_values import with_origin
from hydrotune.decomposition.methods import Undecomposed
from hydrotune.forecasting.blend import FittedBlend
from hydrotune.forecasting.drift import worst_mean_error
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.intervals.tables import Threshold
from hydrotune.forecasting.metrics import point_scores
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.forecasting.screening import about_missing_drivers
from hydrotune.forecasting.task import ForecastTask
from hydrotune.models.files import was_updated
from hydrotune.models.metadata import Metadata
from hydrotune.models.model import Model, metadata_of, refit_model
from hydrotune.models.reasons import explained_forecast
from hydrotune.reports.tables import SCORE_COLUMNS
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.provenance import Provenance
from hydrotune.runs.summary import DataSummary, RunSummary
from hydrotune.series import Record
from hydrotune.studies.results.result import Result
from hydrotune.workflows.tune.scoring import score_blend
from hydrotune.workflows.tune.stages import Tuned
from hydrotune.workflows.tune.verdicts import (
    about_pretrained_alone,
    about_test_period,
    baseline_verdict,
    decomposition_verdict,
    outlook_verdict,
)


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """What was asked of the outputs."""

    levels: tuple[float, ...]
    #: Those whose chances are scored. Empty leaves the choice to the record.
    thresholds: tuple[Threshold, ...]
    refit: bool
    #: Whether the saved model follows a break, even one that too little of the training period does.
    follows_break: bool
    #: Noted now, because a worker process does not know it.
    provenance: Provenance = field(default_factory=Provenance.current)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run:
    """What `tune` returns: a tuned model, with its scores on the test period."""

    #: None under the whole-series protocol, which cannot forecast.
    model: Model | None
    #: The values that were tuned or given, by name.
    params: JsonObject
    #: A row for each forecaster, period and lead.
    scores: pd.DataFrame
    #: The forecasts of the test period.
    predictions: pd.DataFrame
    #: For each row of `predictions`, the chances of passing the thresholds.
    probabilities: pd.DataFrame
    #: A row for each threshold and lead, with the Brier score of those chances.
    risks: pd.DataFrame
    #: The result of each stage, by its name.
    studies: Mapping[str, Result]
    #: The content of summary.json.
    summary: JsonObject
    #: Its folder, if it has one.
    out: Path | None

    def __repr__(self) -> str:
        summary = RunSummary.from_json(self.summary)
        return f"Run({summary.recipe}: {summary.finding})"

    def _repr_html_(self) -> str:
        table = self.scores[list(SCORE_COLUMNS)].rename(columns=SCORE_COLUMNS)
        return for_notebook(RunSummary.from_json(self.summary).finding, table)

    @property
    def best_params(self) -> JsonObject:
        """`params`, under the name that a study's result uses."""
        return self.params


def for_notebook(finding: str, table: pd.DataFrame) -> str:
    return f"<p>{html.escape(finding)}</p>{table.to_html(index=False, na_rep='', float_format='{:.4g}'.format)}"


@dataclass(frozen=True, kw_only=True)
class TuneOutcome:
    """A run, with what the other workflows need of it."""

    run: Run
    summary: RunSummary
    #: The origins of both hindcasts are positions in its records.
    task: ForecastTask
    validation: Hindcast
    tested: Hindcast


def outcome_of(tuned: Tuned, wanted: Wanted, out: Path | None, *, notes: list[str], started: float) -> TuneOutcome:
    """Score the blend once, and make its model. `notes` are on its record, and `started` is by `time.perf_counter`."""
    task, recipe, fitted, pipelines = tuned.task, tuned.recipe, tuned.fitted, tuned.pipelines
    scored = score_blend(fitted, task, wanted.levels, wanted.thresholds)
    hybrids = [name for name, pipeline in pipelines.items() if pipeline.decomposes]
    weights = recipe.starting_weights(task.training.count)
    comparison, loses_to = baseline_verdict(scored.scores, task.record)
    # What both the model and the summary say of the run.
    shared: JsonObject = {
        "recipe": recipe.name,
        "quick": recipe.quick,
        "seed": task.seed,
        "params": recipe.params_of(pipelines),
        "warning": task.warning,
        "verdict": " ".join([comparison, *about_test_period(task, scored.tested.forecast[:, 0])]),
        "scores": json_rows(scored.scores),
    }
    metadata = Metadata(
        **shared,
        data=task.data_identity(),
        trained_until=task.training_end,
        sets_aside_suspects=task.screening.sets_aside_suspects,
        suspects=[suspect.date for suspect in task.suspects],
        regime_start=task.regime_start,
        follows_break=wanted.follows_break,
        worst_validation_error=worst_mean_error(fitted.validation),
    )
    model = _model(tuned, wanted, metadata) if task.is_causal else None
    saved = metadata if model is None else metadata_of(model)
    summary = RunSummary(
        **shared,
        **_next_forecast(model, wanted.thresholds, task.record),
        protocol=task.label,
        data=data_summary(task),
        trained_until=saved.trained_until,
        regime_start=saved.regime_start,
        refit=wanted.refit and model is not None,
        lead=task.lead,
        levels=list(wanted.levels),
        loses_to=loses_to,
        risks=json_rows(scored.risks),
        total_scores=scored.total,
        outlook_note=outlook_verdict(task, scored.predictions),
        screening=asdict(task.screening),
        suspects=[asdict(suspect) for suspect in task.suspects],
        regime_break=None if task.regime_break is None else asdict(task.regime_break),
        record_notes=[*notes, *about_pretrained_alone(task, recipe)],
        members=_member_rows(fitted, pipelines, weights),
        decomposition_verdict=decomposition_verdict(fitted, hybrids, weights),
        stages=[stage.summary() for stage in tuned.stages],
        pipelines={name: pipeline.to_json() for name, pipeline in pipelines.items()},
        seconds=time.perf_counter() - started,
        provenance=wanted.provenance,
    )
    run = Run(
        model=model,
        params=with_origin(metadata.params, {"data": metadata.data, "protocol": task.protocol}),
        scores=scored.scores,
        predictions=scored.predictions,
        probabilities=scored.probabilities,
        risks=scored.risks,
        studies={stage.name: stage.result for stage in tuned.stages},
        summary=summary.to_json(),
        out=out,
    )
    return TuneOutcome(run=run, summary=summary, task=task, validation=fitted.validation, tested=scored.tested)


def data_summary(task: ForecastTask) -> DataSummary:
    return DataSummary(**task.record.summary(), training_end=task.training_end, test_start=task.test_start)


def _model(tuned: Tuned, wanted: Wanted, metadata: Metadata) -> Model:
    record, fitted = tuned.task.record, tuned.fitted
    history = record if record.known else replace(record, coming={})  # as it is stored
    model = Model(fitted.blend, fitted.error_model, history, wanted.levels, to_jsonable(asdict(metadata)))
    return refit_model(model, device=tuned.device) if wanted.refit else model


def _next_forecast(model: Model | None, thresholds: tuple[Threshold, ...], record: Record) -> JsonObject:
    """Its fields of the summary."""
    if model is None:
        return {"forecast": [], "total": [], "forecast_notes": [], "reasons": []}
    exceed, below = ([each.flow for each in thresholds if each.is_upper == side] for side in (True, False))
    upcoming = explained_forecast(model, exceed=exceed, below=below)
    notes = [*upcoming.notes, *map(str, about_missing_drivers(record))]
    return {"forecast": upcoming.rows, "total": upcoming.total, "forecast_notes": notes, "reasons": upcoming.reasons}


def _member_rows(
    fitted: FittedBlend, pipelines: Mapping[str, Pipeline], starting_weights: Mapping[str, float]
) -> list[dict[str, object]]:
    """What each member did in validation, and what it contributes. The weight is the mean over the leads."""
    total = sum(starting_weights[name] for name in fitted.validations)
    return [
        {
            "member": name,
            "decomposition": pipelines[name].decomposition.name if name in pipelines else Undecomposed.name,
            "validation_nse": point_scores(validation.observed[:, 0], validation.forecast[:, 0])["nse"],
            "validation_rmse": validation.rmse(),
            "weight": float(np.mean(fitted.weights.get(name, 0.0))),
            "dropped": name not in fitted.weights,
            "starting_weight": starting_weights[name] / total,
            "leads": _lead_rows(validation, fitted.weights.get(name, np.zeros(fitted.blend.lead))),
        }
        for name, validation in fitted.validations.items()
    ]


def _lead_rows(validation: Hindcast, weights: Array) -> list[dict[str, float]]:
    errors = np.sqrt(np.nanmean((validation.forecast - validation.observed) ** 2, axis=0))
    return [
        {"lead": h + 1, "weight": float(weights[h]), "validation_rmse": float(errors[h])} for h in range(len(weights))
    ]


def write_run(folder: OutputFolder, outcome: TuneOutcome, *, report: bool) -> None:
    """The summary marks the run as finished, and the report is drawn from the files."""
    run, model_folder = outcome.run, folder.path / names.MODEL
    with folder.reporting():
        if was_updated(model_folder):
            warn(
                f"The model in {model_folder} has been updated since this run, and is kept. --overwrite would replace it."
            )
        elif run.model is not None:
            run.model.save(model_folder)
        for name in (names.BASELINES, names.COMPONENTS):  # a larger budget may have changed the decomposition
            folder.remove(name)
        folder.write(names.PREDICTIONS, csv_text(run.predictions))
        folder.write(names.PROBABILITIES, csv_text(run.probabilities))
        folder.write(names.SCORES, csv_text(run.scores))
        folder.write(names.SUMMARY, json_text(run.summary))
        if report:
            from hydrotune.reports.tune_inputs import report_on_run

            report_on_run(folder, run.studies)
