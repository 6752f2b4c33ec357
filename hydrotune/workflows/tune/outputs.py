"""What `tune` returns."""

import html
import time
from collections.abc import Mapping
from dataclasses import InitVar, asdict, dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn
from hydrotune._support.files import JsonObject, json_text, to_jsonable
from hydrotune._support.tables import csv_text, json_rows
from hydrotune._support.tuned_values import with_origin
from hydrotune.decomposition.description import component_names
from hydrotune.decomposition.methods import Undecomposed
from hydrotune.forecasting.baselines import baseline_forecasts
from hydrotune.forecasting.blend import FittedBlend
from hydrotune.forecasting.drift import worst_mean_error
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.members.features import FittedFeatures, Windowed
from hydrotune.forecasting.metrics import point_scores
from hydrotune.forecasting.pipeline import Inputs, Pipeline
from hydrotune.forecasting.screening import NO_SCREENING, about_missing_drivers
from hydrotune.forecasting.task import ForecastTask
from hydrotune.models.files import was_updated
from hydrotune.models.metadata import About
from hydrotune.models.model import Model, about_of, issuer_of, refit_model
from hydrotune.models.predictor import ForecastOptions, Issued, caveats_of
from hydrotune.models.reasons import reasons_for_next_forecast
from hydrotune.models.record_files import record_to_document
from hydrotune.reports.tables import SCORE_COLUMNS
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.summary import DataSummary, RunSummary
from hydrotune.series import Record
from hydrotune.studies import Result
from hydrotune.workflows.tune.record_notes import about_prior_alone, about_record
from hydrotune.workflows.tune.request import TuneRequest
from hydrotune.workflows.tune.scoring import Scored
from hydrotune.workflows.tune.stages import TunedMember
from hydrotune.workflows.tune.verdicts import baseline_verdict, decomposition_verdict, outlook_verdict


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run:
    """A tuned, scored model."""

    #: None under the whole-series protocol, which cannot forecast.
    model: Model | None
    #: The values that were tuned or given, by name.
    params: JsonObject
    #: A row for each forecaster, period and lead.
    scores: pd.DataFrame
    #: The forecasts of the test period.
    predictions: pd.DataFrame
    studies: Mapping[str, Result]
    #: The content of summary.json.
    summary: JsonObject
    out: Path | None
    #: For each row of `predictions`, the chances of passing the thresholds.
    probabilities: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: A row for each threshold and lead, with the Brier score of those chances.
    risks: pd.DataFrame = field(default_factory=pd.DataFrame)
    # Unused, but a constructor never loses a keyword.
    _validation: InitVar[object] = None
    _tested: InitVar[object] = None
    _baselines: InitVar[object] = None

    def __repr__(self) -> str:
        summary = RunSummary.from_json(self.summary)
        return f"Run({summary.recipe}: {summary.finding})"

    def _repr_html_(self) -> str:
        finding = html.escape(RunSummary.from_json(self.summary).finding)
        table = self.scores[list(SCORE_COLUMNS)].rename(columns=SCORE_COLUMNS)
        return f"<p>{finding}</p>{table.to_html(index=False, na_rep='', float_format='{:.4g}'.format)}"

    @property
    def best_params(self) -> JsonObject:
        """`params`, under the name that a study's result uses."""
        return self.params


@dataclass(frozen=True, kw_only=True)
class TuneOutcome:
    """A run, with what the other workflows need of it."""

    run: Run
    summary: RunSummary
    #: The origins of both hindcasts are positions in its records.
    task: ForecastTask
    validation: Hindcast
    tested: Hindcast


def summarize(
    request: TuneRequest, tuned: Mapping[str, TunedMember], fitted: FittedBlend, scored: Scored, *, started: float
) -> TuneOutcome:
    """`started` is `time.perf_counter()` at the start of the run."""
    task, recipe = request.task, request.recipe
    pipelines = {name: member.pipeline for name, member in tuned.items()}
    stages = [stage for member in tuned.values() for stage in member.stages]
    hybrids = [name for name, pipeline in pipelines.items() if pipeline.decomposes]
    shares = recipe.shares(task.training.count)
    verdict = baseline_verdict(task, scored)
    about = About(
        recipe=recipe.name,
        quick=recipe.quick,
        seed=task.seed,
        params=recipe.params_of(pipelines),
        data=task.data_identity(),
        warning=task.warning,
        verdict=verdict.text,
        scores=json_rows(scored.scores),
        trained_until=task.training_end,
        sets_aside_suspects=task.screening.sets_aside_suspects,
        suspects=[suspect.date for suspect in task.suspects],
        regime_start=task.regime_start,
        follows_break=request.follows_break,
        worst_validation_error=worst_mean_error(fitted.validation),
    )
    model = _model(request, fitted, about) if task.is_causal else None
    upcoming = None if model is None else _upcoming(model, request)
    total = None if upcoming is None else upcoming.total
    caveats = [] if upcoming is None else [*caveats_of(upcoming), *about_missing_drivers(task.record)]
    summary = RunSummary(
        protocol=task.label,
        warning=task.warning,
        recipe=recipe.name,
        quick=recipe.quick,
        seed=task.seed,
        params=about.params,
        data=data_summary(task),
        verdict=verdict.text,
        scores=about.scores,
        trained_until=task.training_end if model is None else about_of(model).trained_until,
        refit=request.refit and model is not None,
        lead=task.lead,
        levels=list(request.levels),
        loses_to=verdict.loses_to,
        forecast=[] if upcoming is None else json_rows(upcoming.table),
        total=[] if total is None else json_rows(total),
        forecast_notes=list(map(str, caveats)),
        risks=json_rows(scored.risks),
        total_scores=scored.total,
        outlook_note=outlook_verdict(task, scored.predictions),
        screening=asdict(task.screening),
        suspects=[asdict(suspect) for suspect in task.suspects],
        regime_break=None if task.regime_break is None else asdict(task.regime_break),
        record_notes=[*about_record(request), *about_prior_alone(task, recipe)],
        regime_start=task.regime_start if model is None else about_of(model).regime_start,
        reasons=[] if model is None else reasons_for_next_forecast(issuer_of(model)),
        members=_member_rows(fitted, pipelines, shares),
        decomposition_verdict=decomposition_verdict(fitted, hybrids, shares),
        stages=[stage.summary() for stage in stages],
        pipelines={name: pipeline.to_json() for name, pipeline in pipelines.items()},
        seconds=time.perf_counter() - started,
        provenance=request.provenance,
    )
    run = Run(
        model=model,
        params=with_origin(about.params, {"data": about.data, "protocol": task.protocol}),
        scores=scored.scores,
        predictions=scored.predictions,
        studies={stage.name: stage.result for stage in stages},
        summary=summary.to_json(),
        out=request.out,
        probabilities=scored.probabilities,
        risks=scored.risks,
    )
    return TuneOutcome(run=run, summary=summary, task=task, validation=fitted.validation, tested=scored.tested)


def data_summary(task: ForecastTask) -> DataSummary:
    return DataSummary(**task.record.summary(), training_end=task.training_end, test_start=task.test_start)


def _model(request: TuneRequest, fitted: FittedBlend, about: About) -> Model:
    record = request.task.record
    history = record if record.known else replace(record, coming={})  # as it is stored
    model = Model(fitted.blend, fitted.calibration, history, request.levels, to_jsonable(asdict(about)))
    return refit_model(model, device=request.execution.slots[0]) if request.refit else model


def _upcoming(model: Model, request: TuneRequest) -> Issued:
    options = ForecastOptions(
        exceed=[each.flow for each in request.thresholds if each.is_upper],
        below=[each.flow for each in request.thresholds if not each.is_upper],
        total=(1, model.lead) if model.lead > 1 else None,
    )
    return issuer_of(model).next_forecast(model.history, options)


def _member_rows(
    fitted: FittedBlend, pipelines: Mapping[str, Pipeline], shares: Mapping[str, float]
) -> list[dict[str, object]]:
    """What each member did in validation, and what it contributes. The weight is the mean over the leads."""
    total = sum(shares[name] for name in fitted.validations)
    return [
        {
            "member": name,
            "decomposition": pipelines[name].decomposition.name if name in pipelines else Undecomposed.name,
            "validation_nse": point_scores(validation.observed[:, 0], validation.forecast[:, 0])["nse"],
            "validation_rmse": validation.rmse(),
            "weight": float(np.mean(fitted.weights.get(name, 0.0))),
            "dropped": name not in fitted.weights,
            "starting_weight": shares[name] / total,
            "leads": _lead_rows(validation, fitted.weights.get(name, np.zeros(fitted.blend.lead))),
        }
        for name, validation in fitted.validations.items()
    ]


def _lead_rows(validation: Hindcast, weights: Array) -> list[dict[str, float]]:
    errors = np.sqrt(np.nanmean((validation.forecast - validation.observed) ** 2, axis=0))
    return [
        {"lead": h + 1, "weight": float(weights[h]), "validation_rmse": float(errors[h])} for h in range(len(weights))
    ]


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
