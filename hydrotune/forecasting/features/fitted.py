"""Turning a record into a learner's inputs."""

from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.parts import State, nest, unnest
from hydrotune.decomposition.windows import RegroupedDecomposer
from hydrotune.forecasting.features.known import KnownInputs
from hydrotune.forecasting.features.lead_table import moving_average
from hydrotune.forecasting.features.scalers import Scalers
from hydrotune.forecasting.features.selection import important_drivers, kept_lags, lag_positions
from hydrotune.forecasting.features.simulated import SimulatedInputs
from hydrotune.forecasting.features.sources import ComponentSource, Windowed, lags_at
from hydrotune.forecasting.learners import Samples
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.series.record import Record

#: The time constants of the moving averages, in steps.
_MONTHLY_MEMORY = (6, 24, 96)
_DAILY_MEMORY = (3, 10, 30, 90)


@dataclass(frozen=True, kw_only=True)
class FittedFeatures:
    """A pipeline's scalers and its choices of components, lags and drivers, made on a training period."""

    pipeline: Pipeline
    source: ComponentSource
    scalers: Scalers
    decomposer: RegroupedDecomposer
    #: Positions among the record's drivers.
    drivers: Indices
    #: Positions along the samples' last axis: one row for all components, or a row for each.
    lags: Indices
    known: KnownInputs
    simulated: SimulatedInputs

    @classmethod
    def fit(cls, pipeline: Pipeline, training: Record, source: ComponentSource) -> "FittedFeatures":
        scalers = Scalers.fit(pipeline.transform, training)
        inputs = pipeline.inputs
        signal = scalers.signal(training)

        drivers = np.arange(len(training.drivers))
        if training.drivers and inputs.driver_share < 1:
            drivers = important_drivers(
                signal, scalers.drivers(training, drivers), training.values, inputs.driver_share
            )

        decomposer = RegroupedDecomposer(pipeline.decomposition, pipeline.regrouping)
        lags_by_component = inputs.strongest_lags > 0 and pipeline.training.per_component
        series_for_lags = signal[None]
        if lags_by_component or pipeline.regrouping.regroups:
            components = source.of_training(decomposer, scalers, training)
            chosen = pipeline.regrouping.choose(components)
            decomposer = RegroupedDecomposer(pipeline.decomposition, pipeline.regrouping, chosen)
            if lags_by_component:
                series_for_lags = pipeline.regrouping.apply(components, chosen)
        lags = np.array([lag_positions(series, inputs.lags, inputs.strongest_lags) for series in series_for_lags])
        return cls(
            pipeline=pipeline,
            source=source,
            scalers=scalers,
            decomposer=decomposer,
            drivers=drivers,
            lags=lags,
            known=KnownInputs.fit(training),
            simulated=SimulatedInputs.fit(pipeline.runoff, training),
        )

    def lags_of(self, component: int) -> Indices:
        return self.lags[min(component, len(self.lags) - 1)]

    def components(self, record: Record, origins: Indices) -> Array:
        """(origins, components, lags)."""
        return self.source.lagged(self.decomposer, self.scalers, record, origins, self.pipeline.inputs.lags)

    def samples(self, record: Record, origins: Indices, lead: int) -> Samples:
        inputs = self.pipeline.inputs
        before = inputs.lags - 1
        drivers = self.scalers.drivers(record, self.drivers, before)
        angle = record.seasons_at(np.arange(-before, len(record))).angle
        calendar = np.array([np.cos(angle), np.sin(angle)]) if inputs.calendar else np.empty((0, len(angle)))
        memory = np.empty((len(origins), 0))
        if inputs.memory:
            channels = np.vstack([self.scalers.signal(record), drivers[:, before:]])
            spans = _MONTHLY_MEMORY if record.spacing.months else _DAILY_MEMORY
            memory = np.vstack([moving_average(channels, span) for span in spans]).T[origins]
        coming = self.known.columns(self.scalers, record, origins, lead)
        coming += self.simulated.columns(self.scalers, record, origins, lead)
        return Samples(
            components=self.components(record, origins),
            drivers=lags_at(drivers, inputs.lags, origins),
            calendar=lags_at(calendar, inputs.lags, origins),
            memory=memory,
            coming=np.dstack(coming) if coming else None,
        )

    def suit_their_pipeline(self) -> bool:
        """A quick check that stored arrays could have been fitted with these settings."""
        inputs = self.pipeline.inputs
        kept = kept_lags(inputs.lags, inputs.strongest_lags)
        power = unnest("transform", self.scalers.state)["power"]
        has_its_lags = self.lags.shape[-1] == kept and self.lags.max() < inputs.lags
        return bool(has_its_lags and power in (1, self.pipeline.transform.power))

    def arrays(self) -> State:
        regrouped = np.array(self.decomposer.chosen, dtype=np.int64)
        choices = {"drivers": self.drivers, "regrouped": regrouped, "lags": self.lags}
        return self.scalers.state | choices | nest("known", self.known.state) | nest("runoff", self.simulated.state)

    @classmethod
    def from_arrays(cls, pipeline: Pipeline, arrays: State) -> "FittedFeatures":
        """Only causal features are ever saved."""
        state = {name: array for name, array in arrays.items() if not name.startswith(("known/", "runoff/"))}
        drivers, regrouped, lags = state.pop("drivers"), state.pop("regrouped"), state.pop("lags")
        return cls(
            pipeline=pipeline,
            source=Windowed(),
            scalers=Scalers(pipeline.transform, state),
            decomposer=RegroupedDecomposer(pipeline.decomposition, pipeline.regrouping, tuple(regrouped.tolist())),
            drivers=drivers,
            lags=lags,
            known=KnownInputs(unnest("known", arrays)),
            simulated=SimulatedInputs(pipeline.runoff, unnest("runoff", arrays)),
        )
