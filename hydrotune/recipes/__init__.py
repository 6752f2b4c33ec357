"""Named tuning plans, and the code that carries one out."""

from hydrotune.recipes.run import Run

__all__ = ["Run"]
