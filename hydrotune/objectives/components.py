"""The validation error of one component's learner."""

import functools
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.files import JsonObject
from hydrotune.forecasting.hindcast import positions_after, usable_origins
from hydrotune.forecasting.learners import Learner, Samples
from hydrotune.forecasting.learners.base import Predict, can_pause, may_use_gpu
from hydrotune.forecasting.members import pipeline_member as strategies
from hydrotune.forecasting.members.features import FittedFeatures
from hydrotune.forecasting.members.pipeline_member import PipelineSpec, weighted_samples
from hydrotune.forecasting.task import ForecastTask
from hydrotune.forecasting.validation import fold_spans
from hydrotune.objectives.base import PipelineObjective, TrialLike
from hydrotune.objectives.early_reports import EarlyReports, wants_early_reports
from hydrotune.search_spaces import Config, Parameter
from hydrotune.series import Record


@dataclass(frozen=True)
class _Fold:
    """One component's samples and targets before a fold, within it, and from its start to the training period's end."""

    past: Samples
    past_targets: Array
    held_out: Samples
    held_out_targets: Array
    rest: Samples
    rest_targets: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class ComponentError:
    """The RMSE of rolling-origin forecasts of one component, on the transformed scale.

    It reports as `ValidationError` does.
    """

    name: ClassVar[str] = "component-error"
    repeats_exactly: ClassVar[bool] = True
    space: dict[str, Parameter]
    identity: JsonObject
    learner: Learner
    seed: int
    folds: list[_Fold]

    @property
    def reports_early(self) -> bool:
        return can_pause(self.learner)

    @property
    def uses_gpu(self) -> bool:
        return may_use_gpu(self.learner)

    def warm_up(self) -> None:
        self.learner.warm_up()

    def __call__(self, params: Config, trial: TrialLike | None = None) -> float:
        learner = replace(self.learner, **learner_settings(params))
        device = "cpu" if trial is None else trial.device
        early = None
        if trial is not None and wants_early_reports(trial) and self.reports_early:
            early = EarlyReports(trial, self.learner, len(self.folds))
        errors: list[Array] = []
        for index, fold in enumerate(self.folds):
            pauses = [] if early is None else early.checkpoints(index, functools.partial(_previewed_rmse, errors, fold))
            state = strategies.fit_component(learner, fold.past, fold.past_targets, self.seed, device, pauses)
            errors.append(strategies.predict_component(learner, state, fold.held_out) - fold.held_out_targets)
            if trial is not None and early is None and len(errors) < len(self.folds):
                trial.report(len(errors), _rmse(errors))
        return _rmse(errors)


def component_errors(task: ForecastTask, joint: PipelineObjective) -> list[ComponentError]:
    """An objective for each component, in place of `joint`, which would tune one learner for them all."""
    pipeline, training = joint.pipeline, task.training
    features_for = PipelineSpec(pipeline).feature_fitter(training, task.fit_options())
    by_fold = [
        _folds(features_for(training.head(start)), training, start, end, task.lead)
        for start, end in fold_spans(training, pipeline.training.folds)
    ]
    count = features_for(training).components(training, np.arange(1)).shape[1]
    # A regrouping that is chosen afresh may leave a fold with fewer components than the final fit has.
    count = min(count, max(map(len, by_fold)))
    return [
        ComponentError(
            space=joint.space,
            identity={**joint.identity, "component": component},
            learner=pipeline.learner_of(component),
            seed=task.seed + component,
            folds=[folds[component] for folds in by_fold if component < len(folds)],
        )
        for component in range(count)
    ]


def learner_settings(params: Config) -> Config:
    """The parameters under the learner's own names."""
    return {name.removeprefix("learner."): value for name, value in params.items()}


def _folds(features: FittedFeatures, record: Record, start: int, end: int, lead: int) -> list[_Fold]:
    """For each component, the fold from `start` to `end`. Each sample holds only its own past."""
    origins = usable_origins(record, lead)
    samples = weighted_samples(features, record, origins, lead)
    positions = positions_after(origins, lead)
    past = positions[:, 0] < start
    held_out = ~past & (positions[:, 0] < end)
    folds = []
    for component, targets in enumerate(strategies.component_targets(features, record, origins, lead)):
        own = strategies.component_samples(features, samples, component)
        seen = np.where(positions < start, targets, np.nan)
        folds.append(
            _Fold(own.rows(past), seen[past], own.rows(held_out), targets[held_out], own.rows(~past), targets[~past])
        )
    return folds


def _previewed_rmse(finished: list[Array], fold: _Fold, predict: Predict) -> float:
    return _rmse([*finished, predict(fold.rest) - fold.rest_targets])


def _rmse(errors: list[Array]) -> float:
    return float(np.sqrt(np.nanmean(np.concatenate(errors) ** 2)))
