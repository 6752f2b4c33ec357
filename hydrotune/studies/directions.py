"""FORWARDED to hydrotune.studies.settings"""

# ruff: noqa
from hydrotune.studies.settings import Direction as Direction
from hydrotune.studies.settings import as_direction as as_direction
from hydrotune.studies.settings import each_direction as each_direction
from hydrotune.studies.settings import signs_of as signs_of
