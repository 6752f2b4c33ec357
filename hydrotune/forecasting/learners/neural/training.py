"""FORWARDED to hydrotune.forecasting.learners.torch_training"""

# ruff: noqa
from hydrotune.forecasting.learners.torch_training import _PREDICTION_BATCH as _PREDICTION_BATCH
from hydrotune.forecasting.learners.torch_training import Trainable as Trainable
from hydrotune.forecasting.learners.torch_training import fit as fit
from hydrotune.forecasting.learners.torch_training import train as train
from hydrotune.forecasting.learners.torch_training import _predict_in_training as _predict_in_training
from hydrotune.forecasting.learners.torch_training import predict as predict
