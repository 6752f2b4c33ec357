"""FORWARDED to hydrotune.studies.ranking"""

# ruff: noqa
from hydrotune.studies.ranking import front as front
from hydrotune.studies.ranking import reference_beyond as reference_beyond
from hydrotune.studies.ranking import hypervolume as hypervolume
from hydrotune.studies.ranking import hypervolume_curve as hypervolume_curve
from hydrotune.studies.ranking import _losses as _losses
