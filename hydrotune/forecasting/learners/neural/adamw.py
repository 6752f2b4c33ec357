"""FORWARDED to hydrotune.forecasting.learners.torch_training"""

# ruff: noqa
from hydrotune.forecasting.learners.torch_training import _FUSED_ON as _FUSED_ON
from hydrotune.forecasting.learners.torch_training import AdamW as AdamW
from hydrotune.forecasting.learners.torch_training import _Moments as _Moments
