"""FORWARDED to hydrotune.forecasting.intervals.tables"""

# ruff: noqa
from hydrotune.forecasting.intervals.tables import GIVEN as GIVEN
from hydrotune.forecasting.intervals.tables import CLIMATOLOGY as CLIMATOLOGY
from hydrotune.forecasting.intervals.tables import Threshold as Threshold
from hydrotune.forecasting.intervals.tables import NO_FLOW as NO_FLOW
from hydrotune.forecasting.intervals.tables import with_no_flow as with_no_flow
from hydrotune.forecasting.intervals.tables import thresholds_from as thresholds_from
from hydrotune.forecasting.intervals.tables import forecast_table as forecast_table
