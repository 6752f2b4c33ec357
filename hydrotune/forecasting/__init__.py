"""Causal forecasting: pipelines, their validation and scores, and the saved model."""

from hydrotune.forecasting.model import Model, load_model
from hydrotune.forecasting.pipeline import Pipeline

__all__ = ["Model", "Pipeline", "load_model"]
