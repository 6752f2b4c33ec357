"""What `update` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field

import pandas as pd

from hydrotune._support.files import JsonObject
from hydrotune._support.tables import json_rows
from hydrotune.models.exports.files import Export
from hydrotune.models.exports.forecast import Forecast
from hydrotune.models.held_rows import HeldRow
from hydrotune.models.model import Model
from hydrotune.series.record import Record


@dataclass(frozen=True, eq=False)
class Update:
    """The outcome of `update`, for one model."""

    model: Model
    #: The data as they were read, in the model's unit.
    data: Record
    #: How many flows are new, and how many stored ones the data changed.
    added: int
    revised: int
    #: The forecasts that the new flows settle.
    settled: pd.DataFrame
    #: By lead, the scores of every forecast settled since the model was made.
    scores: pd.DataFrame
    forecast: pd.DataFrame
    #: As `Model.total` and `Model.traces` give them, if they were asked for.
    total: pd.DataFrame | None = None
    traces: pd.DataFrame | None = None
    #: The last three again, with the gauge, the unit, the issue date and the warnings.
    next_forecast: Forecast | None = field(default=None, kw_only=True)
    #: The rows of these data that were not stored. `Model.held` also has those of earlier updates.
    held: Sequence[HeldRow] = field(default=(), kw_only=True)
    #: Whether the latest errors are beyond validation's.
    drifted: bool = field(default=False, kw_only=True)
    undone: bool = field(default=False, kw_only=True)

    @property
    def status(self) -> str:
        if self.held:
            return "held"
        return "undone" if self.undone else "done"

    def summary(self) -> JsonObject:
        return {
            "status": self.status,
            **({} if self.next_forecast is None else self.next_forecast.summary()),
            "data": self.data.summary(),
            "added": self.added,
            "revised": self.revised,
            "held": [asdict(row) for row in self.held],
            "drifted": self.drifted,
            "settled": json_rows(self.settled),
            "scores": json_rows(self.scores),
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class GaugeUpdates:
    """The outcome of `update` on a run of several gauges."""

    updates: Mapping[str, Update]
    #: Why each of the other gauges failed. Their models are as they were.
    failures: Mapping[str, str]

    @property
    def table(self) -> pd.DataFrame:
        """The next forecasts: a row for each gauge and lead, as in the CSV file."""
        return export_of(self).table()

    def summary(self) -> JsonObject:
        return export_of(self).run_document([each.summary() for each in self.updates.values()])


def export_of(outcome: Update | GaugeUpdates) -> Export:
    if isinstance(outcome, Update):
        return Export(_forecasts([outcome]))
    return Export(_forecasts(list(outcome.updates.values())), is_run=True, failures=outcome.failures)


def _forecasts(updates: Sequence[Update]) -> list[Forecast]:
    return [each.next_forecast for each in updates if each.next_forecast is not None]
