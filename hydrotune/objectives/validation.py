"""The validation error of a forecaster."""

from typing import Any, ClassVar

from hydrotune.decomposition.methods import Undecomposed, Vmd
from hydrotune.forecasting.learners.networks import Lstm
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.forecasting.validation import FOLDS, Hindcast, validation_folds
from hydrotune.objectives.base import PipelineObjective
from hydrotune.search_spaces import Config, Int
from hydrotune.series import as_record
from hydrotune.series.split import DEFAULT_TEST, TestPeriod


class ValidationError(PipelineObjective):
    """The RMSE of rolling-origin forecasts of the training period's second half, in the flow's unit, over all leads.

    Every trial trains from the objective's one seed, so that trials differ by their parameters and not by luck.
    The error so far is reported after each fold but the last, for a pruner.
    """

    name: ClassVar[str] = "validation-error"
    measure: ClassVar[str] = "validation RMSE"

    def settings(self) -> dict[str, Any]:
        return {"lead": self.lead, "seed": self.seed, **self.pipeline.to_json()}

    def warm_up(self) -> None:
        self.pipeline.learner.warm_up()

    def __call__(self, params: Config, trial: Any = None) -> float:
        device = "cpu" if trial is None else trial.device
        folds = []
        for fold in validation_folds(self.pipeline_at(params), self.training, self.lead, seed=self.seed, device=device):
            folds.append(fold)
            if trial is not None and len(folds) < FOLDS:
                trial.report(len(folds), Hindcast.joined(folds).rmse())
        return Hindcast.joined(folds).rmse()


class LstmError(ValidationError):
    """An LSTM's size, learning rate, weight decay and lags, scored by rolling-origin validation error.

    With `modes`, its inputs are the causal VMD components of the flow.
    """

    name: ClassVar[str] = "lstm-error"

    def __init__(
        self,
        data: Any,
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
        super().__init__(record, pipeline, {**Lstm.ranges, "lags": Int(2, 24)}, test=test, lead=lead, seed=seed)
