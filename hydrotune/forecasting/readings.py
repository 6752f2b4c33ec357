"""FORWARDED to hydrotune.forecasting.intervals.readings"""

# ruff: noqa
from hydrotune.forecasting.intervals.readings import _SCORES as _SCORES
from hydrotune.forecasting.intervals.readings import _SHARES as _SHARES
from hydrotune.forecasting.intervals.readings import _AGES as _AGES
from hydrotune.forecasting.intervals.readings import _FEWEST_PAIRS as _FEWEST_PAIRS
from hydrotune.forecasting.intervals.readings import _SmoothSeasonal as _SmoothSeasonal
from hydrotune.forecasting.intervals.readings import _ANOMALY as _ANOMALY
from hydrotune.forecasting.intervals.readings import distributions_from as distributions_from
from hydrotune.forecasting.intervals.readings import _while_newest as _while_newest
from hydrotune.forecasting.intervals.readings import _across_gaps as _across_gaps
from hydrotune.forecasting.intervals.readings import _on_grid as _on_grid
from hydrotune.forecasting.intervals.readings import _widened as _widened
from hydrotune.forecasting.intervals.readings import _fillings as _fillings
from hydrotune.forecasting.intervals.readings import _scaled_rain as _scaled_rain
from hydrotune.forecasting.intervals.readings import _inputs as _inputs
