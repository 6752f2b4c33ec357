"""From a record to a learner's inputs. `FittedFeatures`, at the end, puts the pieces together.

The flow and the drivers are filled and scaled, decomposed, and cut into lags. Coming weather and a runoff model add inputs
that differ from lead to lead: each is a series that runs on from the origin to the date forecast.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.parts import State, nest, unnest
from hydrotune.decomposition.windows import RegroupedDecomposer, cached_window_ends
from hydrotune.errors import InputError
from hydrotune.forecasting.climatology import fill, fit_filler
from hydrotune.forecasting.hindcast import seasons_after
from hydrotune.forecasting.learners import Samples
from hydrotune.forecasting.learners.boosting import train_booster
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.forecasting.rainfall_runoff import WARM_UP, Forcing, Gr4j, Runoff, Simulation
from hydrotune.forecasting.transforms import Standard, Transform
from hydrotune.forecasting.weather import filled_ahead, fit_normals
from hydrotune.hydrology.weather import full_cover_of
from hydrotune.series.diagnostics import autocorrelations, strongest_lags
from hydrotune.series.record import Record
from hydrotune.series.step import Seasons

_DRIVER_SCALE = Standard()
_RECENT_STEPS = 4
_SPANS = (3, 10)
#: For how many days up to the date forecast the learner gets each row of `_stores`.
_DAYS_OF_STORES = (3, 2, 1, 1)
_ERROR_LAGS = 3
_ERROR_SPAN = 10
#: The time constants of the moving averages, in steps.
_MONTHLY_MEMORY = (6, 24, 96)
_DAILY_MEMORY = (3, 10, 30, 90)
_DRIVER_LAGS = 3


@dataclass(frozen=True)
class Scalers:
    """Gap fillers and transforms, fitted on a training period."""

    transform: Transform
    state: State

    @classmethod
    def fit(cls, transform: Transform, training: Record) -> "Scalers":
        seasons = training.seasons_at(np.arange(len(training)))
        state = nest("gaps", fit_filler(training.values, seasons))
        state |= nest("transform", transform.fit(training.values, seasons))
        for index, (name, values) in enumerate(training.drivers.items()):
            if np.isnan(values).all():
                raise InputError(
                    f"The driver {name!r} has no values up to {training.label(len(training) - 1)}. Leave it out."
                )
            state |= nest(f"driver-{index}-gaps", fit_filler(values, seasons))
            scale = transform if name in training.flow_drivers else _DRIVER_SCALE
            state |= nest(f"driver-{index}", scale.fit(values, seasons))
        return cls(transform, state)

    @property
    def is_linear(self) -> bool:
        return self.transform.is_linear(unnest("transform", self.state))

    def scale(self, flows: Array, seasons: Seasons) -> Array:
        return self.transform.apply(unnest("transform", self.state), flows, seasons)

    def unscale(self, scaled: Array, seasons: Seasons) -> Array:
        return self.transform.invert(unnest("transform", self.state), scaled, seasons)

    def signal(self, record: Record, before: int = 0) -> Array:
        """The filled and scaled flow, led by `before` steps of seasonal normals."""
        return self.scale(*self._filled("gaps", record.values, record, before))

    def drivers(self, record: Record, chosen: Indices, before: int = 0) -> Array:
        """The same for the drivers at the positions `chosen`: (drivers, steps)."""
        columns = list(record.drivers.values())
        rows = [self.scale_driver(k, *self._filled(f"driver-{k}-gaps", columns[k], record, before)) for k in chosen]
        return np.reshape(rows, (len(chosen), before + len(record)))

    def scale_driver(self, index: int, values: Array, seasons: Seasons) -> Array:
        """A fitted transform is all in its state, so this also serves the drivers that are transformed as flows."""
        return _DRIVER_SCALE.apply(unnest(f"driver-{index}", self.state), values, seasons)

    def _filled(self, filler: str, values: Array, record: Record, before: int) -> tuple[Array, Seasons]:
        seasons = record.seasons_at(np.arange(-before, len(record)))
        return fill(unnest(filler, self.state), np.append(np.full(before, np.nan), values), seasons), seasons


@dataclass(frozen=True)
class ComponentSource:
    """Where components come from. This is all that the two protocols differ in.

    Each origin's come from the window that ends there, so they hold nothing from after it, unless `whole_series` is given.
    """

    #: The full record, to be decomposed at once, future and all. That serves only to reproduce papers and to audit them.
    whole_series: Record | None = None

    @property
    def fits_once(self) -> bool:
        """Whether all folds share the features that were fitted on the whole training period."""
        return self.whole_series is not None

    def visible(self, training: Record) -> Record:
        """All that a decomposition may see while features are chosen for `training`."""
        return training if self.whole_series is None else self.whole_series

    def of_training(self, decomposer: RegroupedDecomposer, scalers: Scalers, training: Record) -> Array:
        """The training period's components, from one decomposition: (components, steps)."""
        signal = scalers.signal(self.visible(training))
        return _decomposed_at_once(decomposer, signal.tobytes())[:, : len(training)]


def _lags_at(channels: Array, lags: int, origins: Indices) -> Array:
    """(origins, channels, lags), from channels that start `lags - 1` steps before the record."""
    return sliding_window_view(channels, lags, axis=1).transpose(1, 0, 2)[origins]


@functools.lru_cache(4)
def _decomposed_at_once(decomposer: RegroupedDecomposer, signal: bytes) -> Array:
    return decomposer.components(np.frombuffer(signal))


@dataclass(frozen=True)
class SimulatedInputs:
    """From a rainfall-runoff model: its flows, its recent errors, and its stores."""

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
            recent = _recent_values(before, after, origins, _DAYS_OF_STORES[row])
            columns += [(values - self.state["centres"][row]) / self.state["deviations"][row] for values in recent]
        return columns

    def _flow_columns(
        self, scalers: Scalers, record: Record, origins: Indices, past: Array, ahead: Array
    ) -> list[Array]:
        """Differences on the flow's transformed scale. `past` and `ahead` are simulated, in the flow's unit."""
        lead = ahead.shape[1]
        seasons, seasons_ahead = record.seasons_at(np.arange(len(record))), seasons_after(record, origins, lead)
        observed, simulated = scalers.signal(record), scalers.scale(past, seasons)
        on_date, day_before, two_before = _recent_values(simulated, scalers.scale(ahead, seasons_ahead), origins, 3)
        change = on_date - simulated[origins, None]

        # Two ways to start the simulation from the gauged flow.
        gauged, offset = scalers.unscale(observed, seasons), self.state["offset"]
        by_ratio = ahead * ((gauged + offset) / (np.abs(past) + offset))[origins, None]
        by_difference = ahead + (gauged - past)[origins, None]
        restarts = [scalers.scale(each, seasons_ahead) - observed[origins, None] for each in (by_ratio, by_difference)]

        errors = observed - simulated
        latest_errors = [errors[np.maximum(origins - age, 0)] for age in range(_ERROR_LAGS)]
        latest_errors.append(_moving_average(errors, _ERROR_SPAN)[origins])
        return [
            change,
            np.maximum(change, 0),
            on_date - day_before,
            day_before - two_before,
            *restarts,
            *(np.repeat(each[:, None], lead, axis=1) for each in latest_errors),
        ]


def _stores(simulation: Simulation) -> Array:
    snow, runoff = simulation.snow, simulation.runoff
    return np.array([np.sqrt(np.maximum(runoff.effective_rain, 0)), snow.water, runoff.soil, np.sqrt(snow.pack)])


def _moving_average(channels: Array, span: int) -> Array:
    """Exponential, along the last axis, with a time constant of `span` steps."""
    import scipy.signal

    return scipy.signal.lfilter([1 / span], [1, 1 / span - 1], channels)


def _recent_values(past: Array, ahead: Array, origins: Indices, count: int) -> list[Array]:
    """The series on each date forecast, a step before it, and so on: `count` arrays like `ahead`, (origins, lead)."""
    lead = ahead.shape[1]
    before = sliding_window_view(np.pad(past, (count - 1, 0), mode="edge"), count)[origins]
    joined = np.hstack([before, ahead])
    return [joined[:, count - age : count - age + lead] for age in range(count)]


def lag_positions(signal: Array, lags: int, keep: int) -> Indices:
    """Where the `keep` lags of the largest partial autocorrelation lie among all `lags`, oldest first. 0 keeps all."""
    if not 0 < keep < lags:
        return np.arange(lags)
    with np.errstate(all="ignore"):
        return lags - np.array(strongest_lags(autocorrelations(signal, min(lags, len(signal) - 1))[1], keep)[::-1])


def important_drivers(signal: Array, drivers: Array, flows: Array, share: float) -> Indices:
    """The fewest drivers that make up `share` of all drivers' gain, when LightGBM forecasts the next step."""
    if share == 0:
        return np.arange(0)
    lagged = sliding_window_view(np.vstack([signal, drivers])[:, :-1], _DRIVER_LAGS, axis=1).transpose(1, 0, 2)
    known = ~np.isnan(flows[_DRIVER_LAGS:])
    booster = train_booster(
        lagged.reshape(len(lagged), -1)[known],
        signal[_DRIVER_LAGS:][known],
        trees=100,
        seed=0,
        num_leaves=8,
        learning_rate=0.05,
    )
    gains = booster.feature_importance("gain").reshape(-1, _DRIVER_LAGS).sum(axis=1)[1:]
    ranked = np.argsort(-gains, kind="stable")
    return np.sort(ranked[: 1 + np.searchsorted(np.cumsum(gains[ranked]), share * gains.sum())])


@dataclass(frozen=True)
class FittedFeatures:
    """A pipeline's scalers and its choices of components, lags and drivers, made on a training period."""

    pipeline: Pipeline
    source: ComponentSource
    #: Beside the scalers' arrays: "drivers", as positions among the record's, and "lags", as positions along the samples'
    #: last axis, in one row for all components or a row for each.
    state: State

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
        chosen: tuple[int, ...] = ()
        if lags_by_component or pipeline.regrouping.regroups:
            components = source.of_training(decomposer, scalers, training)
            chosen = pipeline.regrouping.choose(components)
            if lags_by_component:
                series_for_lags = pipeline.regrouping.apply(components, chosen)
        lags = np.array([lag_positions(series, inputs.lags, inputs.strongest_lags) for series in series_for_lags])
        state = scalers.state | {"drivers": drivers, "regrouped": np.array(chosen, dtype=np.int64), "lags": lags}
        for index, name in enumerate(training.drivers):
            if name in training.known:
                state |= nest(f"known/{index}", fit_normals(training, name))
        return cls(pipeline, source, state | nest("runoff", SimulatedInputs.fit(pipeline.runoff, training).state))

    @property
    def scalers(self) -> Scalers:
        return Scalers(self.pipeline.transform, self.state)

    @property
    def decomposer(self) -> RegroupedDecomposer:
        chosen = tuple(self.state["regrouped"].tolist())
        return RegroupedDecomposer(self.pipeline.decomposition, self.pipeline.regrouping, chosen)

    def lags_of(self, component: int) -> Indices:
        return self.state["lags"][min(component, len(self.state["lags"]) - 1)]

    def components(self, record: Record, origins: Indices) -> Array:
        """The components' lags at each of the rising positions `origins`: (origins, components, lags)."""
        lags, window = self.pipeline.inputs.lags, self.pipeline.decomposition.window
        if self.source.whole_series is not None:
            components = self.source.of_training(self.decomposer, self.scalers, self.source.whole_series)
            return _lags_at(np.pad(components, ((0, 0), (lags - 1, 0)), mode="edge"), lags, origins)
        # Normals stand in for the time before the record, so that its first years can be used too.
        signal = self.scalers.signal(record, before=window - 1)
        first, last = int(origins[0]), int(origins[-1])
        return cached_window_ends(self.decomposer, signal[first : last + window], lags)[origins - first]

    def samples(self, record: Record, origins: Indices, lead: int) -> Samples:
        inputs = self.pipeline.inputs
        before = inputs.lags - 1
        drivers = self.scalers.drivers(record, self.state["drivers"], before)
        angle = record.seasons_at(np.arange(-before, len(record))).angle
        calendar = np.array([np.cos(angle), np.sin(angle)]) if inputs.calendar else np.empty((0, len(angle)))
        memory = np.empty((len(origins), 0))
        if inputs.memory:
            channels = np.vstack([self.scalers.signal(record), drivers[:, before:]])
            spans = _MONTHLY_MEMORY if record.spacing.months else _DAILY_MEMORY
            memory = np.vstack([_moving_average(channels, span) for span in spans]).T[origins]
        simulated = SimulatedInputs(self.pipeline.runoff, unnest("runoff", self.state))
        coming = self._known_columns(record, origins, lead) + simulated.columns(self.scalers, record, origins, lead)
        return Samples(
            components=self.components(record, origins),
            drivers=_lags_at(drivers, inputs.lags, origins),
            calendar=_lags_at(calendar, inputs.lags, origins),
            memory=memory,
            coming=np.dstack(coming) if coming else None,
        )

    def _known_columns(self, record: Record, origins: Indices, lead: int) -> list[Array]:
        """From the drivers that are known ahead. Each is (origins, lead), and holds nothing from after its date forecast."""
        columns = []
        for index, name in enumerate(record.drivers):
            if normals := unnest(f"known/{index}", self.state):
                past = self.scalers.drivers(record, np.array([index]))[0]
                values = filled_ahead(normals, record, name, origins, lead)
                ahead = self.scalers.scale_driver(index, values, seasons_after(record, origins, lead))
                columns += _recent_values(past, ahead, origins, _RECENT_STEPS)
                columns.append(np.cumsum(ahead, axis=1) / np.arange(1, lead + 1))
                for span in _SPANS:  # the moving average on each date forecast
                    fading = (1 - 1 / span) ** np.arange(1, lead + 1)
                    columns.append(_moving_average(past, span)[origins, None] * fading + _moving_average(ahead, span))
        return columns
