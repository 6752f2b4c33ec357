"""FORWARDED to hydrotune.reports.study_tables"""

# ruff: noqa
from hydrotune.reports.study_tables import _MOST_ROWS as _MOST_ROWS
from hydrotune.reports.study_tables import _LONGEST_NOTES as _LONGEST_NOTES
from hydrotune.reports.study_tables import measures_of as measures_of
from hydrotune.reports.study_tables import front_table as front_table
