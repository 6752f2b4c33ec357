"""FORWARDED to hydrotune.studies.results.loading"""

# ruff: noqa
from hydrotune.studies.results.loading import load_study as load_study
from hydrotune.studies.results.loading import stored_study as stored_study
from hydrotune.studies.results.loading import _where_to_look as _where_to_look
