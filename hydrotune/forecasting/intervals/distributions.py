"""The predictive distributions of some forecasts, under any coming weather: their quantiles, chances and paths."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import scipy.special

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn
from hydrotune.errors import InputError, WeatherWarning
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.intervals import Intervals
from hydrotune.forecasting.intervals.base import DEFAULT_LEVEL, GRID
from hydrotune.forecasting.intervals.error_model import ErrorModel, Pooling, months_of, path_ranks
from hydrotune.forecasting.weather import lacks_weather, usual_doubt, with_outlooks, without_weather
from hydrotune.series.record import Record

_LOG_ODDS = scipy.special.logit(GRID)
_ORIGINS_AT_ONCE = 3000
NO_JOINT_ERRORS = (
    "This model was saved without the joint errors that traces, totals and chances over the whole horizon need. "
    "`hydrotune update MODEL --refit` adds them."
)
_FEWEST_OUTLOOKS = 30
#: Beyond 1, the fallback's interval is stretched: an outlook can mislead.
_DOUBTS = np.linspace(0, 2, 21)


@dataclass(frozen=True)
class Widened:
    """The distribution of one forecast whose latest flow is uncertain."""

    #: (lead, levels), at the levels of `GRID`.
    flows: Array
    #: The share of the variance that comes from that flow, and so is the same error at every lead.
    shared: float


@dataclass(frozen=True)
class Distributions:
    error_model: ErrorModel
    #: What the forecasts were made from.
    record: Record
    hindcast: Hindcast
    #: By origin, what takes the place of the error model's distribution.
    widened: Mapping[int, Widened] = field(default_factory=dict)

    @property
    def lead(self) -> int:
        return self.hindcast.forecast.shape[1]

    @property
    def has_paths(self) -> bool:
        return self.lead == 1 or self.error_model.correlations is not None

    def in_parts(self) -> Iterator["Distributions"]:
        """A few origins at a time, so that thousands of flows for each fit in memory."""
        origins, forecast, observed = self.hindcast.origins, self.hindcast.forecast, self.hindcast.observed
        for start in range(0, len(origins), _ORIGINS_AT_ONCE):
            rows = slice(start, start + _ORIGINS_AT_ONCE)
            yield replace(self, hindcast=Hindcast(origins[rows], forecast[rows], observed[rows]))

    def quantiles(self, h: int, levels: Sequence[float]) -> Array:
        """Of the lead `h`, counted from 0: (levels, origins)."""
        flows, log_odds = self._modelled(h, levels), scipy.special.logit(levels)
        for column, origin in enumerate(self.hindcast.origins.tolist() if self.widened else ()):
            if origin in self.widened:
                flows[:, column] = np.interp(log_odds, _LOG_ODDS, self.widened[origin].flows[h])
        return flows

    def _modelled(self, h: int, levels: Sequence[float]) -> Array:
        informed = self.error_model.quantiles(self.record, self.hindcast, h, levels)
        doubt = self._doubt[:, h]
        if not doubt.any():
            return informed
        flows = self.error_model.fallback.quantiles(self.record, self.hindcast, h, [0.5, *levels])
        median, uninformed = flows[0], flows[1:]
        between = informed + doubt * (uninformed - informed)
        stretched = np.maximum(median + doubt * (uninformed - median), self.error_model.state["floor"])
        return np.where(doubt < 1, between, stretched)

    def many_quantiles(self, h: int, levels: Array) -> Array:
        """The same, interpolated on the grid."""
        flows = self.quantiles(h, GRID.tolist())
        places = np.interp(scipy.special.logit(levels), _LOG_ODDS, np.arange(len(GRID)))
        lower = np.minimum(places.astype(int), len(GRID) - 2)
        return flows[lower] + (places - lower)[:, None] * (flows[lower + 1] - flows[lower])

    def bounds(self, level: float) -> Array:
        """The lower and upper ends of the central interval of `level` percent: (2, origins, lead)."""
        return np.stack([self.quantiles(h, [0.5 - level / 200, 0.5 + level / 200]) for h in range(self.lead)], axis=-1)

    def chance_beyond(self, flow: float, *, is_upper: bool) -> Array:
        """Of a flow above `flow`, or below it: (origins, lead). On a river that runs dry, below 0 stands for no flow."""
        floor = self.error_model.state["floor"]
        if is_upper and flow < floor:
            return np.ones(self.hindcast.forecast.shape)
        if is_upper:
            return scipy.special.expit(-self._log_odds_under(flow, counts_ties=True))
        is_dry = flow == 0 and self.error_model.runs_dry
        if flow <= floor and not is_dry:
            return np.zeros(self.hindcast.forecast.shape)
        return scipy.special.expit(self._log_odds_under(flow, counts_ties=is_dry))

    def paths(self, count: int, seed: int) -> Iterator[Array]:
        """For each lead in turn, the flows of `count` paths from each origin: (paths, origins).

        At every lead, each path lies in another of `count` equally likely slices, so that few paths suffice.
        """
        if not self.has_paths:
            raise InputError(NO_JOINT_ERRORS)
        rng = np.random.default_rng(seed)
        normals = rng.standard_normal((count, self.lead))
        levels = (np.arange(count) + rng.random((self.lead, count))) / count
        # Origins of one month, with the same doubts, have the same correlations.
        shared = [self.widened[each].shared if each in self.widened else 0 for each in self.hindcast.origins.tolist()]
        kinds = np.column_stack([months_of(self.record, self.hindcast.origins), self._doubt.mean(axis=1), shared])
        distinct, kind_of = np.unique(kinds, axis=0, return_inverse=True)
        correlations = [share + (1 - share) * self._correlation(int(month), doubt) for month, doubt, share in distinct]
        ranks = np.stack([path_ranks(correlation, normals) for correlation in correlations], -1)
        for h in range(self.lead):
            yield np.take_along_axis(self.many_quantiles(h, levels[h]), ranks[:, h, kind_of.ravel()], axis=0)

    @functools.cached_property
    def _doubt(self) -> Array:
        """How far each forecast's distribution lies towards the fallback's: (origins, lead)."""
        given = self.error_model.outlook_doubt
        if given is None:
            given = usual_doubt(self.record, self.lead)
        return np.where(lacks_weather(self.record, self.hindcast.origins, self.lead), np.maximum(given, 1), given)

    def _correlation(self, month: int, doubt: float) -> Array:
        informed = self.error_model.correlations
        if informed is None:
            return np.eye(self.lead)
        uninformed = self.error_model.fallback.correlations
        if uninformed is None:
            return informed[month]
        return informed[month] + min(doubt, 1) * (uninformed[month] - informed[month])

    def _log_odds_under(self, flow: float, *, counts_ties: bool) -> Array:
        by_lead = []
        for h in range(self.lead):
            flows = self.quantiles(h, GRID.tolist())
            under = (flows <= flow if counts_ties else flows < flow).sum(axis=0)
            upper = np.clip(under, 1, len(flows) - 1)
            low, high = (np.take_along_axis(flows, rows[None], axis=0)[0] for rows in (upper - 1, upper))
            way = np.divide(flow - low, high - low, out=(under > 0).astype(float), where=high > low)
            by_lead.append(_LOG_ODDS[upper - 1] + np.clip(way, 0, 1) * np.diff(_LOG_ODDS)[upper - 1])
        return np.column_stack(by_lead)


def fit_error_model(
    method: Intervals,
    pooling: Pooling | None,
    validation: Hindcast,
    training: Record,
    validate_on: Callable[[Record], Hindcast],
) -> ErrorModel:
    """For each kind of coming weather that a blend may be given.

    `validate_on` repeats `validation`, without training again, on a record with other coming weather.
    """

    def fitted(hindcast: Hindcast) -> ErrorModel:
        return ErrorModel.fit(method, hindcast, training, pooling).with_joint_errors(hindcast, training)

    error_model = fitted(validation)
    if not training.known:
        return error_model
    error_model = error_model.with_fallback(fitted(validate_on(without_weather(training))))
    if training.outlooks is None:
        return error_model
    if not training.hindsight:  # `validation` has the outlooks' errors already
        return error_model.with_outlook_doubt(np.zeros(validation.forecast.shape[1]))
    real = with_outlooks(training)
    return error_model.with_outlook_doubt(_fit_outlook_doubt(error_model, validate_on(real), real))


def _fit_outlook_doubt(error_model: ErrorModel, validation: Hindcast, training: Record) -> Array:
    """At each lead, the least doubt at which the 90% interval holds 90% of the flows. 1 where those are too few.

    A forecast from an outlook knows less than one from observed weather, and more than one from none. This one number
    places its interval between those two, so that a few months of outlooks suffice.
    """
    lacking = lacks_weather(training, validation.origins, validation.forecast.shape[1])
    observed = np.where(lacking, np.nan, validation.observed)
    counts = (~np.isnan(observed)).sum(axis=0)
    if (are_few := counts < _FEWEST_OUTLOOKS).any():
        first = int(are_few.argmax())
        warn(
            f"At lead {first + 1}, only {counts[first]} outlooks precede the test period in its validation years, and "
            f"{_FEWEST_OUTLOOKS} are needed to learn their errors. From there on, the intervals are as wide as without any "
            "coming weather. A later --test may leave more.",
            WeatherWarning,
        )
    doubts = np.full(len(counts), _DOUBTS[-1])
    for doubt in _DOUBTS[::-1]:
        candidate = error_model.with_outlook_doubt(np.full(len(counts), doubt))
        lower, upper = Distributions(candidate, training, validation).bounds(DEFAULT_LEVEL)
        held = ((lower <= observed) & (observed <= upper)).sum(axis=0)
        doubts[held >= DEFAULT_LEVEL / 100 * counts] = doubt
    return np.where(are_few, 1.0, doubts)
