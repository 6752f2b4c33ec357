"""FORWARDED to hydrotune.hydrology.weather"""

# ruff: noqa
from hydrotune.hydrology.weather import Snow as Snow
from hydrotune.hydrology.weather import cemaneige as cemaneige
from hydrotune.hydrology.weather import full_cover_of as full_cover_of
from hydrotune.hydrology.weather import SnowRun as SnowRun
from hydrotune.hydrology.weather import SnowModel as SnowModel
from hydrotune.hydrology.weather import _snow_share as _snow_share
from hydrotune.hydrology.weather import _melting as _melting
