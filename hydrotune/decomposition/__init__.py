"""Splitting a series into components, and measuring how regular they are.

But for `vmd_windows`, none of these functions is causal: later samples change earlier components.
"""

from hydrotune.decomposition.base import Decomposition
from hydrotune.decomposition.empirical import ceemdan, eemd, emd, iceemdan, tvf_emd
from hydrotune.decomposition.entropy import envelope_entropy, permutation_entropy, sample_entropy
from hydrotune.decomposition.linear import ssa, stl
from hydrotune.decomposition.methods import Decomposer, register
from hydrotune.decomposition.variational import vmd, vmd_windows

__all__ = [
    "Decomposer",
    "Decomposition",
    "ceemdan",
    "eemd",
    "emd",
    "envelope_entropy",
    "iceemdan",
    "permutation_entropy",
    "register",
    "sample_entropy",
    "ssa",
    "stl",
    "tvf_emd",
    "vmd",
    "vmd_windows",
]
