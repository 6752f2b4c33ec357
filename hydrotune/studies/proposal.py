"""FORWARDED to hydrotune.studies.dynamic_space.proposal"""

# ruff: noqa
from hydrotune.studies.dynamic_space.proposal import _MOST_DRAWS as _MOST_DRAWS
from hydrotune.studies.dynamic_space.proposal import Proposal as Proposal
from hydrotune.studies.dynamic_space.proposal import _at as _at
