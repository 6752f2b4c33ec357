"""FORWARDED to hydrotune.forecasting.rainfall_runoff"""

# ruff: noqa
from hydrotune.forecasting.rainfall_runoff import Runoff as Runoff
from hydrotune.forecasting.rainfall_runoff import NoRunoff as NoRunoff
from hydrotune.forecasting.rainfall_runoff import Simulation as Simulation
from hydrotune.forecasting.rainfall_runoff import Gr4j as Gr4j
from hydrotune.forecasting.rainfall_runoff import RUNOFFS as RUNOFFS
