"""FORWARDED to hydrotune.forecasting.river_prior.member"""

# ruff: noqa
from hydrotune.forecasting.river_prior.member import RIVER_PRIOR as RIVER_PRIOR
from hydrotune.forecasting.river_prior.member import RiverPrior as RiverPrior
