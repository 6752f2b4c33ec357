"""FORWARDED to hydrotune.comparison.repeats"""

# ruff: noqa
from hydrotune.comparison.repeats import _TEST_FUNCTIONS as _TEST_FUNCTIONS
from hydrotune.comparison.repeats import _ROUNDING as _ROUNDING
from hydrotune.comparison.repeats import Optimum as Optimum
from hydrotune.comparison.repeats import known_optimum as known_optimum
from hydrotune.comparison.repeats import suite_of as suite_of
from hydrotune.comparison.repeats import is_test_function as is_test_function
from hydrotune.comparison.repeats import _stated as _stated
