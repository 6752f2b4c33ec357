"""FORWARDED to hydrotune.forecasting.intervals.tables"""

# ruff: noqa
from hydrotune.forecasting.intervals.tables import Span as Span
from hydrotune.forecasting.intervals.tables import EXCEEDANCES as EXCEEDANCES
from hydrotune.forecasting.intervals.tables import Total as Total
from hydrotune.forecasting.intervals.tables import step_lengths as step_lengths
from hydrotune.forecasting.intervals.tables import volume_unit as volume_unit
