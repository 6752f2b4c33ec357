"""Putting a finished run together: its model, its summary, and the `Run` that holds them."""

import time
from collections.abc import Mapping
from dataclasses import asdict, replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.files import to_jsonable
from hydrotune._support.tables import json_rows
from hydrotune._support.tuned_values import with_origin
from hydrotune.decomposition.methods import Undecomposed
from hydrotune.forecasting.drift import worst_mean_error
from hydrotune.forecasting.fitting import FittedBlend
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.metrics import point_scores
from hydrotune.forecasting.missing_drivers import about_missing_drivers
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.forecasting.task import ForecastTask
from hydrotune.models.about import About
from hydrotune.models.caveats import caveats_of
from hydrotune.models.issued import ForecastOptions, Issued
from hydrotune.models.model import Model, about_of, issuer_of, refit_model
from hydrotune.models.reasons import reasons_for_next_forecast
from hydrotune.runs.summary import DataSummary, RunSummary
from hydrotune.workflows.tune.record_notes import about_prior_alone, about_record
from hydrotune.workflows.tune.request import TuneRequest
from hydrotune.workflows.tune.run import Run, TuneOutcome
from hydrotune.workflows.tune.scoring import Scored
from hydrotune.workflows.tune.stages import TunedMember
from hydrotune.workflows.tune.verdicts import baseline_verdict, decomposition_verdict, outlook_verdict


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
