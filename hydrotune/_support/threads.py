"""FORWARDED to hydrotune._support.reproducibility"""

# ruff: noqa
from hydrotune._support.reproducibility import one_thread as one_thread
from hydrotune._support.reproducibility import _controller as _controller
