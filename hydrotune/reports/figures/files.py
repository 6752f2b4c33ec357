"""FORWARDED to hydrotune.reports.figures.rendering"""

# ruff: noqa
from hydrotune.reports.figures.rendering import _POINTS_PER_INCH as _POINTS_PER_INCH
from hydrotune.reports.figures.rendering import _MANY_PIXELS as _MANY_PIXELS
from hydrotune.reports.figures.rendering import figure_file as figure_file
from hydrotune.reports.figures.rendering import _is_our_png as _is_our_png
from hydrotune.reports.figures.rendering import _is_our_svg as _is_our_svg
from hydrotune.reports.figures.rendering import _is_our_pdf as _is_our_pdf
from hydrotune.reports.figures.rendering import _RECOGNISERS as _RECOGNISERS
