"""FORWARDED to hydrotune.decomposition.methods"""

# ruff: noqa
from hydrotune.decomposition.methods import Regrouping as Regrouping
from hydrotune.decomposition.methods import Unchanged as Unchanged
from hydrotune.decomposition.methods import SplitIrregular as SplitIrregular
from hydrotune.decomposition.methods import MergeRegular as MergeRegular
from hydrotune.decomposition.methods import REGROUPINGS as REGROUPINGS
