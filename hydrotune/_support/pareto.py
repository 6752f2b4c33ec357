"""FORWARDED to hydrotune._support.statistics"""

# ruff: noqa
from hydrotune._support.statistics import _MARGIN as _MARGIN
from hydrotune._support.statistics import LARGEST_LOSS as LARGEST_LOSS
from hydrotune._support.statistics import undominated as undominated
from hydrotune._support.statistics import hypervolume as hypervolume
from hydrotune._support.statistics import reference_point as reference_point
from hydrotune._support.statistics import bounded as bounded
