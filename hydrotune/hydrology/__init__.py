"""A daily rainfall-runoff model: GR4J, with CemaNeige snow and Oudin's evaporation. Depths are in mm, temperatures in °C."""

# They are written here because the Python packages that have them are either GPL or cannot restart from many dates at once.

from hydrotune.hydrology.runoff import gr4j
from hydrotune.hydrology.weather import cemaneige, oudin

__all__ = ["cemaneige", "gr4j", "oudin"]
