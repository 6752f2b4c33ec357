"""The network's inputs: what kind of river this is, how it stands now, and what the month forecast is usually like.

The factors and offsets only bring each input to about the size of 1.
"""

from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.forecasting.river_prior.history import LONG, RECENT, History, by_year, with_neighbours
from hydrotune.forecasting.river_prior.local_forecasts import LocalForecasts

_LARGEST_INPUT = 6
#: The network tells leads apart up to this one. Later ones differ through the local forecasts.
_LONGEST_LEAD = 12


@dataclass(frozen=True, kw_only=True)
class Frame:
    """What turns the network's outputs into flows: zero + mean_flow * (centre + spread * output)⁴. Each is (origins,)."""

    zero: Array
    mean_flow: Array
    centre: Array
    spread: Array


class Description:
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
