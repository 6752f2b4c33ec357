"""FORWARDED to hydrotune.comparison.findings"""

# ruff: noqa
from hydrotune.comparison.findings import _NO_DIFFERENCE as _NO_DIFFERENCE
from hydrotune.comparison.findings import about_each_problem as about_each_problem
from hydrotune.comparison.findings import about_problem as about_problem
from hydrotune.comparison.findings import _lack_of_repeats as _lack_of_repeats
from hydrotune.comparison.findings import _finding as _finding
from hydrotune.comparison.findings import about_all_problems as about_all_problems
from hydrotune.comparison.findings import about_control as about_control
from hydrotune.comparison.findings import about_origin_bias as about_origin_bias
from hydrotune.comparison.findings import cautions as cautions
from hydrotune.comparison.findings import _too_few_repeats as _too_few_repeats
from hydrotune.comparison.findings import _lead as _lead
