"""Decompositions as steps of a pipeline."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydrotune._checks import positive_number, whole_number
from hydrotune._parts import Part
from hydrotune._registry import Registry
from hydrotune.decomposition.base import Array, Decomposition
from hydrotune.decomposition.variational import vmd, vmd_windows


@dataclass(frozen=True, kw_only=True)
class Decomposer(Part, ABC):
    """A decomposition with its settings."""

    #: How many past steps each causal decomposition sees.
    window: int = 120

    def check(self) -> None:
        whole_number("window", self.window, least=4)

    @abstractmethod
    def whole(self, x: Array) -> Decomposition:
        """Decompose all of `x` at once."""

    @abstractmethod
    def tails(self, x: Array, tail: int) -> Array:
        """The last `tail` samples of each component in each window of `x`: (windows, components, tail)."""


@dataclass(frozen=True, kw_only=True)
class Undecomposed(Decomposer):
    """The series as it is."""

    name: ClassVar[str] = "none"

    def whole(self, x: Array) -> Decomposition:
        return Decomposition(np.empty((0, len(x))), x.copy())

    def tails(self, x: Array, tail: int) -> Array:
        return sliding_window_view(x[self.window - tail :], tail)[:, None]


@dataclass(frozen=True, kw_only=True)
class Vmd(Decomposer):
    """Variational mode decomposition."""

    name: ClassVar[str] = "vmd"
    modes: int = 5
    alpha: float = 2000.0

    def check(self) -> None:
        super().check()
        whole_number("modes", self.modes, least=1, most=self.window)
        positive_number("alpha", self.alpha)

    def whole(self, x: Array) -> Decomposition:
        return vmd(x, self.modes, self.alpha)

    def tails(self, x: Array, tail: int) -> Array:
        return vmd_windows(x, self.modes, self.alpha, window=self.window, tail=tail)


DECOMPOSERS: Registry[type[Decomposer]] = Registry(
    "decomposition", {"none": f"{__name__}:Undecomposed", "vmd": f"{__name__}:Vmd"}
)
