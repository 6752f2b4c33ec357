"""Splitting irregular components again, or merging regular ones. Which ones is decided once, on the training period."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import real_number, whole_number
from hydrotune._support.parts import Part
from hydrotune._support.registry import Registry
from hydrotune.decomposition.entropy import permutation_entropy, sample_entropy
from hydrotune.decomposition.linear import ssa


@dataclass(frozen=True, kw_only=True)
class Regrouping(Part, ABC):
    #: False spares the decomposition of the training period that `choose` needs.
    regroups: ClassVar[bool] = True

    @abstractmethod
    def choose(self, components: Array) -> tuple[int, ...]:
        """The positions of the components to act on."""

    @abstractmethod
    def apply(self, components: Array, chosen: tuple[int, ...]) -> Array:
        """Other components with the same sum."""


@dataclass(frozen=True, kw_only=True)
class Unchanged(Regrouping):
    """The components as they are."""

    name: ClassVar[str] = "none"
    regroups: ClassVar[bool] = False

    def choose(self, components: Array) -> tuple[int, ...]:
        return ()

    def apply(self, components: Array, chosen: tuple[int, ...]) -> Array:
        return components


@dataclass(frozen=True, kw_only=True)
class SplitIrregular(Regrouping):
    """SSA splits into `parts` each component whose sample entropy is `threshold` of the highest, up to `most` of them."""

    name: ClassVar[str] = "split"
    parts: int = 7
    threshold: float = 0.75
    most: int = 1

    def check(self) -> None:
        whole_number("parts", self.parts, least=2)
        whole_number("most", self.most, least=1)
        real_number("threshold", self.threshold, least=0, most=1)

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
