"""FORWARDED to hydrotune.decomposition.entropy"""

# ruff: noqa
from hydrotune.decomposition.entropy import component_names as component_names
from hydrotune.decomposition.entropy import describe_components as describe_components
