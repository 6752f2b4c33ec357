"""Standard test functions, whose least value is 0.

They are shifted by default, because several optimizers do well only when the optimum is at the centre of the space.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array
from hydrotune._support.checks import like_default, whole_number
from hydrotune.errors import InputError

#: Of one point, or of each of several.
Values = float | Array


class StandardFunction(ABC):
    """`shift=False` puts the optimum at the centre. `instance` picks another shift.

    It takes one point, or an array with a point in each row. A subclass's own `at` gets one point at a time, unless
    that subclass also sets `vectorized = True`.
    """

    name: ClassVar[str]
    bound: ClassVar[float]
    repeats_exactly: ClassVar[bool] = True
    vectorized = False

    def __init_subclass__(cls, **keywords: object) -> None:
        super().__init_subclass__(**keywords)
        # A parent's claim to take many points says nothing about code that replaces the parent's.
        nearest = next(base for base in cls.__mro__ if vars(base).keys() & {"vectorized", "at", "__call__"})
        if "vectorized" not in vars(nearest):
            cls.vectorized = False

    def __init__(self, dimension: int = 5, *, shift: bool = True, instance: int = 0) -> None:
        self.dimension = whole_number("dimension", dimension, least=2)
        self.shift, self.instance = like_default("shift", shift, True), whole_number("instance", instance, least=0)
        self.space = [(-self.bound, self.bound)] * self.dimension
        # Off the centre and off the main diagonal, to which some optimizers are drawn too.
        distances = np.random.RandomState(self.instance).uniform(0.2, 0.8, self.dimension)
        self.optimum = shift * self.bound * distances * (-1.0) ** (self.instance + np.arange(self.dimension))

    @property
    def identity(self) -> dict[str, object]:
        return {"shift": self.shift, "instance": self.instance}

    def centred(self) -> "StandardFunction":
        return type(self)(self.dimension, shift=False)

    def __call__(self, x: ArrayLike) -> Any:
        points = np.asarray(x, dtype=float)
        if points.shape[-1:] != (self.dimension,):  # NumPy would spread one number over every axis
            raise InputError(f"This function takes points of {self.dimension} numbers, not the shape {points.shape}.")
        # A sum rounds as it does for one point only if each row lies together in memory.
        z = np.ascontiguousarray(points - self.optimum)
        if z.ndim == 1:
            return float(self.at(z))
        return self.at(z) if self.vectorized else np.array([self.at(row) for row in z], dtype=float)

    @abstractmethod
    def at(self, z: Array) -> Values:
        """The value at an offset from the optimum. If `vectorized`, also the value of each row."""


class Sphere(StandardFunction):
    """A round bowl."""

    name, bound = "sphere", 100.0
    vectorized = True

    def at(self, z: Array) -> Values:
        return (z**2).sum(axis=-1)


class Ellipsoid(StandardFunction):
    """A bowl a thousand times as steep along its last axis as along its first."""

    name, bound = "ellipsoid", 100.0
    vectorized = True

    def at(self, z: Array) -> Values:
        return ((np.logspace(0, 3, z.shape[-1]) * z) ** 2).sum(axis=-1)


class Rosenbrock(StandardFunction):
    """A narrow, curved valley."""

    name, bound = "rosenbrock", 5.0
    vectorized = True

    def at(self, z: Array) -> Values:
        this, following = z[..., :-1], z[..., 1:]
        return (100 * (following + 1 - (this + 1) ** 2) ** 2 + this**2).sum(axis=-1)


class Rastrigin(StandardFunction):
    """A bowl covered in deep, regular pits."""

    name, bound = "rastrigin", 5.12
    vectorized = True

    def at(self, z: Array) -> Values:
        return (z**2 + 10 * (1 - np.cos(2 * np.pi * z))).sum(axis=-1)


class Ackley(StandardFunction):
    """A rippled plain with one funnel."""

    name, bound = "ackley", 32.0
    vectorized = True

    def at(self, z: Array) -> Values:
        funnel = 20 * (1 - np.exp(-0.2 * np.sqrt((z**2).mean(axis=-1))))
        return funnel + (np.e - np.exp(np.cos(2 * np.pi * z).mean(axis=-1)))


class Griewank(StandardFunction):
    """A wide bowl with fine ripples."""

    name, bound = "griewank", 600.0
    vectorized = True

    def at(self, z: Array) -> Values:
        ripples = np.cos(z / np.sqrt(np.arange(1, z.shape[-1] + 1))).prod(axis=-1)
        return (z**2).sum(axis=-1) / 4000 + (1 - ripples)
