"""Built-in objectives. Each carries its search space, and leaves the test period out."""

from hydrotune.objectives.entropy import DecompositionEntropy, VmdEntropy
from hydrotune.objectives.validation import LstmError, ValidationError

__all__ = ["DecompositionEntropy", "LstmError", "ValidationError", "VmdEntropy"]
