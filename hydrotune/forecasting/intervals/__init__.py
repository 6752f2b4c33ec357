"""Prediction intervals, fitted to out-of-sample forecasts of one lead."""

from hydrotune._support.registry import Registry
from hydrotune.forecasting.intervals.base import Intervals as Intervals
from hydrotune.forecasting.intervals.base import Situation as Situation
from hydrotune.forecasting.intervals.methods import Bootstrap, FlowQuantiles, Kde, SeasonalQuantiles

INTERVALS: Registry[type[Intervals]] = Registry.of(
    "interval method", [FlowQuantiles, SeasonalQuantiles, Kde, Bootstrap], plugins=("hydrotune.intervals", Intervals)
)
#: A class decorator: `@register("name")` makes an `Intervals` available to recipes.
register = INTERVALS.register
