"""A pipeline fitted to a record: point forecasts in the record's own unit."""

from dataclasses import dataclass

import numpy as np

from hydrotune._parts import State, nest, unnest
from hydrotune.errors import InputError
from hydrotune.forecasting.intervals import seasonal_spread
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.forecasting.samples import Preparation
from hydrotune.series.record import Array, Record
from hydrotune.series.step import Indices, Seasons

_FEWEST_SAMPLES = 12
_SMEARING_LEVELS = (np.arange(40) + 0.5) / 40


@dataclass(frozen=True)
class Forecaster:
    pipeline: Pipeline
    lead: int
    state: State

    @classmethod
    def fit(cls, pipeline: Pipeline, training: Record, lead: int, *, seed: int, device: str = "cpu") -> "Forecaster":
        """Learn from `training` alone. Handing over only the past is what keeps the future out."""
        origins = np.arange(len(training) - 1)
        observed = observed_after(training, origins, lead)
        usable = ~np.isnan(training.values[origins]) & ~np.isnan(observed).all(axis=1)
        origins, observed = origins[usable], observed[usable]
        if (fewest := np.count_nonzero(~np.isnan(observed), axis=0).min()) < _FEWEST_SAMPLES:
            raise InputError(
                f"Too little is left between the gaps: only {fewest} training samples up to "
                f"{training.label(len(training) - 1)}. Use a more complete stretch of the record, or a coarser step."
            )
        preparation = Preparation.fit(pipeline, training)
        samples, seasons = preparation.samples(training, origins), seasons_after(training, origins, lead)
        targets = preparation.scale(observed, seasons)
        learned = pipeline.learner.fit(samples, targets, seed=seed, device=device)

        errors = targets - pipeline.learner.predict(learned, samples)
        spread = np.array(
            [seasonal_spread(errors[:, h], Seasons(seasons.index[:, h], seasons.count)) for h in range(lead)]
        )
        smearing = np.nanquantile(errors / spread[np.arange(lead), seasons.index], _SMEARING_LEVELS, axis=0)
        own = {
            "spread": spread,
            "smearing": smearing,
            "floor": np.array(0.0 if np.nanmin(training.values) >= 0 else -np.inf),
            "peak": np.array(np.nanmax(np.abs(training.values))),
        }
        return cls(pipeline, lead, own | nest("preparation", preparation.state) | nest("learner", learned))

    def predict(self, record: Record, origins: Indices) -> Array:
        """The forecasts issued at each of `origins`: (origins, lead)."""
        preparation = Preparation(self.pipeline, unnest("preparation", self.state))
        scaled = self.pipeline.learner.predict(unnest("learner", self.state), preparation.samples(record, origins))
        seasons = seasons_after(record, origins, self.lead)
        # Transforming back gives a median. Averaging over the training errors gives the mean (Duan's smearing).
        spread = self.state["spread"][np.arange(self.lead), seasons.index]
        flows = np.mean(
            [preparation.unscale(scaled + spread * error, seasons) for error in self.state["smearing"]], axis=0
        )
        # The exponential can turn one odd input into an absurd flow.
        ceiling = 2 * np.fmax(self.state["peak"], np.fmax.accumulate(record.values)[origins])
        return np.clip(flows, self.state["floor"], ceiling[:, None])


def positions_after(origins: Indices, lead: int) -> Indices:
    """The positions forecast from each origin: (origins, lead)."""
    return origins[:, None] + np.arange(1, lead + 1)


def seasons_after(record: Record, origins: Indices, lead: int) -> Seasons:
    return record.seasons_at(positions_after(origins, lead))


def observed_after(record: Record, origins: Indices, lead: int) -> Array:
    """The flows that followed each origin. NaN in gaps and past the record's end."""
    return np.append(record.values, np.full(lead, np.nan))[positions_after(origins, lead)]
