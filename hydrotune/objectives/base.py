"""What the objectives on a river share, and every built-in objective by its name."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar, Protocol

from hydrotune._support.checks import warn
from hydrotune._support.files import JsonObject
from hydrotune._support.registry import Registry
from hydrotune._support.text import first_few
from hydrotune.errors import RecordWarning
from hydrotune.forecasting.pipeline import Pipeline, field_path, short_name
from hydrotune.forecasting.task import ForecastTask
from hydrotune.search_spaces import Config, Parameter
from hydrotune.search_spaces.parameter import as_parameter


class TrialLike(Protocol):
    """What these objectives use of a study's trial."""

    device: str
    notes: JsonObject

    def report(self, step: int, value: float) -> None: ...


def screened_task(task: ForecastTask) -> ForecastTask:
    """For an objective that stands alone. It gets the training period that a recipe's stage would, and says so."""
    task = task.settled()
    if wrong := [each for each in task.suspects if each.is_likely_wrong and each.date <= task.training_end]:
        warn(f"Set aside as likely wrong: {first_few([str(each) for each in wrong], 5)}.", RecordWarning)
    if task.regime_start:
        warn(f"The regime changes with a break at {task.regime_break}. Only what follows it is used.", RecordWarning)
    return task


class PipelineObjective(ABC):
    """Scores `pipeline`, with some fields replaced, on the training period of a task. Lower is better.

    A subclass's keyword-only arguments are the `objective_options` of a recipe's stage.
    """

    name: ClassVar[str]
    #: What the value is, for the axes of figures.
    measure: ClassVar[str]
    #: Completes "The value is ...".
    meaning: ClassVar[str]
    #: Whether a trial trains the learner, and so counts in an estimate of time.
    trains: ClassVar[bool]
    #: The same parameters give the same value, so no trial is spent on finding that out.
    repeats_exactly: ClassVar[bool] = True

    def __init__(self, task: ForecastTask, pipeline: Pipeline, space: Mapping[str, object]) -> None:
        task.require_trainable()
        self._task = task
        self.training, self.lead, self.seed = task.training, task.lead, task.seed
        self.pipeline = pipeline
        self._paths = list(pipeline.settings())
        self.space: dict[str, Parameter] = {
            short_name(field_path(name, self._paths), self._paths): as_parameter(name, entry)
            for name, entry in space.items()
        }

    @property
    def identity(self) -> JsonObject:
        """What a stored study must share with this objective to be resumed by it."""
        return {"data": self._task.data_identity(), "protocol": self._task.protocol, "settings": self.settings()}

    @property
    def value_info(self) -> JsonObject:
        """What a stored study says of its values."""
        return {"measure": self.measure, "meaning": self.meaning}

    @property
    def is_brief(self) -> bool:
        """Whether a trial takes far less time than starting a worker."""
        return False

    @abstractmethod
    def settings(self) -> JsonObject:
        """Whatever besides the data and the parameters changes the value."""

    @abstractmethod
    def __call__(self, params: Config, trial: TrialLike | None = None) -> float: ...

    def prepare(self) -> None:  # noqa: B027
        """Override to do once, before the study, what every trial would need."""

    def pipeline_at(self, params: Config) -> Pipeline:
        return self.pipeline.with_settings({field_path(name, self._paths): value for name, value in params.items()})


#: For `hydrotune optimize NAME --data FILE`.
OBJECTIVES: Registry[Callable[..., object]] = Registry(
    "objective",
    {
        "vmd-entropy": "hydrotune.objectives.entropy:VmdEntropy",
        "lstm-error": "hydrotune.objectives.validation:LstmError",
        "vmd-trade-off": "hydrotune.objectives.entropy:VmdTradeOff",
        "lstm-trade-off": "hydrotune.objectives.validation:LstmTradeOff",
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
