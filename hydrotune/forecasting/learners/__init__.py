"""Learners, behind one interface."""

from hydrotune._registry import Registry
from hydrotune.forecasting.learners.base import Learner, Samples

__all__ = ["LEARNERS", "Learner", "Samples"]

LEARNERS: Registry[type[Learner]] = Registry(
    "learner",
    {
        "lstm": f"{__name__}.networks:Lstm",
        "periodic-ar": f"{__name__}.periodic:PeriodicAutoregression",
    },
)
