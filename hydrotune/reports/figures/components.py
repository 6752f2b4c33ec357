"""FORWARDED to hydrotune.reports.figures.series"""

# ruff: noqa
from hydrotune.reports.figures.series import _MOST_DRAWN as _MOST_DRAWN
from hydrotune.reports.figures.series import plot_component as plot_component
from hydrotune.reports.figures.series import plot_spectrum as plot_spectrum
from hydrotune.reports.figures.series import components_figure as components_figure
