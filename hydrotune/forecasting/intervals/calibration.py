"""An interval method fitted for each lead, with the correlations of the errors across leads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Array
from hydrotune._support.parts import State, nest, unnest
from hydrotune.errors import InputError
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.intervals import Intervals, Situation
from hydrotune.forecasting.intervals.joint import fit_correlations, months_of
from hydrotune.series.record import Record, flow_floor

_FEWEST_ERRORS = 10
_RANK_LEVELS = ((np.arange(200) + 0.5) / 200).tolist()


@dataclass(frozen=True)
class Calibration:
    method: Intervals
    state: State

    @classmethod
    def fit(cls, method: Intervals, validation: Hindcast, training: Record) -> "Calibration":
        known = ~np.isnan(validation.observed)
        state = {"floor": flow_floor(training), "count": known.sum(axis=0).min()}
        for h, rows in enumerate(known.T):
            if rows.sum() < _FEWEST_ERRORS:
                raise InputError(
                    f"Too little is left between the gaps to calibrate intervals at lead {h + 1}. Shorten the lead."
                )
            state |= nest(str(h), method.fit(validation.observed[rows, h], _situation(training, validation, h, rows)))
        return cls(method, state)

    def with_joint_errors(self, validation: Hindcast, training: Record) -> "Calibration":
        if validation.forecast.shape[1] == 1:
            return self
        ranks = np.empty_like(validation.observed)
        for h, observed in enumerate(validation.observed.T):
            flows = self.quantiles(training, validation, h, _RANK_LEVELS)
            # A dry day ties with many quantiles, and takes their middle.
            under = ((flows < observed).sum(axis=0) + (flows <= observed).sum(axis=0)) / 2
            ranks[:, h] = np.where(np.isnan(observed), np.nan, (under + 0.5) / (len(flows) + 1))
        correlations = fit_correlations(ranks, months_of(training, validation.origins))
        return replace(self, state=self.state | {"correlations": correlations})

    def with_fallback(self, fallback: "Calibration") -> "Calibration":
        return replace(self, state=self.state | nest("fallback", fallback.state))

    def with_outlook_doubt(self, doubt: Array) -> "Calibration":
        return replace(self, state=self.state | {"outlook_doubt": doubt})

    @property
    def correlations(self) -> Array | None:
        """(months, lead, lead). None at one lead, and in a model of format 1."""
        return self.state.get("correlations")

    @property
    def fallback(self) -> "Calibration":
        """For forecasts that lack their coming weather. Only a model with known drivers has one."""
        return Calibration(self.method, unnest("fallback", self.state))

    @property
    def outlook_doubt(self) -> Array | None:
        """At each lead, how far the outlooks' errors move the intervals towards the fallback's, which is at 1.

        None if there were no outlooks, so that the intervals leave their errors out.
        """
        return self.state.get("outlook_doubt")

    @property
    def error_count(self) -> int:
        """How many errors it learned from. 0 if that is not known."""
        return int(self.state.get("count", len(self.state_at(1).get("errors", ()))))

    def state_at(self, lead: int) -> State:
        """What the method learned for one lead, counted from 1."""
        return unnest(str(lead - 1), self.state)

    def quantiles(self, record: Record, hindcast: Hindcast, h: int, levels: Sequence[float]) -> Array:
        """Of the lead `h`, counted from 0: (levels, origins)."""
        flows = self.method.quantiles(self.state_at(h + 1), _situation(record, hindcast, h, slice(None)), levels)
        return np.maximum(flows, self.state["floor"])


def _situation(record: Record, hindcast: Hindcast, h: int, rows: NDArray[np.bool_] | slice) -> Situation:
    origins = hindcast.origins[rows]
    return Situation(hindcast.forecast[rows, h], record.seasons_at(origins + h + 1), record.latest_flows()[origins])
