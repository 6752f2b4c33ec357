"""Learners, behind one interface."""

from hydrotune._support.registry import Registry
from hydrotune.forecasting.learners import networks
from hydrotune.forecasting.learners.base import Learner, Samples
from hydrotune.forecasting.learners.boosting import LightGbm, RidgeLightGbm
from hydrotune.forecasting.learners.chronos import Chronos
from hydrotune.forecasting.learners.kernels import CnnRvm, CnnSvr, Rvm, Svr
from hydrotune.forecasting.learners.linear import PeriodicAutoregression, Ridge

__all__ = ["Learner", "Samples", "register"]

_NETWORKS = [
    networks.Lstm,
    networks.Gru,
    networks.BiLstm,
    networks.Cnn,
    networks.CnnLstm,
    networks.CnnBiLstm,
    networks.Tcn,
]
LEARNERS: Registry[type[Learner]] = Registry.of(
    "learner",
    [*_NETWORKS, Svr, Rvm, CnnSvr, CnnRvm, Ridge, PeriodicAutoregression, LightGbm, RidgeLightGbm, Chronos],
    plugins=("hydrotune.learners", Learner),
)
#: A class decorator: `@register("name")` makes a `Learner` available to recipes.
register = LEARNERS.register
