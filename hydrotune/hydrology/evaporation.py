"""FORWARDED to hydrotune.hydrology.weather"""

# ruff: noqa
from hydrotune.hydrology.weather import _EQUATOR_TEMPERATURE as _EQUATOR_TEMPERATURE
from hydrotune.hydrology.weather import _FALL_PER_SQUARE_DEGREE as _FALL_PER_SQUARE_DEGREE
from hydrotune.hydrology.weather import _HIGHEST_GUESS as _HIGHEST_GUESS
from hydrotune.hydrology.weather import oudin as oudin
from hydrotune.hydrology.weather import latitude_of_climate as latitude_of_climate
from hydrotune.hydrology.weather import _radiation as _radiation
