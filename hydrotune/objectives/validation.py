"""The validation error of a forecaster or of one component's learner, with the reports that a pruner judges."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.files import JsonObject
from hydrotune.decomposition import windows
from hydrotune.decomposition.methods import Undecomposed, Vmd
from hydrotune.forecasting.hindcast import Hindcast, fold_spans, positions_after, usable_origins
from hydrotune.forecasting.learners import Samples
from hydrotune.forecasting.learners.base import Checkpoint, Learner, Predict, Shape
from hydrotune.forecasting.learners.networks import Lstm
from hydrotune.forecasting.members.features import FittedFeatures
from hydrotune.forecasting.members.pipeline_member import (
    PipelineMember,
    PipelineSpec,
    Preview,
    component_samples,
    component_targets,
    fit_component,
    predict_component,
    weighted_samples,
)
from hydrotune.forecasting.pipeline import Pipeline, field_path, keeps_windows
from hydrotune.forecasting.task import ForecastTask
from hydrotune.objectives.base import PipelineObjective, TrialLike, screened_task
from hydrotune.readers import as_record
from hydrotune.search_spaces import Config, Int, Parameter
from hydrotune.series import Record
from hydrotune.series.record import DEFAULT_TEST, TestPeriod

#: A step is a hundredth of a fold's training.
STEPS_PER_FOLD = 100
#: `halving` decides at each report. Earlier ones save more time, and misjudge more slow starters.
_FIRST_FOLD = (12, 30, 50, 100)
#: From so many epochs on, a few hundredths of the training already tell something.
_LONG_TRAINING = 100
_LONG_FIRST_FOLD = (4, 12, 50, 100)


def report_steps(learner: Learner, folds: int) -> list[int]:
    """A few within the first fold, then the end of each fold. The trial's own end needs none."""
    _, epochs = learner.one_pass()
    first_fold = _LONG_FIRST_FOLD if epochs >= _LONG_TRAINING else _FIRST_FOLD
    return [*first_fold, *(STEPS_PER_FOLD * fold for fold in range(2, folds + 1))][:-1]


class _Reports:
    """What one trial reports: at checkpoints if it has a pruner and its learner can pause, or else after each fold."""

    def __init__(self, trial: TrialLike | None, learner: Learner, folds: int, *, can_pause: bool) -> None:
        """`learner` is the untuned one, so that all trials have the same steps."""
        self._trial, self._folds = trial, folds
        has_pruner = getattr(trial, "early_reports", False)  # a caller's own trial need not say
        self._steps = report_steps(learner, folds) if can_pause and has_pruner else []

    def checkpoints(self, fold: int, error_of: Callable[[Predict], float]) -> list[Checkpoint]:
        """`fold` counts from 0."""
        before = fold * STEPS_PER_FOLD
        return [
            Checkpoint((step - before) / STEPS_PER_FOLD, functools.partial(self._report, step, error_of))
            for step in self._steps
            if before < step <= before + STEPS_PER_FOLD
        ]

    def after_fold(self, fold: int, error: float) -> None:
        if self._trial is not None and not self._steps and fold + 1 < self._folds:
            self._trial.report(fold + 1, error)

    def _report(self, step: int, error_of: Callable[[Predict], float], predict: Predict) -> None:
        assert self._trial is not None
        self._trial.report(step, error_of(predict))


class ValidationError(PipelineObjective):
    """The RMSE of rolling-origin forecasts of the training period's second half, in the flow's unit, over all leads.

    Every trial trains from the objective's one seed, so that trials differ by their parameters and not by luck.
    Under a pruner, a network also reports while it trains, by forecasting all the folds that are still to come.
    Otherwise the error so far is reported after each fold but the last.
    """

    name: ClassVar[str] = "validation-error"
    measure: ClassVar[str] = "validation RMSE"
    meaning: ClassVar[str] = (
        "the RMSE of forecasts of validation periods within the training period, in the flow's unit. Lower is better"
    )
    trains: ClassVar[bool] = True
    _windows: windows.Remembered | None = None

    def settings(self) -> JsonObject:
        return {"lead": self.lead, "seed": self.seed, **self.pipeline.to_json()}

    @property
    def reports_early(self) -> bool:
        return self.pipeline.can_pause

    @property
    def uses_gpu(self) -> bool:
        return self.pipeline.learner.uses_gpu

    def prepare(self) -> None:
        """Decompose every window now, if no parameter affects that. The windows then travel to each worker."""
        self.pipeline.learner.warm_up()  # a library that cannot load is better reported here than by every trial
        tuned = [field_path(name, self._paths) for name in self.space]
        if not (self.pipeline.decomposes and keeps_windows(tuned)):
            return
        spec = PipelineSpec(self.pipeline)
        features_for = spec.feature_fitter(self.training, self._task.fit_options())
        for start, end in fold_spans(self.training, spec.folds):
            features_for(self.training.head(start)).components(self.training, np.arange(end))
        self._windows = windows.remembered(self.pipeline.decomposition)

    def warm_up(self) -> None:
        self.pipeline.learner.warm_up()
        windows.remember(self._windows or {})

    def __call__(self, params: Config, trial: TrialLike | None = None) -> float:
        spec = PipelineSpec(self.pipeline_at(params))
        options = self._task.fit_options("cpu" if trial is None else trial.device)
        reports = _Reports(trial, self.pipeline.learner, spec.folds, can_pause=self.reports_early)
        features_for = spec.feature_fitter(self.training, options)
        folds: list[Hindcast] = []
        for index, (start, end) in enumerate(fold_spans(self.training, spec.folds)):
            past = self.training.head(start)
            features = features_for(past)
            error_of = functools.partial(_previewed_rmse, folds, Preview(features, self.training, start, self.lead))
            member = PipelineMember.fit(features, past, options, reports.checkpoints(index, error_of))
            folds.append(Hindcast.of(member, self.training.head(end), start))
            reports.after_fold(index, Hindcast.joined(folds).rmse())
        return Hindcast.joined(folds).rmse()


def _previewed_rmse(finished: list[Hindcast], preview: Preview, predict: Predict) -> float:
    return Hindcast.joined([*finished, preview.hindcast(predict)]).rmse()


class LstmError(ValidationError):
    """An LSTM's size, learning rate, weight decay and lags, scored by rolling-origin validation error.

    With `modes`, its inputs are the causal VMD components of the flow.
    """

    name: ClassVar[str] = "lstm-error"

    def __init__(
        self,
        data: object,
        *,
        test: TestPeriod = DEFAULT_TEST,
        lead: int = 1,
        seed: int = 0,
        modes: int | None = None,
        alpha: float = 2000.0,
    ) -> None:
        record = as_record(data)
        # A daily record has thirty times the samples, and needs fewer passes over them.
        learner = Lstm() if record.spacing.months else Lstm(epochs=10, batch_size=256, shortcut=True)
        pipeline = Pipeline(
            decomposition=Undecomposed() if modes is None else Vmd(modes=modes, alpha=alpha), learner=learner
        )
        task = screened_task(ForecastTask(record=record, test=test, lead=lead, seed=seed))
        super().__init__(task, pipeline, {**Lstm.ranges, "lags": Int(2, 24)})

    def weight_count(self, params: Config) -> int:
        """The size of the network that these parameters give."""
        spec = PipelineSpec(self.pipeline_at(params))
        features = spec.feature_fitter(self.training, self._task.fit_options())(self.training)
        samples = features.samples(self.training, np.array([len(self.training) - 1]), self.lead)
        assert isinstance(spec.pipeline.learner, Lstm)
        return spec.pipeline.learner.weight_count(Shape.of(samples, self.lead))


class LstmTradeOff:
    """The parameters of lstm-error, scored by that error and by the number of the network's weights."""

    name: ClassVar[str] = "lstm-trade-off"
    repeats_exactly: ClassVar[bool] = True
    direction = ("minimize", "minimize")
    measures = ("validation RMSE", "weights")

    def __init__(
        self,
        data: object,
        *,
        test: TestPeriod = DEFAULT_TEST,
        lead: int = 1,
        seed: int = 0,
        modes: int | None = None,
        alpha: float = 2000.0,
    ) -> None:
        self._error = LstmError(data, test=test, lead=lead, seed=seed, modes=modes, alpha=alpha)
        self.space, self.identity = self._error.space, self._error.identity

    def warm_up(self) -> None:
        self._error.warm_up()

    def __call__(self, params: Config, trial: TrialLike | None = None) -> tuple[float, int]:
        return self._error(params, trial), self._error.weight_count(params)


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
    """The RMSE of rolling-origin forecasts of one component, on the transformed scale."""

    name: ClassVar[str] = "component-error"
    repeats_exactly: ClassVar[bool] = True
    value_info: ClassVar[JsonObject] = {
        "measure": ValidationError.measure,
        "meaning": "the RMSE of validation forecasts of one component. Lower is better",
    }
    space: dict[str, Parameter]
    identity: JsonObject
    learner: Learner
    seed: int
    folds: list[_Fold]

    @property
    def reports_early(self) -> bool:
        return self.learner.can_pause

    @property
    def uses_gpu(self) -> bool:
        return self.learner.uses_gpu

    def warm_up(self) -> None:
        self.learner.warm_up()

    def __call__(self, params: Config, trial: TrialLike | None = None) -> float:
        learner = replace(self.learner, **learner_settings(params))
        device = "cpu" if trial is None else trial.device
        reports = _Reports(trial, self.learner, len(self.folds), can_pause=self.reports_early)
        errors: list[Array] = []
        for index, fold in enumerate(self.folds):
            pauses = reports.checkpoints(index, functools.partial(_previewed_component_rmse, errors, fold))
            state = fit_component(learner, fold.past, fold.past_targets, self.seed, device, pauses)
            errors.append(predict_component(learner, state, fold.held_out) - fold.held_out_targets)
            reports.after_fold(index, _rmse(errors))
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
    for component, targets in enumerate(component_targets(features, record, origins, lead)):
        own = component_samples(features, samples, component)
        seen = np.where(positions < start, targets, np.nan)
        folds.append(
            _Fold(own.rows(past), seen[past], own.rows(held_out), targets[held_out], own.rows(~past), targets[~past])
        )
    return folds


def _previewed_component_rmse(finished: list[Array], fold: _Fold, predict: Predict) -> float:
    return _rmse([*finished, predict(fold.rest) - fold.rest_targets])


def _rmse(errors: list[Array]) -> float:
    return float(np.sqrt(np.nanmean(np.concatenate(errors) ** 2)))
