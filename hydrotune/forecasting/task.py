"""What is to be forecast, and what may be seen while learning to."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import refuse_unknown, whole_number
from hydrotune._support.files import JsonObject
from hydrotune.errors import InputError
from hydrotune.forecasting import protocols
from hydrotune.forecasting.hindcast import observed_after
from hydrotune.forecasting.members.base import FitOptions, Pretrained, kinds_for_regime, pretrained_kinds
from hydrotune.forecasting.members.features import ComponentSource
from hydrotune.forecasting.members.pipeline_member import PipelineMember
from hydrotune.forecasting.protocols import CAUSAL, WHOLE_SERIES
from hydrotune.forecasting.screening import Screening, position_of
from hydrotune.forecasting.weather import for_training
from hydrotune.series.breaks import Break, find_break
from hydrotune.series.record import DEFAULT_TEST, Record, TestPeriod, training_length
from hydrotune.series.suspects import Suspect, all_suspects, without_wrong_values

#: With fewer, not even the baselines can be fitted.
_FEWEST_AFTER_BREAK = 18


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
    #: Which donor of which pretrained member this river is, if that has learned from its test period.
    donor: str = ""
    screening: Screening = field(default_factory=Screening)

    def __post_init__(self) -> None:
        refuse_unknown("protocol", [self.protocol], (CAUSAL, WHOLE_SERIES))
        object.__setattr__(self, "lead", whole_number("lead", self.lead, least=1))
        object.__setattr__(self, "seed", whole_number("seed", self.seed, least=0))

    @functools.cached_property
    def suspects(self) -> list[Suspect]:
        """One in the test period is judged by its past, and then by the next flow."""
        return all_suspects(self.record, self._split)

    @functools.cached_property
    def regime_break(self) -> Break | None:
        """In the training period."""
        return find_break(self._credible.head(self._split))

    @functools.cached_property
    def later_break(self) -> Break | None:
        """In the test period. Only the model that is trained again on the whole record can follow it."""
        found = find_break(self._credible)
        return found if found is not None and position_of(self.record, found.date) >= self._split else None

    @property
    def regime_start(self) -> str:
        """The first date that is used. Empty if that is the record's own."""
        if not self.screening.follows_break or self.regime_break is None:
            return ""
        after = self._trusted.head(self._split).since(position_of(self.record, self.regime_break.date))
        return self.regime_break.date if after.count >= _FEWEST_AFTER_BREAK + self.lead - 1 else ""

    @functools.cached_property
    def training(self) -> Record:
        return for_training(self._screened.head(len(self._screened) - (len(self.record) - self._split)), self.lead)

    @functools.cached_property
    def tested(self) -> Record:
        """The record as the test period's forecasts get it. It starts where `training` does.

        A suspect is in it or not by the verdict of its own date.
        """
        return replace(self._screened, hindsight=self.uses_observed_weather)

    @property
    def test_flows(self) -> Array:
        """What followed each test origin, suspects and all: (origins, lead)."""
        return observed_after(self.record, np.arange(self._split - 1, len(self.record) - 1), self.lead)

    @property
    def uses_observed_weather(self) -> bool:
        return bool(self.record.known) and self.record.outlooks is None

    @property
    def label(self) -> str:
        """The protocol that its scores and predictions carry."""
        if self.is_causal and (self.given_saw_test_period or self.donor):
            return protocols.IN_SAMPLE
        return protocols.OBSERVED_WEATHER if self.is_causal and self.uses_observed_weather else self.protocol

    @property
    def source(self) -> ComponentSource:
        """The one place where the protocol is chosen."""
        return ComponentSource(whole_series=None if self.is_causal else self._screened)

    @property
    def is_causal(self) -> bool:
        return self.protocol == CAUSAL

    @property
    def training_end(self) -> str:
        return self.record.label(self._split - 1)

    @property
    def test_start(self) -> str:
        return self.record.label(self._split)

    @property
    def test_origins(self) -> Indices:
        """Positions in `tested`."""
        return np.arange(len(self.training) - 1, len(self.tested) - 1)

    def settled(self, kinds: Sequence[type[Pretrained]] = ()) -> "ForecastTask":
        """With the whole record, if too little follows its break for a pipeline, and for any of `kinds`."""
        if not self.regime_start or self.suits_pipelines or any(map(self.suffices_for, kinds)):
            return self
        return replace(self, screening=replace(self.screening, follows_break=False))

    def with_donor_among(self, kinds: Sequence[type[Pretrained]]) -> "ForecastTask":
        """For a recipe that has members of these kinds."""
        for kind in kinds:
            if gauge := kind.donor_seen_from(self.record, self._split):
                return replace(self, donor=f"{gauge}, a donor of {kind.title}")
        return self

    @property
    def given_saw_test_period(self) -> bool:
        """Judged by dates alone: a longer file of this gauge, or its neighbour's, holds the same floods."""
        return bool(self.given_until) and bool(np.datetime64(self.given_until) >= np.datetime64(self.test_start))

    @property
    def warning(self) -> str:
        """Why the test scores may not be forecast skill. Empty if they are."""
        if not self.is_causal:
            return protocols.WHOLE_SERIES_WARNING
        reasons = [protocols.OBSERVED_WEATHER_WARNING] if self.uses_observed_weather else []
        if self.given_saw_test_period:
            reasons.append(
                f"Protocol in-sample: the given parameters were tuned on data up to {self.given_until}, inside this "
                "run's test period, so its scores may flatter."
            )
        if self.donor:
            reasons.append(
                f"Protocol in-sample: this river is {self.donor}, which learned from "
                "years of this run's test period, so its scores may flatter."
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

    @property
    def suits_pipelines(self) -> bool:
        """Whether a forecaster can be trained and validated on this record alone."""
        return self.training.count >= PipelineMember.fewest_flows(self.record, self.lead)

    def suffices_for(self, kind: type[Pretrained]) -> bool:
        """Whether that can forecast it without other members."""
        return self.record.head(self._split).count >= kind.fewest_flows(self.record, self.lead)

    def require_trainable(self, kinds: Sequence[type[Pretrained]] = ()) -> None:
        """Refuse a training period from which neither a pipeline nor any of `kinds` can be validated."""
        training = self.training
        if not (self.suits_pipelines or any(map(self.suffices_for, kinds))):
            raise InputError(self._why_too_short(kinds))
        if np.nanmin(training.values) == np.nanmax(training.values):
            raise InputError(
                f"The series {training.column!r} is constant ({np.nanmin(training.values):g}) throughout its training "
                "period, so there is nothing to learn. Check the file and the column."
            )

    def require_scorable(self) -> None:
        at_longest_lead = self.record.values[self._split + self.lead - 1 :]
        if np.count_nonzero(~np.isnan(at_longest_lead)) < 2:
            raise InputError(
                f"The test period holds too few flows to score a lead of {self.lead}. Lengthen it with --test."
            )

    def _why_too_short(self, kinds: Sequence[type[Pretrained]]) -> str:
        training = self.training
        for_pipelines = PipelineMember.fewest_flows(training, self.lead)
        needed = min([for_pipelines, *(kind.fewest_flows(training, self.lead) for kind in kinds)])
        gaps = " between its gaps" if training.count < len(training) else ""
        hints = [f" {kind.short_record_hint}" for kind in pretrained_kinds().values() if kind.suits(training)]
        hint = "".join(hints) if needed == for_pipelines else ""
        return (
            f"The record is too short: its training period has {training.count} {training.step} values{gaps}, "
            f"and at least {needed} are needed. Use a longer record, or a shorter test period or lead.{hint}"
        )

    @functools.cached_property
    def _split(self) -> int:
        return training_length(self.record, self.test)

    @functools.cached_property
    def _credible(self) -> Record:
        """Breaks are sought without the likely errors, even where fits keep them."""
        return without_wrong_values(self.record, self.suspects, at_first_sight=True)

    @property
    def _trusted(self) -> Record:
        return self._credible if self.screening.sets_aside_suspects else self.record

    @functools.cached_property
    def _screened(self) -> Record:
        return self._trusted.since(position_of(self.record, self.regime_start))


def regime_to_follow(record: Record, lead: int) -> Break | None:
    """The record's last break, if what follows it suffices for a model's own members, or else for a pretrained one."""
    found = find_break(record)
    return found if found and kinds_for_regime(record.since(position_of(record, found.date)), lead) else None


def last_date_seen(objective_identity: JsonObject, record: Record) -> str:
    """By a study whose parameters are to be used on `record`. Empty if it is not of a river."""
    if objective_identity.get("protocol") == WHOLE_SERIES:
        # Such a study saw all of its record, and does not say where that ended.
        return record.label(len(record) - 1)
    return tuned_until(objective_identity.get("data"))


def tuned_until(data_identity: object) -> str:
    """The last date that went into what was stored with a task's `data_identity`. Empty for anything else."""
    if not isinstance(data_identity, dict):
        return ""
    return data_identity.get("tuned_until") or data_identity.get("training_end", "")
