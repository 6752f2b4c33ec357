"""FORWARDED to hydrotune.decomposition.entropy"""

# ruff: noqa
from hydrotune.decomposition.entropy import _MOST_MEASURED as _MOST_MEASURED
from hydrotune.decomposition.entropy import component_names as component_names
from hydrotune.decomposition.entropy import describe_components as describe_components
from hydrotune.decomposition.entropy import _period as _period
