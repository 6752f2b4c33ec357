"""FORWARDED to hydrotune.studies.results.result"""

# ruff: noqa
from hydrotune.studies.results.result import value_columns as value_columns
from hydrotune.studies.results.result import parameter_column as parameter_column
from hydrotune.studies.results.result import trials_table as trials_table
