"""FORWARDED to hydrotune.forecasting.members.pipeline_member"""

# ruff: noqa
from hydrotune.forecasting.members.pipeline_member import _MOST_ERRORS as _MOST_ERRORS
from hydrotune.forecasting.members.pipeline_member import _Period as _Period
from hydrotune.forecasting.members.pipeline_member import Preview as Preview
