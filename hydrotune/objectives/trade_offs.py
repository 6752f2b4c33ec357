"""Objectives with two values, which pull in opposite directions."""

import math
from typing import ClassVar

from hydrotune.objectives.base import TrialLike
from hydrotune.objectives.entropy import VmdEntropy
from hydrotune.objectives.validation import LstmError
from hydrotune.search_spaces import Config
from hydrotune.series.split import DEFAULT_TEST, TestPeriod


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
