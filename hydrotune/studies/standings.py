"""FORWARDED to hydrotune.studies.ranking"""

# ruff: noqa
from hydrotune.studies.ranking import Standings as Standings
