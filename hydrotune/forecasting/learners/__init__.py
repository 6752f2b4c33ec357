"""Learners, behind one interface."""

from hydrotune._support.registry import Registry
from hydrotune.forecasting.learners.base import Learner as Learner
from hydrotune.forecasting.learners.base import Samples as Samples
from hydrotune.forecasting.learners.boosting import LightGbm, RidgeLightGbm
from hydrotune.forecasting.learners.chronos import Chronos
from hydrotune.forecasting.learners.kernels import CnnRvm, CnnSvr, Rvm, Svr
from hydrotune.forecasting.learners.linear import PeriodicAutoregression, Ridge
from hydrotune.forecasting.learners.networks import BiLstm, Cnn, CnnBiLstm, CnnLstm, Gru, Lstm, Tcn

_NETWORKS = [Lstm, Gru, BiLstm, Cnn, CnnLstm, CnnBiLstm, Tcn]
LEARNERS: Registry[type[Learner]] = Registry.of(
    "learner",
    [*_NETWORKS, Svr, Rvm, CnnSvr, CnnRvm, Ridge, PeriodicAutoregression, LightGbm, RidgeLightGbm, Chronos],
    plugins=("hydrotune.learners", Learner),
)
#: A class decorator: `@register("name")` makes a `Learner` available to recipes.
register = LEARNERS.register
