"""FORWARDED to hydrotune.reports.redrawing"""

# ruff: noqa
from hydrotune.reports.redrawing import redraw as redraw
from hydrotune.reports.redrawing import _redraw as _redraw
