"""FORWARDED to hydrotune.forecasting.members.pipeline_member"""

# ruff: noqa
from hydrotune.forecasting.members.pipeline_member import component_targets as component_targets
from hydrotune.forecasting.members.pipeline_member import component_samples as component_samples
from hydrotune.forecasting.members.pipeline_member import fit_component as fit_component
from hydrotune.forecasting.members.pipeline_member import predict_component as predict_component
from hydrotune.forecasting.members.pipeline_member import _in_own_unit as _in_own_unit
from hydrotune.forecasting.members.pipeline_member import _standardised as _standardised
