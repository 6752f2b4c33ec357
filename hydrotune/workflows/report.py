"""FORWARDED to hydrotune.reports.redrawing"""

# ruff: noqa
from hydrotune.reports.redrawing import redraw as redraw
from hydrotune.reports.redrawing import _redraw as _redraw
from hydrotune.reports.redrawing import _redraw_tune as _redraw_tune
from hydrotune.reports.redrawing import _redraw_model as _redraw_model
