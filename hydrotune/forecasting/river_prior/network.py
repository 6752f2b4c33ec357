"""FORWARDED to hydrotune.forecasting.river_prior.member"""

# ruff: noqa
from hydrotune.forecasting.river_prior.member import WEIGHTS_FILE as WEIGHTS_FILE
from hydrotune.forecasting.river_prior.member import LEVELS as LEVELS
from hydrotune.forecasting.river_prior.member import DRY as DRY
from hydrotune.forecasting.river_prior.member import MEAN as MEAN
from hydrotune.forecasting.river_prior.member import MEDIAN as MEDIAN
from hydrotune.forecasting.river_prior.member import STEPS as STEPS
from hydrotune.forecasting.river_prior.member import SHARPNESS as SHARPNESS
from hydrotune.forecasting.river_prior.member import PriorForecast as PriorForecast
from hydrotune.forecasting.river_prior.member import shipped_weights as shipped_weights
from hydrotune.forecasting.river_prior.member import forecasts_from as forecasts_from
from hydrotune.forecasting.river_prior.member import _outputs as _outputs
from hydrotune.forecasting.river_prior.member import _activated as _activated
from hydrotune.forecasting.river_prior.member import _linear as _linear
from hydrotune.forecasting.river_prior.member import _forecast as _forecast
from hydrotune.forecasting.river_prior.member import _flows as _flows
