"""A learner's inputs from a rainfall-runoff model: its flows, its recent errors, and its stores."""

from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.parts import State, nest, unnest
from hydrotune.forecasting.features.lead_table import at_every_lead, moving_average, recent_values
from hydrotune.forecasting.features.scalers import Scalers
from hydrotune.forecasting.origins import seasons_after
from hydrotune.forecasting.runoff.forcing import WARM_UP, Forcing
from hydrotune.forecasting.runoff.models import Gr4j, Runoff, Simulation
from hydrotune.hydrology.snow import full_cover_of
from hydrotune.series.record import Record

#: For how many days up to the date forecast the learner gets each row of `_stores`.
_DAYS_OF_STORES = (3, 2, 1, 1)
_ERROR_LAGS = 3
_ERROR_SPAN = 10


@dataclass(frozen=True)
class SimulatedInputs:
    model: Runoff
    state: State

    @classmethod
    def fit(cls, model: Runoff, training: Record) -> "SimulatedInputs":
        if not isinstance(model, Gr4j):
            return cls(model, {})
        forcing = model.forcing(training)
        weather = forcing.past(training)
        full_cover = full_cover_of(weather.precip[WARM_UP:], weather.temperature[WARM_UP:])
        simulation = model.simulate(weather, full_cover)
        stores = _stores(simulation)[:, WARM_UP:]
        deviations = stores.std(axis=1)
        state = {
            "full_cover": np.array(full_cover),
            "conversion": np.array(model.conversion(training.values, simulation.runoff.flow[WARM_UP:])),
            "offset": np.array(0.01 * np.nanmean(np.abs(training.values))),
            "centres": stores.mean(axis=1),
            # A basin that has hardly seen snow must not find its first snowfall thousands of deviations out.
            "deviations": np.maximum(deviations, 0.05 * np.maximum(np.ptp(stores, axis=1), 4)),
        }
        return cls(model, state | nest("forcing", forcing.state))

    def columns(self, scalers: Scalers, record: Record, origins: Indices, lead: int) -> list[Array]:
        """Each is (origins, lead), and holds nothing from after its date forecast."""
        if not isinstance(self.model, Gr4j):
            return []
        forcing, full_cover = Forcing(unnest("forcing", self.state)), float(self.state["full_cover"])
        past = self.model.simulate(forcing.past(record), full_cover)
        ahead = self.model.continued(past, origins, forcing.ahead(record, origins, lead), full_cover)
        flows = (self.state["conversion"] * flow for flow in (past.runoff.flow[WARM_UP:], ahead.runoff.flow))
        columns = self._flow_columns(scalers, record, origins, *flows)
        for row, (before, after) in enumerate(zip(_stores(past)[:, WARM_UP:], _stores(ahead), strict=True)):
            recent = recent_values(before, after, origins, _DAYS_OF_STORES[row])
            columns += [(values - self.state["centres"][row]) / self.state["deviations"][row] for values in recent]
        return columns

    def _flow_columns(
        self, scalers: Scalers, record: Record, origins: Indices, past: Array, ahead: Array
    ) -> list[Array]:
        """Differences on the flow's transformed scale. `past` and `ahead` are simulated, in the flow's unit."""
        lead = ahead.shape[1]
        seasons, seasons_ahead = record.seasons_at(np.arange(len(record))), seasons_after(record, origins, lead)
        observed, simulated = scalers.signal(record), scalers.scale(past, seasons)
        on_date, day_before, two_before = recent_values(simulated, scalers.scale(ahead, seasons_ahead), origins, 3)
        change = on_date - simulated[origins, None]

        # Two ways to start the simulation from the gauged flow.
        gauged, offset = scalers.unscale(observed, seasons), self.state["offset"]
        by_ratio = ahead * ((gauged + offset) / (np.abs(past) + offset))[origins, None]
        by_difference = ahead + (gauged - past)[origins, None]
        restarts = [scalers.scale(each, seasons_ahead) - observed[origins, None] for each in (by_ratio, by_difference)]

        errors = observed - simulated
        latest_errors = [errors[np.maximum(origins - age, 0)] for age in range(_ERROR_LAGS)]
        return [
            change,
            np.maximum(change, 0),
            on_date - day_before,
            day_before - two_before,
            *restarts,
            *(np.repeat(each[:, None], lead, axis=1) for each in latest_errors),
            at_every_lead(moving_average(errors, _ERROR_SPAN), origins, lead),
        ]


def _stores(simulation: Simulation) -> Array:
    snow, runoff = simulation.snow, simulation.runoff
    return np.array([np.sqrt(np.maximum(runoff.effective_rain, 0)), snow.water, runoff.soil, np.sqrt(snow.pack)])
