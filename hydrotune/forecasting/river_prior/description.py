"""The network's inputs: what kind of river this is, how it stands now, and what the month forecast is usually like.

Arrays are (origins, months before the origin), so the newest flow comes first. Grouped `by_year`, a column is a calendar
month: column 0 is the origin's own. Nothing depends on dates, so both hemispheres look alike.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydrotune._support.arrays import Array, Indices

MONTHS_SEEN = 480
#: Seasonal statistics are kept over three windows, in which a year's weight halves after so many years.
HALF_LIVES = (35, 10, 2.5)
LONG, MIDDLE, RECENT = range(3)
_MONTHS_APART = np.minimum(np.arange(12), 12 - np.arange(12))
#: For each regression, the weight of origins in each calendar month, and a ridge penalty.
_SEASONS = (
    (_MONTHS_APART == 0, 3),
    (np.exp(-0.5 * (_MONTHS_APART / 0.5) ** 2) + 0.01, 8),
    (np.exp(-0.5 * (_MONTHS_APART / 1.3) ** 2) + 0.03, 15),
    (np.ones(12), 20),
)
#: Predictors are mean anomalies from one month before the origin up to another. A smaller factor shrinks one more.
_SPANS = ((0, 1, 1.0), (1, 2, 0.6), (2, 5, 0.7), (5, 12, 0.7), (12, 48, 0.7))
_LARGEST_INPUT = 6
#: The network tells leads apart up to this one. Later ones differ through the local forecasts.
_LONGEST_LEAD = 12


def flows_before(values: Array, origins: Indices, months: int = MONTHS_SEEN) -> Array:
    """The flow at each origin and those before it, with NaN before the record."""
    padded = np.concatenate([np.full(months - 1, np.nan), values])
    return sliding_window_view(padded, months)[origins, ::-1]


def by_year(values: Array) -> Array:
    return values.reshape(len(values), -1, 12)


def with_neighbours(by_month: Array, near: float, everywhere: float) -> Array:
    """Adds shares of the two adjacent months, and of the mean of all months."""
    adjacent = np.roll(by_month, 1, axis=1) + np.roll(by_month, -1, axis=1)
    return by_month + near * adjacent + everywhere * by_month.mean(axis=1, keepdims=True)


@dataclass(frozen=True, kw_only=True)
class Series:
    """The flows under one transform. A missing value is 0 in `values` and in `anomalies`."""

    #: The mean and the standard deviation that `values` were standardised with: (origins,).
    centre: Array
    scale: Array
    values: Array
    #: Of `values`: (origins, windows, months).
    means: Array
    #: Over the long and the recent window: (origins, months).
    spreads: Array
    recent_spreads: Array
    #: Departures from the long window's means, in its spreads.
    anomalies: Array


class History:
    """The `flows_before` each origin, on scales that all rivers share."""

    def __init__(self, flows: Array) -> None:
        self.known = 1.0 - np.isnan(flows)
        self.count = np.maximum(self.known.sum(axis=1), 1)
        #: (windows, years).
        self.weights = 0.5 ** (np.arange(flows.shape[1] // 12) / np.array(HALF_LIVES)[:, None])
        self.month_counts = self.month_sums(self.known)

        flows = np.nan_to_num(flows)
        least = flows.min(axis=1)
        #: What stands for no flow. With negative flows, such as a lake's net inflows, it lies below them all.
        self.zero = np.where(least < 0, least - self._standardised(flows)[1], 0)
        flows = (flows - self.zero[:, None]) * self.known
        self.mean_flow = flows.sum(axis=1) / self.count
        relative = flows / np.where(self.mean_flow > 0, self.mean_flow, 1)[:, None]

        self.dry = (relative == 0) * self.known
        self.dry_shares = self._month_means(self.dry)
        self.linear = self._series(relative)
        self.root = self._series(np.sqrt(np.sqrt(relative)))

    def __len__(self) -> int:
        return len(self.known)

    def month_sums(self, values: Array) -> Array:
        """(origins, windows, months)."""
        return self.weights @ by_year(values)

    def _month_means(self, values: Array) -> Array:
        return self.month_sums(values) / (self.month_counts + 0.05)

    def _standardised(self, values: Array) -> tuple[Array, Array, Array]:
        centre = values.sum(axis=1) / self.count
        departures = (values - centre[:, None]) * self.known
        scale = np.sqrt((departures**2).sum(axis=1) / self.count) + 1e-4 * np.abs(centre) + 1e-30
        return centre, scale, departures / scale[:, None]

    def _series(self, transformed: Array) -> Series:
        centre, scale, values = self._standardised(transformed)
        means = self._month_means(values)
        departures = (by_year(values) - means[:, LONG, None]) * by_year(self.known)
        squares = self.month_sums(departures**2)
        spreads = _spreads(squares[:, LONG], np.maximum(self.month_counts[:, LONG] - 1, 0), sharing=0.1)
        return Series(
            centre=centre,
            scale=scale,
            values=values,
            means=means,
            spreads=spreads,
            recent_spreads=_spreads(squares[:, RECENT], self.month_counts[:, RECENT], sharing=0.5),
            anomalies=(departures / spreads[:, None]).reshape(values.shape),
        )


def _spreads(squares: Array, counts: Array, sharing: float) -> Array:
    """A month has few values, so it borrows from the others. The floor is for a month that was always dry."""
    pooled = with_neighbours(squares, sharing, sharing) / (with_neighbours(counts, sharing, sharing) + 0.01)
    return np.sqrt(pooled) + 0.02


class LocalForecasts:
    """Simple forecasts from a river's own earlier years. The network learns how far to trust them."""

    def __init__(self, history: History) -> None:
        self._history = history
        anomalies = history.root.anomalies
        months = anomalies.shape[1]
        sums = np.cumsum(np.pad(anomalies, ((0, 0), (1, _SPANS[-1][1]))), axis=1)
        means = [
            factor * (sums[:, end : end + months] - sums[:, start : start + months]) / (end - start)
            for start, end, factor in _SPANS
        ]
        #: As they stood in each earlier month: (origins, months before, predictors).
        self.predictors = np.stack([*means, 0.4 * history.linear.anomalies], axis=-1)

    def at_lead(self, lead: int) -> list[Array]:
        history = self._history
        was_seen = _later(history.known, lead) * history.known
        weights = by_year(was_seen) * history.weights[LONG, :, None]
        followed = np.stack([_later(series.anomalies, lead) for series in (history.root, history.linear)], axis=-1)
        spread = history.root.spreads[:, -lead % 12]
        columns = []
        for season, penalty in _SEASONS:
            columns += self._regression(followed, (weights * season).reshape(was_seen.shape), penalty, spread)
        return columns + self._analogues(followed[:, ::12], weights[:, :, 0])

    def _regression(self, followed: Array, weights: Array, penalty: float, spread: Array) -> list[Array]:
        """Its forecasts of both kinds of anomaly, the correlations behind them, and the share that it explains."""
        weighted = (self.predictors * weights[..., None]).transpose(0, 2, 1)
        products = weighted @ followed
        slopes = np.linalg.solve(weighted @ self.predictors + penalty * np.eye(weighted.shape[1]), products)
        now = self.predictors[:, 0]
        forecasts = (now[:, :, None] * slopes).sum(axis=1)
        correlations = products[:, :, 0] / (weights.sum(axis=1, keepdims=True) + 2)
        return [
            1.5 * forecasts,
            2 * forecasts[:, 0] * spread,
            2 * correlations[:, :4],
            2 * correlations[:, 0] * now[:, 0],
            3 * (slopes[:, :, 0] * correlations).sum(axis=1),
        ]

    def _analogues(self, followed: Array, weights: Array) -> list[Array]:
        """What followed this calendar month in the years that stood as this one does, and how many there were."""
        squares = (self.predictors[:, ::12] - self.predictors[:, :1]) ** 2
        by_latest = 1.5 * squares[:, :, 0]
        by_year_past = (squares[:, :, :4] * [0.8, 1.4, 1, 1]).sum(axis=2)
        columns = []
        for distances in (by_latest, by_year_past):
            likeness = weights * np.exp(-distances)
            count = likeness.sum(axis=1, keepdims=True) + 2
            columns += [2 * (likeness[..., None] * followed).sum(axis=1) / count, np.log(count) - 1]
        return columns


def _later(values: Array, lead: int) -> Array:
    """For each month before the origin, the value `lead` months later. 0 where that lies after the origin."""
    return np.pad(values, ((0, 0), (lead, 0)))[:, : values.shape[1]]


@dataclass(frozen=True, kw_only=True)
class Frame:
    """What turns the network's outputs into flows: zero + mean_flow * (centre + spread * output)⁴. Each is (origins,)."""

    zero: Array
    mean_flow: Array
    centre: Array
    spread: Array


class Description:
    """The factors and offsets only bring each input to about the size of 1."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._local = LocalForecasts(history)
        known, anomalies = history.known, history.root.anomalies
        self._skews = np.clip(self._monthly_mean(anomalies * anomalies * anomalies, known), -3, 3)
        #: Of each calendar month with the one before it.
        self._persistence = self._monthly_mean(np.pad(anomalies[:, 1:] * anomalies[:, :-1], ((0, 0), (0, 1))), known)
        self._shared = np.column_stack([*self._kind_of_river(), *self._memory(), *self._present_state()])

    def inputs(self, lead: int) -> Array:
        """(origins, inputs)."""
        capped = min(lead, _LONGEST_LEAD)
        of_lead = np.tile([lead == 1, lead == 2, 1 / capped, capped / 6 - 1, lead % 12 == 0], (len(self._history), 1))
        columns = [self._shared, of_lead, *self._month_forecast(-lead % 12), *self._local.at_lead(lead)]
        return np.clip(np.column_stack(columns), -_LARGEST_INPUT, _LARGEST_INPUT)

    def frame(self, lead: int) -> Frame:
        history, root, month = self._history, self._history.root, -lead % 12
        variances = root.spreads**2
        return Frame(
            zero=history.zero,
            mean_flow=history.mean_flow,
            centre=root.centre + root.scale * root.means[:, LONG, month],
            spread=root.scale * np.sqrt(0.8 * variances[:, month] + 0.2 * variances.mean(axis=1)),
        )

    def _kind_of_river(self) -> list[Array]:
        history, root = self._history, self._history.root
        return [
            np.log(history.count / 180),
            24 / history.count,
            np.log(history.linear.scale).clip(-3),
            np.log(4 * root.scale).clip(-3),
            (root.centre / root.scale).clip(0, 10) / 3 - 1,
            3 * history.dry_shares[:, [LONG, RECENT]].mean(axis=2),
            np.log((root.spreads**2).mean(axis=1)) / 2,
            self._skews.mean(axis=1),
        ]

    def _memory(self) -> list[Array]:
        """Autocorrelations, and how much the anomaly changes from month to month."""
        known, anomalies = self._history.known, self._history.root.anomalies
        correlations = [2 * _lagged_sum(anomalies, lag) / (_lagged_sum(known, lag) + 6) for lag in (1, 2, 3, 6, 12)]
        paired = known[:, 1:] * known[:, :-1]
        changes = np.abs(np.diff(anomalies)) * paired
        return [*correlations, *(2 * _fading_mean(changes, paired, months) - 1.5 for months in (12, 96))]

    def _present_state(self) -> list[Array]:
        history, root, linear = self._history, self._history.root, self._history.linear
        return [
            root.anomalies[:, :12],
            root.values[:, :4],
            np.arcsinh(linear.anomalies[:, :2]),
            np.arcsinh(linear.values[:, :2]),
            *(1.5 * _fading_mean(root.anomalies, history.known, months) for months in (6, 12, 36, 96)),
            *(1.5 * _fading_mean(root.values, history.known, months) for months in (12, 36, 96)),
            history.dry[:, :3],
            1 - history.known[:, :3],
            1 - history.known[:, :12].mean(axis=1),
            root.means[:, LONG, :3],
            np.log(root.spreads[:, :2]),
            self._persistence[:, 0],
            self._skews[:, 0],
        ]

    def _month_forecast(self, month: int) -> list[Array]:
        """`month` is its column in the history."""
        history, root, linear = self._history, self._history.root, self._history.linear
        year_round = (month - np.arange(12)) % 12
        nearest, near = year_round[[-1, 0, 1]], year_round[[-2, -1, 0, 1, 2]]
        own_values = by_year(root.values)[:, :, month]
        seen = by_year(history.known)[:, :, month] > 0
        mean = root.means[:, LONG, month, None]
        extremes = np.where(seen, own_values, mean)
        return [
            root.means[:, LONG, year_round],
            root.means[:, RECENT, nearest],
            2 * (root.means[:, 1:, month] - mean) / root.spreads[:, month, None],
            np.arcsinh(linear.means[:, :, month]),
            np.log(root.spreads[:, near]),
            np.log(root.recent_spreads[:, month]),
            np.log(linear.spreads[:, month]),
            2 * history.dry_shares[:, LONG, nearest],
            2 * history.dry_shares[:, RECENT, month],
            self._skews[:, month],
            2 * self._persistence[:, nearest],
            extremes.max(axis=1) / 2,
            extremes.min(axis=1) / 2,
            own_values[:, 0],
            root.anomalies[:, [month, month + 12]],
            3 / (1 + history.month_counts[:, LONG, month]),
        ]

    def _monthly_mean(self, values: Array, known: Array) -> Array:
        """Over the long window, shared with the other months and shrunk towards 0."""
        sums, counts = (with_neighbours(self._history.month_sums(each)[:, LONG], 0.3, 0.3) for each in (values, known))
        return sums / (counts + 1.5)


def _lagged_sum(values: Array, lag: int) -> Array:
    return np.einsum("om,om->o", values[:, lag:], values[:, :-lag])


def _fading_mean(values: Array, known: Array, months: int) -> Array:
    weights = np.exp(-np.arange(values.shape[1]) / months)
    return np.einsum("om,m->o", values, weights) / (np.einsum("om,m->o", known, weights) + 0.1)
