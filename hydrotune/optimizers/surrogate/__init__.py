"""The default optimizer: a local Gaussian process that learns its own metric, in a trust region."""

from hydrotune.optimizers.surrogate.search import Surrogate

__all__ = ["Surrogate"]
