"""Objectives by name."""

from collections.abc import Callable

from hydrotune._support.registry import Registry
from hydrotune.objectives.base import PipelineObjective

#: For `hydrotune optimize NAME --data FILE`.
OBJECTIVES: Registry[Callable[..., object]] = Registry(
    "objective",
    {
        "vmd-entropy": "hydrotune.objectives.entropy:VmdEntropy",
        "lstm-error": "hydrotune.objectives.validation:LstmError",
        "vmd-trade-off": "hydrotune.objectives.trade_offs:VmdTradeOff",
        "lstm-trade-off": "hydrotune.objectives.trade_offs:LstmTradeOff",
        "gr4j": "hydrotune.objectives.calibration:Gr4jCalibration",
        **{
            name: f"hydrotune.objectives.functions:{name.title()}"
            for name in ("sphere", "ellipsoid", "rosenbrock", "rastrigin", "ackley", "griewank")
        },
    },
)

#: For the stages of a recipe, which bring their own pipeline and space.
STAGE_OBJECTIVES: Registry[type[PipelineObjective]] = Registry(
    "stage objective",
    {
        "calibration": "hydrotune.objectives.calibration:SimulationError",
        "entropy": "hydrotune.objectives.entropy:DecompositionEntropy",
        "validation-error": "hydrotune.objectives.validation:ValidationError",
    },
)
