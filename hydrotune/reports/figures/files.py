"""FORWARDED to hydrotune.reports.figures.rendering"""

# ruff: noqa
from hydrotune.reports.figures.rendering import figure_file as figure_file
