"""The validation error of a forecaster."""

import functools
from typing import ClassVar

import numpy as np

from hydrotune._support.files import JsonObject
from hydrotune.decomposition import windows
from hydrotune.decomposition.methods import Undecomposed, Vmd
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.learners.base import Predict, may_use_gpu
from hydrotune.forecasting.learners.networks import Lstm, Shape
from hydrotune.forecasting.members.base import FitOptions
from hydrotune.forecasting.members.pipeline_member import PipelineMember, PipelineSpec, Preview
from hydrotune.forecasting.pipeline import Pipeline, field_path, keeps_windows
from hydrotune.forecasting.task import ForecastTask
from hydrotune.forecasting.validation import fold_spans, validation_folds
from hydrotune.objectives.base import PipelineObjective, TrialLike, screened_task
from hydrotune.objectives.early_reports import EarlyReports, wants_early_reports
from hydrotune.readers import as_record
from hydrotune.search_spaces import Config, Int
from hydrotune.series.split import DEFAULT_TEST, TestPeriod


class ValidationError(PipelineObjective):
    """The RMSE of rolling-origin forecasts of the training period's second half, in the flow's unit, over all leads.

    Every trial trains from the objective's one seed, so that trials differ by their parameters and not by luck.
    Under a pruner, a network also reports while it trains, by forecasting all the folds that are still to come.
    Otherwise the error so far is reported after each fold but the last.
    """

    name: ClassVar[str] = "validation-error"
    measure: ClassVar[str] = "validation RMSE"
    trains: ClassVar[bool] = True
    _windows: windows.Remembered | None = None

    def settings(self) -> JsonObject:
        return {"lead": self.lead, "seed": self.seed, **self.pipeline.to_json()}

    @property
    def reports_early(self) -> bool:
        return self.pipeline.can_pause

    @property
    def uses_gpu(self) -> bool:
        return may_use_gpu(self.pipeline.learner)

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
        if trial is not None and wants_early_reports(trial) and self.reports_early:
            return self._reporting_early(spec, options, EarlyReports(trial, self.pipeline.learner, spec.folds))
        folds = []
        for fold in validation_folds(spec, self.training, options):
            folds.append(fold)
            if trial is not None and len(folds) < spec.folds:
                trial.report(len(folds), Hindcast.joined(folds).rmse())
        return Hindcast.joined(folds).rmse()

    def _reporting_early(self, spec: PipelineSpec, options: FitOptions, reports: EarlyReports) -> float:
        features_for = spec.feature_fitter(self.training, options)
        folds: list[Hindcast] = []
        for index, (start, end) in enumerate(fold_spans(self.training, spec.folds)):
            past = self.training.head(start)
            features = features_for(past)
            error_of = functools.partial(_previewed_rmse, folds, Preview(features, self.training, start, self.lead))
            member = PipelineMember.fit(features, past, options, reports.checkpoints(index, error_of))
            folds.append(Hindcast.of(member, self.training.head(end), start))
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
