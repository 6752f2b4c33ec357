"""FORWARDED to hydrotune.forecasting.members.features"""

# ruff: noqa
from hydrotune.forecasting.members.features import ComponentSource as ComponentSource
from hydrotune.forecasting.members.features import Windowed as Windowed
from hydrotune.forecasting.members.features import WholeSeries as WholeSeries
from hydrotune.forecasting.members.features import _decomposed_at_once as _decomposed_at_once
