"""FORWARDED to hydrotune.studies.results.result"""

# ruff: noqa
from hydrotune.studies.results.result import _OUTDATED as _OUTDATED
from hydrotune.studies.results.result import _TIMING as _TIMING
from hydrotune.studies.results.result import Result as Result
from hydrotune.studies.results.result import records_of as records_of
from hydrotune.studies.results.result import with_params as with_params
