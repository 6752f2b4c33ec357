"""Objectives by name."""

from hydrotune._registry import Registry
from hydrotune.objectives.base import PipelineObjective

#: For `hydrotune optimize NAME --data FILE`.
OBJECTIVES: Registry[type[PipelineObjective]] = Registry(
    "objective",
    {
        "vmd-entropy": "hydrotune.objectives.entropy:VmdEntropy",
        "lstm-error": "hydrotune.objectives.validation:LstmError",
    },
)

#: For the stages of a recipe, which bring their own pipeline and space.
STAGE_OBJECTIVES: Registry[type[PipelineObjective]] = Registry(
    "stage objective",
    {
        "entropy": "hydrotune.objectives.entropy:DecompositionEntropy",
        "validation-error": "hydrotune.objectives.validation:ValidationError",
    },
)
