"""Test functions: six standard ones, whose least value is 0, and the ioh package's suites, BBOB and two of CEC's.

The standard ones are shifted by default, because several optimizers do well only when the optimum is at the centre.
"""

import functools
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array
from hydrotune._support.checks import like_default, missing_extra, refuse_unknown, warn, whole_number
from hydrotune._support.text import first_few
from hydrotune.errors import InputError

#: Of one point, or of each of several.
Values = float | Array
#: One number, several, or text such as "1-5,8".
Numbers = int | str | Iterable[int]
#: BBOB's last target. CEC 2022 counts a smaller error as 0.
_PRECISION = 1e-8
#: ioh takes an instance as a C integer, and BBOB seeds its generator with 10,000 times it.
_LAST_INSTANCE = 100_000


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

    @property
    def value_info(self) -> dict[str, object]:
        """Nothing is known of a function that has a name of its own."""
        if self.name not in {kind.name for kind in (Sphere, Ellipsoid, Rosenbrock, Rastrigin, Ackley, Griewank)}:
            return {}
        meaning = f"that of the test function {self.name}, whose least is 0"
        return {"meaning": meaning, "optimum": 0.0, "shifted": self.shift}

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


@dataclass(frozen=True, kw_only=True)
class _Suite:
    #: Its name in `ioh.ProblemClass`.
    problem_class: str
    #: What ioh adds to a function's number.
    offset: int
    #: By function, the dimensions in which it is defined.
    dimensions: Mapping[int, Sequence[int]]
    #: None where each function has only one.
    default_dimension: int | None
    has_instances: bool = False
    #: Whether its optima lie off the centre.
    is_shifted: bool = True


_NICHING_DIMENSIONS = (1, 1, 1, 2, 2, 2, 2, 3, 3, 2, 2, 2, 2, 3, 3, 5, 5, 10, 10, 20)
_SUITES = {
    "bbob": _Suite(
        problem_class="BBOB",
        offset=0,
        # Each function holds dense rotations, which take minutes to make beyond this.
        dimensions=dict.fromkeys(range(1, 25), range(2, 301)),
        default_dimension=5,
        has_instances=True,
    ),
    "cec2013": _Suite(
        problem_class="CEC2013",
        offset=1100,
        dimensions={function: (only,) for function, only in enumerate(_NICHING_DIMENSIONS, start=1)},
        default_dimension=None,
        is_shifted=False,
    ),
    "cec2022": _Suite(
        problem_class="CEC2022",
        offset=1000,
        # In two dimensions ioh makes the hybrid functions constant, or lacks their data.
        dimensions={function: (10, 20) if function in (6, 7, 8) else (2, 10, 20) for function in range(1, 13)},
        default_dimension=10,
    ),
}


class SuiteFunction:
    """One function of "bbob", "cec2013" or "cec2022", by its number in that suite. It needs the extra `suites`.

    It takes one point, or an array with a point in each row, and returns the suite's own values. Those of "cec2013",
    the niching suite, are maximized. Only "bbob" has several instances.
    """

    vectorized = True
    uses_gpu = False
    repeats_exactly = True

    def __init__(self, suite: str, function: int, *, dimension: int | None = None, instance: int = 1) -> None:
        known = _suite(suite)
        self.suite = suite.lower()
        self.function = whole_number(f"A function of {self.suite}", function, least=1, most=len(known.dimensions))
        self.instance = whole_number("An instance", instance, least=1, most=_LAST_INSTANCE)
        if self.instance > 1 and not known.has_instances:
            raise InputError(f"{self.suite} has only one instance of each function. Leave out instances.")
        offered = known.dimensions[self.function]
        if dimension is None:
            dimension = known.default_dimension or offered[0]
        self.dimension = whole_number("dimension", dimension)
        if self.dimension not in offered:
            raise InputError(
                f"Function {self.function} of {self.suite} takes dimension {_in_words(offered)}, not {self.dimension}."
            )
        instance_part = f"-i{self.instance}" if known.has_instances else ""
        self.name = f"{self.suite}-f{self.function:02d}{instance_part}-d{self.dimension}"
        problem = self._problem()
        self.space = list(zip(map(float, problem.bounds.lb), map(float, problem.bounds.ub), strict=True))
        self.direction = "maximize" if problem.meta_data.optimization_type.name == "MAX" else "minimize"
        self.optimal_value = float(problem.optimum.y)

    @property
    def identity(self) -> dict[str, object]:
        return {"suite": self.suite, "optimal_value": self.optimal_value, "precision": _PRECISION}

    @property
    def value_info(self) -> dict[str, object]:
        shifted = _SUITES[self.suite].is_shifted
        return {"optimum": self.optimal_value, "precision": _PRECISION, "suite": self.suite, "shifted": shifted}

    def warm_up(self) -> None:
        self._problem()

    def __call__(self, x: ArrayLike) -> Any:
        points = np.asarray(x, dtype=float)
        if points.ndim not in (1, 2) or points.shape[-1] != self.dimension:  # ioh would answer NaN
            raise InputError(f"{self.name} takes points of {self.dimension} numbers, not the shape {points.shape}.")
        problem = self._problem()
        values = problem(points)
        problem.reset()  # it counts its evaluations and keeps the best, and all studies in a process share it
        return float(values) if points.ndim == 1 else np.asarray(values, dtype=float)

    def _problem(self) -> Any:
        """Never kept as an attribute, since it cannot be pickled for a worker."""
        return _ioh_problem(self.suite, self.function, self.instance, self.dimension)


def suite_functions(
    suite: str, dimension: int | None, functions: Numbers | None, instances: Numbers | None
) -> list[SuiteFunction]:
    """By default, the first instance of every function that is defined in this dimension."""
    if functions is None:
        functions = _defined_functions(suite, dimension)
    chosen_functions = _numbers("functions", functions)
    chosen_instances = [1] if instances is None else _numbers("instances", instances)
    return [
        SuiteFunction(suite, function, dimension=dimension, instance=instance)
        for function in chosen_functions
        for instance in chosen_instances
    ]


@functools.lru_cache(maxsize=512)
def _ioh_problem(suite: str, function: int, instance: int, dimension: int) -> Any:
    try:
        import ioh
    except ImportError as error:
        raise missing_extra(f"The suite {suite}", "suites") from error
    known = _SUITES[suite]
    return ioh.get_problem(known.offset + function, instance, dimension, ioh.ProblemClass[known.problem_class])


def _suite(name: object) -> _Suite:
    folded = name.lower() if isinstance(name, str) else name
    refuse_unknown("suite", [folded], _SUITES)
    return _SUITES[str(folded)]


def _defined_functions(suite: str, dimension: int | None) -> list[int]:
    dimensions = _suite(suite).dimensions
    if dimension is None:
        return list(dimensions)
    dimension = whole_number("dimension", dimension)
    defined = [function for function, offered in dimensions.items() if dimension in offered]
    if not defined:
        offered = sorted({each for own in dimensions.values() for each in own})
        raise InputError(f"{suite} takes dimension {_in_words(offered)}, not {dimension}.")
    if others := [str(function) for function in dimensions if function not in defined]:
        warn(f"These functions of {suite} are left out, as they lack dimension {dimension}: {first_few(others, 20)}.")
    return defined


def _in_words(dimensions: Sequence[int]) -> str:
    *others, last = dimensions
    if len(dimensions) > 10:
        return f"{dimensions[0]} to {last}"
    return f"{', '.join(map(str, others))} or {last}" if others else str(last)


def _numbers(name: str, given: Numbers) -> list[int]:
    """In rising order, so that a comparison resumes however they are written."""
    if isinstance(given, str):
        given = [number for part in given.split(",") for number in _span(name, part)]
    elif not isinstance(given, Iterable):
        given = [given]
    numbers = sorted({whole_number(f"Each of {name}", number) for number in given})
    if not numbers:
        raise InputError(f"{name} is empty. Give at least one number, or leave it out.")
    return numbers


def _span(name: str, text: str) -> range:
    found = re.fullmatch(r"\s*([0-9]{1,6})\s*(?:-\s*([0-9]{1,6})\s*)?", text)
    span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
    if not span:
        raise InputError(f"{name} takes numbers and rising ranges, such as 1-5,8, and not {text!r}.")
    return span
