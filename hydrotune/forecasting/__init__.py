"""The scores of a forecast, and the parts of a pipeline that a plugin can add to."""

from hydrotune._support.parts import State
from hydrotune.forecasting.intervals import Intervals, Situation
from hydrotune.forecasting.intervals import register as register_intervals
from hydrotune.forecasting.learners import Learner, Samples
from hydrotune.forecasting.learners import register as register_learner
from hydrotune.forecasting.metrics import brier_score, crps, interval_scores, point_scores

__all__ = [
    "Intervals",
    "Learner",
    "Samples",
    "Situation",
    "State",
    "brier_score",
    "crps",
    "interval_scores",
    "point_scores",
    "register_intervals",
    "register_learner",
]
