"""FORWARDED to hydrotune.studies.scheduling.pruning"""

# ruff: noqa
from hydrotune.studies.scheduling.pruning import _Losses as _Losses
from hydrotune.studies.scheduling.pruning import _Limits as _Limits
from hydrotune.studies.scheduling.pruning import _FEWEST_TRIALS as _FEWEST_TRIALS
from hydrotune.studies.scheduling.pruning import _REDUCTION as _REDUCTION
from hydrotune.studies.scheduling.pruning import Judge as Judge
from hydrotune.studies.scheduling.pruning import Rule as Rule
from hydrotune.studies.scheduling.pruning import History as History
from hydrotune.studies.scheduling.pruning import Pruner as Pruner
from hydrotune.studies.scheduling.pruning import _Thresholds as _Thresholds
from hydrotune.studies.scheduling.pruning import _ThresholdJudge as _ThresholdJudge
from hydrotune.studies.scheduling.pruning import _Reports as _Reports
from hydrotune.studies.scheduling.pruning import _loss as _loss
from hydrotune.studies.scheduling.pruning import _median as _median
from hydrotune.studies.scheduling.pruning import _halving as _halving
from hydrotune.studies.scheduling.pruning import _early_halving as _early_halving
from hydrotune.studies.scheduling.pruning import _worst_kept as _worst_kept
from hydrotune.studies.scheduling.pruning import _with_thresholds as _with_thresholds
from hydrotune.studies.scheduling.pruning import PRUNERS as PRUNERS
from hydrotune.studies.scheduling.pruning import EARLY_HALVING as EARLY_HALVING
