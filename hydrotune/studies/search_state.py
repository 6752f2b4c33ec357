"""FORWARDED to hydrotune.studies.scheduling.search"""

# ruff: noqa
from hydrotune.studies.scheduling.search import Limits as Limits
from hydrotune.studies.scheduling.search import SearchState as SearchState
from hydrotune.studies.scheduling.search import _cause_of_divergence as _cause_of_divergence
