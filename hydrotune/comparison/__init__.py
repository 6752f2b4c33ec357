"""Optimizers side by side, at equal evaluations and over repeated seeds."""

from hydrotune.comparison.findings import Comparison as Comparison
