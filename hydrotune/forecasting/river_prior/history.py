"""FORWARDED to hydrotune.forecasting.river_prior.description"""

# ruff: noqa
from hydrotune.forecasting.river_prior.description import MONTHS_SEEN as MONTHS_SEEN
from hydrotune.forecasting.river_prior.description import HALF_LIVES as HALF_LIVES
from hydrotune.forecasting.river_prior.description import LONG as LONG
from hydrotune.forecasting.river_prior.description import MIDDLE as MIDDLE
from hydrotune.forecasting.river_prior.description import RECENT as RECENT
from hydrotune.forecasting.river_prior.description import flows_before as flows_before
from hydrotune.forecasting.river_prior.description import by_year as by_year
from hydrotune.forecasting.river_prior.description import with_neighbours as with_neighbours
from hydrotune.forecasting.river_prior.description import Series as Series
from hydrotune.forecasting.river_prior.description import History as History
from hydrotune.forecasting.river_prior.description import _spreads as _spreads
