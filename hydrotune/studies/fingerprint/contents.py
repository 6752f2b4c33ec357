"""FORWARDED to hydrotune._support.digests"""

# ruff: noqa
from hydrotune._support.digests import digest as digest
