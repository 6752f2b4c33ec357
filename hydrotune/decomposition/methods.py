"""Decompositions as steps of a pipeline, and the regroupings of their components that may follow."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge
from numpy.lib.stride_tricks import sliding_window_view

from hydrotune._support.arrays import Array
from hydrotune._support.checks import whole_number
from hydrotune._support.parts import Count, NonNegative, Part, Positive, Ranges, Share
from hydrotune._support.registry import Registry
from hydrotune.decomposition import empirical
from hydrotune.decomposition.base import Decomposition, as_signal
from hydrotune.decomposition.entropy import permutation_entropy, sample_entropy
from hydrotune.decomposition.kernels.sifting import MAX_SIFTS
from hydrotune.decomposition.linear import ssa, stl
from hydrotune.decomposition.variational import vmd, vmd_windows

_MORE_MODES_THAN_ANY_RECORD_HAS = 49
_VMD_RANGES: Ranges = {"modes": {"type": "int", "low": 2, "high": 12}, "alpha": {"low": 100, "high": 5000, "log": True}}


@dataclass(frozen=True, kw_only=True)
class Decomposer(Part, ABC):
    """A decomposition with its settings. A subclass writes `split` and `count`."""

    quick_limits: ClassVar[Mapping[str, int]] = {"trials": 10}
    #: True if a few thousand steps take only milliseconds, which is not worth a worker.
    is_fast: ClassVar[bool] = False
    #: How many past steps each causal decomposition sees.
    window: Annotated[int, Ge(4)] = 120

    def check(self) -> None:
        whole_number("modes", self.count, least=0, most=200)

    @classmethod
    def whole_record_defaults(cls, steps_per_year: float) -> dict[str, int]:
        """The settings that differ when a whole record is decomposed at once, to look at it."""
        return {}

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of modes, which is the same in every window."""

    @abstractmethod
    def split(self, x: Array) -> Decomposition:
        """Decompose all of `x` at once, into any number of modes."""

    def components(self, x: Array) -> Array:
        """`count` modes and the residual. Absent modes are zero, and further ones stay in the residual."""
        found = self.split(x.copy()).modes[: self.count]
        rows = np.zeros((self.count + 1, len(x)))
        rows[: len(found)] = found
        rows[-1] = x - found.sum(axis=0)
        return rows

    def tails(self, x: Array, tail: int) -> Array:
        """The last `tail` samples of the components of each window of `x`: (windows, count + 1, tail)."""
        return np.array([self.components(window)[:, -tail:] for window in sliding_window_view(x, self.window)])


@dataclass(frozen=True, kw_only=True)
class Undecomposed(Decomposer):
    """The series as it is."""

    name: ClassVar[str] = "none"

    @property
    def count(self) -> int:
        return 0

    def split(self, x: Array) -> Decomposition:
        return Decomposition(np.empty((0, len(x))), x)

    def tails(self, x: Array, tail: int) -> Array:
        return sliding_window_view(x[self.window - tail :], tail)[:, None]


@dataclass(frozen=True, kw_only=True)
class _Modal(Decomposer, ABC):
    modes: int = 5

    @property
    def count(self) -> int:
        return self.modes


@dataclass(frozen=True, kw_only=True)
class _Adaptive(_Modal, ABC):
    """Finds its own number of modes, so `modes` is only a limit."""

    @classmethod
    def whole_record_defaults(cls, steps_per_year: float) -> dict[str, int]:
        return {"modes": _MORE_MODES_THAN_ANY_RECORD_HAS}


@dataclass(frozen=True, kw_only=True)
class Vmd(_Modal):
    """Variational mode decomposition."""

    name: ClassVar[str] = "vmd"
    is_fast: ClassVar[bool] = True
    ranges: ClassVar[Ranges] = _VMD_RANGES
    modes: Count = 5
    alpha: Positive = 2000.0

    def split(self, x: Array) -> Decomposition:
        return vmd(x, self.modes, self.alpha)

    def tails(self, x: Array, tail: int) -> Array:
        return vmd_windows(x, self.modes, self.alpha, window=self.window, tail=tail)


@dataclass(frozen=True, kw_only=True)
class Vmdpy(_Modal):
    """vmdpy itself, to match a published run. It is slow, and its result depends on the unit."""

    name: ClassVar[str] = "vmdpy"
    ranges: ClassVar[Ranges] = _VMD_RANGES
    modes: Count = 5
    alpha: Positive = 2000.0
    tau: float = 0.0
    dc: bool = False
    tol: NonNegative = 1e-7

    def split(self, x: Array) -> Decomposition:
        import vmdpy

        signal = as_signal(x)
        # vmdpy drops the newest sample of an odd length, which a forecast needs most. The oldest goes instead.
        odd, modes = len(signal) % 2, np.zeros((self.modes, len(signal)))
        if len(signal) >= 4 and np.ptp(signal):
            with np.errstate(all="ignore"):
                found, _, centres = vmdpy.VMD(signal[odd:], self.alpha, self.tau, self.modes, self.dc, 1, self.tol)
            modes[:, odd:] = np.nan_to_num(found[np.argsort(centres[-1], kind="stable")])
        return Decomposition(modes, signal - modes.sum(axis=0))


@dataclass(frozen=True, kw_only=True)
class Emd(_Adaptive):
    """Empirical mode decomposition."""

    name: ClassVar[str] = "emd"
    ranges: ClassVar[Ranges] = {"modes": {"type": "int", "low": 1, "high": 9}}

    def split(self, x: Array) -> Decomposition:
        return empirical.emd(x, max_modes=self.modes)


@dataclass(frozen=True, kw_only=True)
class _Ensemble(_Adaptive, ABC):
    ranges: ClassVar[Ranges] = {"noise": {"low": 0.005, "high": 0.5, "log": True}}
    #: Each method scales its noise in its own way.
    own_settings: ClassVar[tuple[str, ...]] = ("noise",)
    trials: int = 100
    noise: float = 0.2
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class Iceemdan(_Ensemble):
    """Improved complete ensemble EMD with adaptive noise, in its 2014 form."""

    name: ClassVar[str] = "iceemdan"
    sifts: int = MAX_SIFTS

    def split(self, x: Array) -> Decomposition:
        noises = _noise_modes(self.trials, len(x), self.seed)
        return empirical.iceemdan_with(x, noises, self.noise, self.modes, self.sifts)


@functools.lru_cache(1)
def _noise_modes(trials: int, length: int, seed: int) -> Array:
    """Every window meets the same noise, so a forecast does not depend on where the record starts."""
    return empirical.noise_modes(empirical.white_noise(trials, length, seed))


@dataclass(frozen=True, kw_only=True)
class Eemd(_Ensemble):
    """Ensemble EMD, through PyEMD."""

    name: ClassVar[str] = "eemd"
    noise: float = 0.05

    def split(self, x: Array) -> Decomposition:
        return empirical.eemd(x, trials=self.trials, noise=self.noise, seed=self.seed)


@dataclass(frozen=True, kw_only=True)
class Ceemdan(_Ensemble):
    """Complete ensemble EMD with adaptive noise, through PyEMD."""

    name: ClassVar[str] = "ceemdan"
    noise: float = 0.005

    def split(self, x: Array) -> Decomposition:
        return empirical.ceemdan(x, trials=self.trials, noise=self.noise, seed=self.seed)


@dataclass(frozen=True, kw_only=True)
class TvfEmd(_Adaptive):
    """Time-varying-filter EMD."""

    name: ClassVar[str] = "tvf-emd"
    ranges: ClassVar[Ranges] = {"bandwidth": {"low": 0.05, "high": 0.5}, "order": {"type": "int", "low": 4, "high": 30}}
    modes: int = 12
    bandwidth: float = 0.1
    order: int = 26

    def split(self, x: Array) -> Decomposition:
        return empirical.tvf_emd(x, bandwidth=self.bandwidth, order=self.order, max_modes=self.modes)


@dataclass(frozen=True, kw_only=True)
class Ssa(_Modal):
    """Singular spectrum analysis. `modes` is its window, the number of elementary components."""

    name: ClassVar[str] = "ssa"
    ranges: ClassVar[Ranges] = {"modes": {"type": "int", "low": 2, "high": 24}}
    own_settings: ClassVar[tuple[str, ...]] = ("modes",)
    modes: Annotated[int, Ge(2)] = 7

    @property
    def count(self) -> int:
        # The components sum to the series, so the last serves as the residual.
        return self.modes - 1

    def split(self, x: Array) -> Decomposition:
        return ssa(x, self.modes)


@dataclass(frozen=True, kw_only=True)
class Stl(Decomposer):
    """Seasonal and trend decomposition by loess. A `trend` of 0 takes statsmodels' default."""

    name: ClassVar[str] = "stl"
    ranges: ClassVar[Ranges] = {"seasonal": {"type": "int", "low": 7, "high": 35, "step": 2}}
    period: int = 12
    seasonal: int = 7
    trend: int = 0
    robust: bool = False

    @classmethod
    def whole_record_defaults(cls, steps_per_year: float) -> dict[str, int]:
        return {"period": max(round(steps_per_year), 2)}

    def check(self) -> None:
        super().check()
        whole_number("period, of which the window must hold two,", self.period, least=2, most=self.window // 2)

    @property
    def count(self) -> int:
        return 2

    def split(self, x: Array) -> Decomposition:
        return stl(x, self.period, seasonal=self.seasonal, trend=self.trend or None, robust=self.robust)

    def tails(self, x: Array, tail: int) -> Array:
        if self.robust:
            return super().tails(x, tail)
        # Without its robust weights STL is linear, so one matrix serves every window.
        windows = np.array(sliding_window_view(x, self.window))
        modes = np.einsum("wj,jct->wct", windows, _stl_responses(self)[:, :, -tail:])
        residual = windows[:, None, -tail:] - modes.sum(axis=1, keepdims=True)
        return np.concatenate([modes, residual], axis=1)


@functools.lru_cache(4)
def _stl_responses(method: Stl) -> Array:
    return np.array([method.split(impulse).modes for impulse in np.eye(method.window)])


DECOMPOSERS: Registry[type[Decomposer]] = Registry.of(
    "decomposition",
    [Undecomposed, Vmd, Vmdpy, Emd, Iceemdan, Eemd, Ceemdan, TvfEmd, Ssa, Stl],
    aliases={"tvfemd": "tvf-emd"},
    plugins=("hydrotune.decompositions", Decomposer),
)
#: A class decorator: `@register("name")` makes a `Decomposer` available to recipes.
register = DECOMPOSERS.register


@dataclass(frozen=True, kw_only=True)
class Regrouping(Part):
    """Splits irregular components again, or merges regular ones. Which ones is decided once, on the training period."""

    #: False spares the decomposition of the training period that `choose` needs.
    regroups: ClassVar[bool] = True

    def choose(self, components: Array) -> tuple[int, ...]:
        """The positions of the components to act on."""
        return ()

    def apply(self, components: Array, chosen: tuple[int, ...]) -> Array:
        """Other components with the same sum."""
        return components


@dataclass(frozen=True, kw_only=True)
class Unchanged(Regrouping):
    """The components as they are."""

    name: ClassVar[str] = "none"
    regroups: ClassVar[bool] = False


@dataclass(frozen=True, kw_only=True)
class SplitIrregular(Regrouping):
    """SSA splits into `parts` each component whose sample entropy is `threshold` of the highest, up to `most` of them."""

    name: ClassVar[str] = "split"
    parts: Annotated[int, Ge(2)] = 7
    threshold: Share = 0.75
    most: Count = 1

    def choose(self, components: Array) -> tuple[int, ...]:
        entropies = np.nan_to_num([sample_entropy(row) for row in components], nan=10, posinf=10)
        ranked = np.argsort(-entropies, kind="stable")[: self.most]
        return tuple(sorted(int(k) for k in ranked if entropies[k] >= self.threshold * entropies.max()))

    def apply(self, components: Array, chosen: tuple[int, ...]) -> Array:
        return np.vstack([ssa(row, self.parts).modes if k in chosen else row for k, row in enumerate(components)])


@dataclass(frozen=True, kw_only=True)
class MergeRegular(Regrouping):
    """The components whose permutation entropy is under `threshold` are summed into one."""

    name: ClassVar[str] = "merge"
    threshold: float = 0.6
    order: int = 5

    def choose(self, components: Array) -> tuple[int, ...]:
        return tuple(k for k, row in enumerate(components) if permutation_entropy(row, self.order) < self.threshold)

    def apply(self, components: Array, chosen: tuple[int, ...]) -> Array:
        if not chosen:
            return components
        merged = components[list(chosen)].cumsum(axis=0)[-1]
        return np.vstack([np.delete(components, chosen, axis=0), merged])


REGROUPINGS: Registry[type[Regrouping]] = Registry.of("regrouping", [Unchanged, SplitIrregular, MergeRegular])
