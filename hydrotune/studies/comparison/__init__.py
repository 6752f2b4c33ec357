"""Optimizers side by side, at equal evaluations and over repeated seeds."""

from hydrotune.studies.comparison.findings import Comparison

__all__ = ["Comparison"]
