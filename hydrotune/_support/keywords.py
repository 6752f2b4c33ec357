"""FORWARDED to hydrotune._support.checks"""

# ruff: noqa
from hydrotune._support.checks import P as P
from hydrotune._support.checks import R as R
from hydrotune._support.checks import _UnknownKeywordError as _UnknownKeywordError
from hydrotune._support.checks import hints_at_our_names as hints_at_our_names
