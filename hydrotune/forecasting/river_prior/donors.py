"""FORWARDED to hydrotune.forecasting.river_prior.member"""

# ruff: noqa
from hydrotune.forecasting.river_prior.member import DONORS_FILE as DONORS_FILE
from hydrotune.forecasting.river_prior.member import _LEAST_AGREEMENT as _LEAST_AGREEMENT
from hydrotune.forecasting.river_prior.member import _FEWEST_MONTHS as _FEWEST_MONTHS
from hydrotune.forecasting.river_prior.member import signature as signature
from hydrotune.forecasting.river_prior.member import donor_seen_from as donor_seen_from
from hydrotune.forecasting.river_prior.member import _changes as _changes
from hydrotune.forecasting.river_prior.member import _donors as _donors
