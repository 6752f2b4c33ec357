"""FORWARDED to hydrotune._support.internals.numba"""

# ruff: noqa
from hydrotune._support.internals.numba import F as F
from hydrotune._support.internals.numba import _OPTIONS as _OPTIONS
from hydrotune._support.internals.numba import kernel as kernel
from hydrotune._support.internals.numba import inner_kernel as inner_kernel
from hydrotune._support.internals.numba import _digest_of_package as _digest_of_package
