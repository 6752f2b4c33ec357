"""FORWARDED to hydrotune.forecasting.learners.networks"""

# ruff: noqa
from hydrotune.forecasting.learners.networks import Network as Network
from hydrotune.forecasting.learners.networks import _RATES as _RATES
from hydrotune.forecasting.learners.networks import _UNITS as _UNITS
from hydrotune.forecasting.learners.networks import _FILTERS as _FILTERS
from hydrotune.forecasting.learners.networks import Lstm as Lstm
from hydrotune.forecasting.learners.networks import Gru as Gru
from hydrotune.forecasting.learners.networks import BiLstm as BiLstm
from hydrotune.forecasting.learners.networks import Cnn as Cnn
from hydrotune.forecasting.learners.networks import CnnLstm as CnnLstm
from hydrotune.forecasting.learners.networks import CnnBiLstm as CnnBiLstm
from hydrotune.forecasting.learners.networks import Tcn as Tcn
