"""The best value that a problem can have, where that is known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array
from hydrotune.studies.result import Result
from hydrotune.studies.settings import StudySettings

#: Their least value is 0. Stored studies do not say so, and one whose identity did would count as another problem.
_TEST_FUNCTIONS = ("sphere", "ellipsoid", "rosenbrock", "rastrigin", "ackley", "griewank")
#: A suite may state its optimum to fewer digits than a search finds.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Optimum:
    value: float
    #: Multiplies values into losses.
    sign: int
    #: A smaller error counts as 0, so that rounding decides no test.
    precision: float = 0.0

    def errors(self, values: ArrayLike) -> Array:
        errors = self.sign * (np.asarray(values, dtype=float) - self.value)
        return np.where(errors < self.precision, 0.0, errors)


def known_optimum(results: Sequence[Result]) -> Optimum | None:
    """That of these studies of one problem. None also if one has beaten it, as a search in the other direction does."""
    optimum = _stated(results[0].settings)
    if optimum is None or results[0].has_several_objectives:
        return None
    gaps = [optimum.sign * (result.best_value - optimum.value) for result in results if result.has_best]
    return optimum if min(gaps, default=0) > -_ROUNDING else None


def suite_of(settings: StudySettings) -> str | None:
    is_from_suite = settings.identity.keys() == {"suite", "optimal_value", "precision"}
    return settings.identity["suite"] if is_from_suite else None


def is_test_function(settings: StudySettings) -> bool:
    return settings.objective in _TEST_FUNCTIONS and settings.identity.keys() == {"shift", "instance"}


def _stated(settings: StudySettings) -> Optimum | None:
    if suite_of(settings) is not None:
        return Optimum(settings.identity["optimal_value"], settings.sign, settings.identity["precision"])
    if is_test_function(settings):
        return Optimum(0.0, settings.sign)
    return None
