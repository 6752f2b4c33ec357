"""Built-in objectives. Those on a river carry their search space, and leave its test period out."""

from typing import TYPE_CHECKING

from hydrotune._support.lazy import lazy_names
from hydrotune.objectives.external.command import Command
from hydrotune.objectives.functions import Ackley, Ellipsoid, Griewank, Rastrigin, Rosenbrock, Sphere
from hydrotune.objectives.suites import SuiteFunction

if TYPE_CHECKING:
    from hydrotune.objectives.calibration import Gr4jCalibration
    from hydrotune.objectives.entropy import VmdEntropy
    from hydrotune.objectives.trade_offs import LstmTradeOff, VmdTradeOff
    from hydrotune.objectives.validation import LstmError

__all__ = [
    "Ackley",
    "Command",
    "Ellipsoid",
    "Gr4jCalibration",
    "Griewank",
    "LstmError",
    "LstmTradeOff",
    "Rastrigin",
    "Rosenbrock",
    "Sphere",
    "SuiteFunction",
    "VmdEntropy",
    "VmdTradeOff",
]

# Imported on first use, so that a worker which runs a command does not load the forecasting half.
if not TYPE_CHECKING:
    __getattr__ = lazy_names(
        __name__,
        {
            "objectives.calibration": ["Gr4jCalibration"],
            "objectives.entropy": ["VmdEntropy"],
            "objectives.trade_offs": ["LstmTradeOff", "VmdTradeOff"],
            "objectives.validation": ["LstmError"],
        },
    )
