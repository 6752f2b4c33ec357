"""FORWARDED to hydrotune.hydrology.weather"""

# ruff: noqa
from hydrotune.hydrology.weather import oudin as oudin
from hydrotune.hydrology.weather import latitude_of_climate as latitude_of_climate
