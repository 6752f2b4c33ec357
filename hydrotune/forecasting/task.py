"""What is to be forecast, and what may be seen while learning to."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hydrotune._support.arrays import Indices
from hydrotune._support.checks import refuse_unknown, whole_number
from hydrotune.errors import InputError
from hydrotune.forecasting.features.sources import ComponentSource, WholeSeries, Windowed
from hydrotune.forecasting.members.base import FitOptions
from hydrotune.forecasting.protocols import (
    CAUSAL,
    OBSERVED_WEATHER,
    OBSERVED_WEATHER_WARNING,
    WHOLE_SERIES,
    WHOLE_SERIES_WARNING,
)
from hydrotune.forecasting.weather import for_training
from hydrotune.series.record import Record
from hydrotune.series.split import DEFAULT_TEST, TestPeriod, training_length

_FEWEST_VALUES = 72
#: By protocol, the source of components for a full record.
_SOURCES: dict[str, Callable[[Record], ComponentSource]] = {CAUSAL: lambda _: Windowed(), WHOLE_SERIES: WholeSeries}


@dataclass(frozen=True, eq=False, kw_only=True)
class ForecastTask:
    """Fits are handed `training` and `fit_options`, never the task, so they cannot reach its test period."""

    record: Record
    test: TestPeriod = DEFAULT_TEST
    lead: int = 1
    seed: int = 0
    protocol: str = CAUSAL
    #: The last date that went into parameters taken from elsewhere. Empty if there are none.
    given_until: str = ""

    def __post_init__(self) -> None:
        refuse_unknown("protocol", [self.protocol], _SOURCES)
        object.__setattr__(self, "lead", whole_number("lead", self.lead, least=1))
        object.__setattr__(self, "seed", whole_number("seed", self.seed, least=0))

    @functools.cached_property
    def training(self) -> Record:
        return for_training(self.record.head(training_length(self.record, self.test)), self.lead)

    @functools.cached_property
    def tested(self) -> Record:
        """The record as the test period's forecasts get it."""
        return replace(self.record, hindsight=self.uses_observed_weather)

    @property
    def uses_observed_weather(self) -> bool:
        return bool(self.record.known) and self.record.outlooks is None

    @property
    def label(self) -> str:
        """The protocol that its scores and predictions carry."""
        return OBSERVED_WEATHER if self.is_causal and self.uses_observed_weather else self.protocol

    @property
    def source(self) -> ComponentSource:
        """The one place where the protocol is chosen."""
        return _SOURCES[self.protocol](self.record)

    @property
    def is_causal(self) -> bool:
        return self.protocol == CAUSAL

    @property
    def training_end(self) -> str:
        return self.record.label(len(self.training) - 1)

    @property
    def test_start(self) -> str:
        return self.record.label(len(self.training))

    @property
    def test_origins(self) -> Indices:
        return np.arange(len(self.training) - 1, len(self.record) - 1)

    @property
    def given_saw_test_period(self) -> bool:
        """Judged by dates alone: a longer file of this gauge, or its neighbour's, holds the same floods."""
        return bool(self.given_until) and bool(np.datetime64(self.given_until) >= np.datetime64(self.test_start))

    @property
    def warning(self) -> str:
        """Why the test scores may not be forecast skill. Empty if they are."""
        if not self.is_causal:
            return WHOLE_SERIES_WARNING
        reasons = [OBSERVED_WEATHER_WARNING] if self.uses_observed_weather else []
        if self.given_saw_test_period:
            reasons.append(
                f"The given parameters were tuned on data up to {self.given_until}, inside this run's test period, "
                "so its scores may flatter."
            )
        return " ".join(reasons)

    def fit_options(self, device: str = "cpu") -> FitOptions:
        return FitOptions(lead=self.lead, seed=self.seed, source=self.source, device=device)

    def data_identity(self) -> dict[str, str]:
        """What a stored study, run or model records of the data that it was tuned on."""
        identity = {"checksum": self.record.checksum(), "training_end": self.training_end}
        if self.given_saw_test_period:
            identity["tuned_until"] = self.given_until
        return identity

    def require_trainable(self) -> None:
        """Refuse a training period from which no forecaster can be validated."""
        training = self.training
        needed = max(_FEWEST_VALUES, math.floor(training.spacing.per_year), 6 * self.lead + 24)
        if training.count < needed:
            gaps = " between its gaps" if training.count < len(training) else ""
            raise InputError(
                f"The record is too short: its training period has {training.count} {training.step} values{gaps}, "
                f"and at least {needed} are needed. Use a longer record, or a shorter test period or lead."
            )
        if np.nanmin(training.values) == np.nanmax(training.values):
            raise InputError(
                f"The series {training.column!r} is constant ({np.nanmin(training.values):g}) throughout its training "
                "period, so there is nothing to learn. Check the file and the column."
            )

    def require_scorable(self) -> None:
        at_longest_lead = self.record.values[len(self.training) + self.lead - 1 :]
        if np.count_nonzero(~np.isnan(at_longest_lead)) < 2:
            raise InputError(
                f"The test period holds too few flows to score a lead of {self.lead}. Lengthen it with --test."
            )


def tuned_until(data_identity: object) -> str:
    """The last date that went into what was stored with a task's `data_identity`. Empty for anything else."""
    if not isinstance(data_identity, dict):
        return ""
    return data_identity.get("tuned_until") or data_identity.get("training_end", "")
