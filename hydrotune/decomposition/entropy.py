"""Measures of irregularity, and the table that describes each component of a decomposition by them.

Sample entropy is written here because it is half the cost of tuning a decomposition, and antropy compares every pair
of templates where a sort leaves only the near ones.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from hydrotune._support.arrays import Array
from hydrotune._support.checks import positive_number, whole_number
from hydrotune._support.internals.numba import kernel
from hydrotune.decomposition.base import as_signal
from hydrotune.decomposition.kernels.rows import deviation
from hydrotune.errors import InputError

#: Sample entropy costs the square of the length, so a longer component is judged by its last values.
_MOST_MEASURED = 20_000


def sample_entropy(x: ArrayLike, order: int = 2, *, tolerance: float | None = None) -> float:
    """−ln of the chance that runs which match for `order` samples also match at the next (Richman and Moorman 2000).

    Samples match when they differ by less than `tolerance`, by default 0.2 standard deviations. A constant gives 0.
    The result is infinite when no match continues, and NaN when there is no match at all.
    """
    signal = as_signal(x)
    order = whole_number("order", order, least=1)
    if len(signal) < order + 2:
        raise InputError(f"Sample entropy of order {order} needs at least {order + 2} values, not {len(signal)}.")
    radius = 0.2 * deviation(signal) if tolerance is None else positive_number("tolerance", tolerance)
    if radius == 0:
        return 0.0
    matches, continued = _count_matches(signal, signal[:-order].argsort(), order, radius)
    if matches == 0:
        return math.nan
    if continued == 0:
        return math.inf
    return math.log(matches / continued)


def permutation_entropy(x: ArrayLike, order: int = 3, *, delay: int = 1) -> float:
    """The entropy of the rank patterns of `order` samples, from 0 to 1 (Bandt and Pompe 2002). Ties rank by time."""
    signal = as_signal(x)
    order = whole_number("order", order, least=2, most=15)
    delay = whole_number("delay", delay, least=1)
    span = (order - 1) * delay + 1
    if len(signal) < span:
        raise InputError(f"Permutation entropy of order {order} needs at least {span} values, not {len(signal)}.")
    patterns = sliding_window_view(signal, span)[:, ::delay].argsort(axis=1, kind="stable")
    _, counts = np.unique(patterns @ order ** np.arange(order), return_counts=True)
    return _shannon(counts) / math.log(math.factorial(order))


def envelope_entropy(x: ArrayLike) -> float:
    """The entropy, in nats, of the Hilbert envelope. It is lowest for bursts, highest for a steady tone, NaN for zeros."""
    import scipy.signal

    envelope = np.abs(scipy.signal.hilbert(as_signal(x)))
    return _shannon(envelope) if envelope.any() else math.nan


def _shannon(weights: Array | NDArray[np.intp]) -> float:
    shares = weights[weights > 0] / weights.sum()
    return abs(float((shares * np.log(shares)).sum()))


@kernel
def _count_matches(x: Array, by_first_value: NDArray[np.intp], order: int, radius: float) -> tuple[int, int]:
    n = len(by_first_value)
    templates = np.empty((order + 1, n))
    for k in range(order + 1):
        for i in range(n):
            templates[k, i] = x[by_first_value[i] + k]
    first, second, last = templates[0], templates[order - 1], templates[order]
    matches = continued = end = 0
    for i in range(n - 1):
        end = max(end, i + 1)
        while end < n and first[end] - first[i] < radius:
            end += 1
        if order <= 2:
            # Free of branches, and with unsigned indices that cannot wrap around, this loop is vectorised.
            for j in range(np.uint64(i + 1), np.uint64(end)):
                near = abs(second[j] - second[i]) < radius
                matches += near
                continued += near & (abs(last[j] - last[i]) < radius)
            continue
        for j in range(i + 1, end):
            k = 1
            while k <= order and abs(templates[k, j] - templates[k, i]) < radius:
                k += 1
            matches += k >= order
            continued += k > order
    return matches, continued


def component_names(count: int, *, ends_in_residual: bool = True) -> list[str]:
    names = [f"mode_{number}" for number in range(1, count + 1)]
    return [*names[:-1], "residual"] if ends_in_residual else names


def describe_components(components: Array, names: Sequence[str]) -> list[dict[str, object]]:
    """A row for each. Shares are of the components' summed variances."""
    variances = components.var(axis=1)
    return [
        {
            "component": name,
            "period": _period(component),
            "variance_share": float(variance / (variances.sum() or 1)),
            "sample_entropy": sample_entropy(component[-_MOST_MEASURED:]),
            "permutation_entropy": permutation_entropy(component, 3),
        }
        for name, component, variance in zip(names, components, variances, strict=True)
    ]


def _period(component: Array) -> float:
    """The inverse of the power spectrum's mean frequency."""
    power = np.abs(scipy.fft.rfft(component - component.mean())) ** 2
    if not power.any():
        return math.nan
    frequency = float(np.average(scipy.fft.rfftfreq(len(component)), weights=power))
    return 1 / frequency if frequency else math.nan
