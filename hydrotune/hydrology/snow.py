"""FORWARDED to hydrotune.hydrology.weather"""

# ruff: noqa
from hydrotune.hydrology.weather import Snow as Snow
from hydrotune.hydrology.weather import cemaneige as cemaneige
from hydrotune.hydrology.weather import full_cover_of as full_cover_of
from hydrotune.hydrology.weather import SnowRun as SnowRun
from hydrotune.hydrology.weather import SnowModel as SnowModel
