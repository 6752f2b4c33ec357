"""Where a model came from, and so which part of a record it has seen and which it sets aside."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from hydrotune._support.files import JsonObject
from hydrotune.forecasting.screening import position_of
from hydrotune.forecasting.task import tuned_until
from hydrotune.models.record_files import DateText
from hydrotune.series.record import Record, steps_to
from hydrotune.series.suspects import Suspect, all_suspects, without_wrong_values


@dataclass(frozen=True, kw_only=True)
class Metadata:
    """What `Model.about` holds. Users get it as a dict, and may add keys of their own."""

    recipe: str = ""
    quick: bool = False
    seed: int = 0
    #: The values that were tuned or given, by name.
    params: JsonObject = field(default_factory=dict)
    #: `ForecastTask.data_identity()` of its run.
    data: dict[str, str] = field(default_factory=dict)
    #: Why its scores may not be forecast skill.
    warning: str = ""
    verdict: str = ""
    #: Rows of scores.csv.
    scores: list[JsonObject] = field(default_factory=list)
    #: The last date that the members were trained on. Empty means the whole history.
    trained_until: DateText | Literal[""] = ""
    #: Whether `update` has added to the history.
    updated: bool = False
    #: Whether values that are likely wrong are treated as missing.
    sets_aside_suspects: bool = True
    #: The dates of the suspicious values that its run named.
    suspects: list[str] = field(default_factory=list)
    #: The first date after a break in the regime. Nothing earlier is used.
    regime_start: DateText | Literal[""] = ""
    #: Whether training again follows a break, and the date up to which it follows none.
    follows_break: bool = True
    ignores_breaks_until: str = ""
    #: The dates of doubtful rows that `update` was forced to store. They are not suspected again.
    confirmed: list[str] = field(default_factory=list)
    #: `worst_mean_error` of its validation.
    worst_validation_error: float | None = None

    def check_against(self, history: Record) -> None:
        if steps_to(history, self._training_end(history)) < 0:
            raise ValueError("trained_until lies before the history")
        self.seen_until(history)  # reads the dates in `data`

    def training_period(self, history: Record) -> Record:
        """The part of the model's history that its members were trained on."""
        return history.head(self.steps_trained_on(history, history))

    def suspects_in(self, record: Record, history: Record) -> list[Suspect]:
        """Those after the model's training are judged by their past, and then by the next flow."""
        found = all_suspects(record, self.steps_trained_on(record, history))
        return [suspect for suspect in found if suspect.date not in self.confirmed]

    def steps_trained_on(self, record: Record, history: Record) -> int:
        return position_of(record, str(self._training_end(history))) + 1

    def screened(self, record: Record, suspects: Sequence[Suspect]) -> Record:
        """`record` as the members get it. It ends where it did, but may start later."""
        return self.in_regime(without_wrong_values(record, suspects) if self.sets_aside_suspects else record)

    def in_regime(self, record: Record) -> Record:
        start = position_of(record, self.regime_start)
        return record.since(start) if start < len(record) else record

    def follows(self, break_date: str) -> bool:
        return self.follows_break and break_date > self.ignores_breaks_until

    def seen_until(self, history: Record) -> np.datetime64:
        """The last date that went into the model, in training or in tuning."""
        trained, tuned = self._training_end(history), tuned_until(self.data)
        return max(trained, np.datetime64(tuned, "s")) if tuned else trained

    def _training_end(self, history: Record) -> np.datetime64:
        return np.datetime64(self.trained_until or history.dates[-1], "s")
