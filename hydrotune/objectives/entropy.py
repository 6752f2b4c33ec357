"""The entropy of a decomposition."""

import math
from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import refuse_unknown
from hydrotune._support.files import JsonObject
from hydrotune.decomposition import envelope_entropy, permutation_entropy, sample_entropy
from hydrotune.decomposition.methods import Vmd
from hydrotune.forecasting.members.features import Scalers
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.forecasting.task import ForecastTask
from hydrotune.forecasting.transforms import Seasonal
from hydrotune.objectives.base import PipelineObjective, TrialLike, screened_task
from hydrotune.readers import as_record
from hydrotune.search_spaces import Config
from hydrotune.series.record import DEFAULT_TEST, TestPeriod

#: Up to this length, a fast decomposition and its entropies take milliseconds.
_BRIEF_STEPS = 5000
ENTROPIES: dict[str, Callable[[Array], float]] = {
    "sample": sample_entropy,
    "permutation": permutation_entropy,
    "envelope": envelope_entropy,
}


class DecompositionEntropy(PipelineObjective):
    """The entropy of the components of the whole training period, after the pipeline's transform.

    `combine` says how the components' entropies become one number:

    - "weighted": by share of variance, the residual included, so that hiding the noise there earns nothing.
    - "mean": of the modes. It favours few modes, and can leave most of the variance in the residual.
    - "min": of the modes. It runs to the most modes and the narrowest bands.

    Low entropy does not imply forecast skill.
    """

    name: ClassVar[str] = "entropy"
    measure: ClassVar[str] = "entropy"
    meaning: ClassVar[str] = (
        "the entropy of the components into which the training period's flow is split. Lower means more regular "
        "components, which need not forecast better"
    )
    trains: ClassVar[bool] = False
    uses_gpu: ClassVar[bool] = False

    def __init__(
        self,
        task: ForecastTask,
        pipeline: Pipeline,
        space: Mapping[str, object],
        *,
        entropy: str = "sample",
        combine: str = "weighted",
    ) -> None:
        refuse_unknown("entropy", [entropy], ENTROPIES)
        refuse_unknown("way to combine entropies", [combine], ["weighted", "mean", "min"])
        super().__init__(task, pipeline, space)
        self.entropy, self.combine = entropy, combine
        self._signal = self._signal_of(pipeline)

    @property
    def is_brief(self) -> bool:
        return self.pipeline.decomposition.is_fast and len(self._signal) < _BRIEF_STEPS

    def settings(self) -> JsonObject:
        return {
            "entropy": self.entropy,
            "combine": self.combine,
            "transform": self.pipeline.transform.to_json(),
            "decomposition": self.pipeline.decomposition.to_json(),
        }

    def warm_up(self) -> None:
        self({})

    def __call__(self, params: Config, trial: TrialLike | None = None) -> float:
        entropy, residual_share = self.with_residual_share(params)
        if trial is not None:
            trial.notes["residual_share"] = residual_share
        return entropy

    def with_residual_share(self, params: Config) -> tuple[float, float]:
        """The entropy, and the share of the variance that is left in the residual."""
        pipeline = self.pipeline_at(params)
        signal = self._signal if pipeline.transform == self.pipeline.transform else self._signal_of(pipeline)
        components = pipeline.decomposition.components(signal)
        return self._combined_entropy(components), float(components[-1].var() / signal.var())

    def _combined_entropy(self, components: Array) -> float:
        counts_residual = self.combine == "weighted" or len(components) == 1
        entropies = [self._entropy_of(row) for row in (components if counts_residual else components[:-1])]
        if self.combine == "weighted":
            variances = components.var(axis=1)
            return float((variances * entropies).sum() / variances.sum())
        return min(entropies) if self.combine == "min" else float(np.mean(entropies))

    def _signal_of(self, pipeline: Pipeline) -> Array:
        scalers = Scalers.fit(pipeline.transform, self.training.without_drivers())
        return scalers.signal(self._task.source.visible(self.training))

    def _entropy_of(self, component: Array) -> float:
        entropy = ENTROPIES[self.entropy](component)
        # Where sample entropy is undefined, the most that it could have been stands in.
        return entropy if math.isfinite(entropy) else math.log(len(component) ** 2 / 2)


class VmdEntropy(DecompositionEntropy):
    """VMD's number of modes (K) and bandwidth penalty (alpha), scored by the entropy of the flow's components.

    It decomposes what the recipe `vmd-lstm` does: the log flow, standardised by season.
    """

    name: ClassVar[str] = "vmd-entropy"

    def __init__(
        self, data: object, *, test: TestPeriod = DEFAULT_TEST, entropy: str = "sample", combine: str = "weighted"
    ) -> None:
        task = screened_task(ForecastTask(record=as_record(data), test=test))
        pipeline = Pipeline(transform=Seasonal(), decomposition=Vmd())
        super().__init__(task, pipeline, Vmd.ranges, entropy=entropy, combine=combine)


class VmdTradeOff:
    """VMD's K and alpha, scored by the mean entropy of the modes and by the error with which they rebuild the flow.

    Narrow modes are regular but leave much out. The error is the residual's standard deviation over the flow's.
    """

    name: ClassVar[str] = "vmd-trade-off"
    repeats_exactly: ClassVar[bool] = True
    direction = ("minimize", "minimize")
    measures = ("entropy of the modes", "reconstruction error")

    def __init__(self, data: object, *, test: TestPeriod = DEFAULT_TEST, entropy: str = "sample") -> None:
        self._entropy = VmdEntropy(data, test=test, entropy=entropy, combine="mean")
        self.space, self.identity = self._entropy.space, self._entropy.identity

    def warm_up(self) -> None:
        self._entropy.warm_up()

    def __call__(self, params: Config) -> tuple[float, float]:
        entropy, residual_share = self._entropy.with_residual_share(params)
        return entropy, math.sqrt(residual_share)
