"""Splitting a series into components, and measuring how regular they are.

None of these functions is causal: later samples change earlier components. Forecasters use them in sliding windows.
"""

from hydrotune.decomposition.base import Decomposition
from hydrotune.decomposition.entropy import envelope_entropy, permutation_entropy, sample_entropy
from hydrotune.decomposition.variational import vmd, vmd_windows

__all__ = ["Decomposition", "envelope_entropy", "permutation_entropy", "sample_entropy", "vmd", "vmd_windows"]
