"""What a study optimizes."""

import functools
import inspect
import os
import sys
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

from hydrotune._support.checks import like_default
from hydrotune._support.files import JsonObject, to_jsonable
from hydrotune.errors import InputError
from hydrotune.search_spaces import Choice, Space
from hydrotune.studies.dynamic_space.proposal import Proposal
from hydrotune.studies.fingerprint import Fingerprint
from hydrotune.studies.settings import Direction, as_direction, signs_of
from hydrotune.studies.table import FinishedTrial
from hydrotune.studies.trial import OptunaTrial, RunningTrial, Task
from hydrotune.workers.worker import WorkerLost

Objective = Callable[..., object]

#: The name of the objective in a study whose caller evaluates.
ASK_TELL = "ask-tell"

_TWO_STYLES = (
    "Either declare a space, as in ht.optimize(lambda params: train(params['rate']), {'rate': ht.Float(1e-4, 1)}), "
    "or give none, and take one argument whose suggest_float and the like you call. "
    "For file.py:function, the space is that file's `space`."
)


class Raised(NamedTuple):
    error: BaseException


@dataclass(frozen=True, kw_only=True)
class Problem:
    """An objective with its space, direction and identity. Workers get it once, and it runs their tasks."""

    #: None in an ask/tell study, whose caller evaluates.
    objective: Objective | None
    name: str
    #: Empty if the objective asks for its parameters itself.
    space: Space
    direction: Direction
    #: What each of several objectives measures.
    measures: Sequence[str] = ()
    #: As in `StudySettings`.
    value_info: JsonObject = field(default_factory=dict)
    #: What else makes this objective this one, such as the checksum of its data.
    identity: JsonObject = field(default_factory=dict)
    #: As it was before any trial ran.
    fingerprint: Fingerprint = field(default_factory=Fingerprint)
    #: Whether it says that the same parameters always give the same value.
    deterministic: bool = False
    wants_trial: bool = False
    #: Whether it can report from within a fold, as the built-in objectives that train a network do.
    reports_early: bool = False
    #: Whether the objective takes many points in a call. `blocks.py` then calls it, and `run` does not.
    vectorized: bool = False
    #: If not, `jobs=-1` means every core even on a machine with GPUs.
    may_use_gpu: bool = False
    #: Imports and compiles what the objective needs, before any trial's clock starts.
    prepare_worker: Callable[[], object] | None = None
    #: Makes the twin of a shifted test function, whose optimum is at the centre.
    make_centred: Callable[[], Objective] | None = None

    def __post_init__(self) -> None:
        if self.vectorized and self.is_define_by_run:
            raise InputError("A vectorized objective gets many points at once, so it needs a declared space.")
        if self.vectorized and self.wants_trial:
            raise InputError(
                "A vectorized objective gets many points at once, so it cannot take a trial, and has no reports, "
                "constraints or notes. Remove its parameter `trial`, or pass vectorized=False."
            )

    @classmethod
    def of(
        cls, objective: object, space: Any = None, direction: object = None, vectorized: bool | None = None
    ) -> "Problem":
        """The one place that looks for what an objective may carry. The other arguments replace its own."""
        if vectorized is not None:
            vectorized = bool(like_default("vectorized", vectorized, False))
        if isinstance(objective, Problem):
            return replace(
                objective,
                direction=objective.direction if direction is None else as_direction(direction),
                vectorized=objective.vectorized if vectorized is None else vectorized,
            )
        if not callable(objective):
            raise InputError(f"The objective must be a function, not {objective!r}.")
        if space is None:
            space = own_space(objective)
        if space is None and isinstance(objective, type):
            raise InputError(f"The objective is a class. Pass an instance of it: {objective.__name__}(...).")
        if space is None and (hasattr(objective, "for_space") or not _takes_one_argument(objective)):
            raise InputError(f"There is no search space. {_TWO_STYLES}")
        space = _space_or_empty(space)
        if hasattr(objective, "for_space") and len(space):
            objective = cast(Objective, objective.for_space(space))
        is_shifted = getattr(objective, "shift", None) is True
        wants_trial = "trial" in _parameter_names(objective)[1:]
        return cls(
            objective=objective,
            name=_name_of(objective),
            space=space,
            direction=as_direction(getattr(objective, "direction", "minimize") if direction is None else direction),
            measures=_measures_of(objective),
            value_info=to_jsonable(info) if isinstance(info := getattr(objective, "value_info", None), dict) else {},
            identity=to_jsonable(getattr(objective, "identity", {})),
            fingerprint=_fingerprint_of(objective, space),
            deterministic=_own(objective, "repeats_exactly") is True,
            wants_trial=wants_trial,
            reports_early=getattr(objective, "reports_early", None) is True,
            may_use_gpu=bool(getattr(objective, "uses_gpu", wants_trial or not len(space) or "torch" in sys.modules)),
            vectorized=_is_vectorized(objective) if vectorized is None else vectorized,
            prepare_worker=getattr(objective, "warm_up", None),
            make_centred=getattr(objective, "centred", None) if is_shifted else None,
        )

    @classmethod
    def for_ask_tell(cls, space: Any, direction: object) -> "Problem":
        return cls(objective=None, name=ASK_TELL, space=_space_or_empty(space), direction=as_direction(direction))

    @functools.cached_property
    def signs(self) -> tuple[int, ...]:
        return signs_of(self.direction)

    @property
    def is_define_by_run(self) -> bool:
        return len(self.space) == 0

    def fingerprint_now(self, varying: Collection[str]) -> Fingerprint:
        """Without the parts that are known to vary."""
        return _fingerprint_of(self.objective, self.space, varying)

    def warm_up(self) -> None:
        if self.prepare_worker is not None:
            self.prepare_worker()

    def trial(self, task: Task, device: str = "cpu") -> RunningTrial:
        if isinstance(task.candidate, Proposal):
            return OptunaTrial(task, task.candidate, device)
        return RunningTrial(task, self.space.argument(self.space.config(task.candidate)), device)

    def call(self, argument: object, **keywords: object) -> object:
        """What the objective returned, or `Raised`."""
        assert self.objective is not None
        try:
            return self.objective(argument, **keywords)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            without_this_frame = error.__traceback__ and error.__traceback__.tb_next
            return Raised(error.with_traceback(without_this_frame))

    def run(self, task: Task, device: str) -> FinishedTrial:
        """A finished trial, whatever the objective does, unless it is written in the other style."""
        trial = self.trial(task, device)
        if isinstance(trial, OptunaTrial):
            returned = self.call(trial)
        else:
            returned = self.call(trial.params, trial=trial) if self.wants_trial else self.call(trial.params)
        if isinstance(returned, Raised):
            _refuse_other_style(trial, returned.error)
            return trial.raised(returned.error)
        if isinstance(task.candidate, Proposal) and not (trial.params or task.candidate.planned):
            raise InputError(f"There is no search space, and the objective asked for no parameter. {_TWO_STYLES}")
        return trial.returned(returned)

    def finished(self, task: Task, outcome: FinishedTrial | WorkerLost) -> FinishedTrial:
        """What a pool gave for a task, as a trial. It has failed if its worker was lost."""
        if not isinstance(outcome, WorkerLost):
            return outcome
        lost = self.trial(task, outcome.device).failed(outcome.reason)
        suggestions = task.candidate.expected() if isinstance(task.candidate, Proposal) else {}
        return replace(lost, started=outcome.started, seconds=time.time() - outcome.started, suggestions=suggestions)


def own_space(objective: object) -> object:
    """The space that an objective carries, or None."""
    return getattr(objective, "space", None)


def refuse_pruner(vectorized: bool | None, pruner: object) -> None:
    """For a call that asks for both. A pruner is only idle beside an objective that declares itself vectorized."""
    if vectorized and pruner is not None:
        raise InputError("A pruner reads each trial's reports, which a vectorized objective cannot make. Drop one.")


def _fingerprint_of(objective: object, space: Space, varying: Collection[str] = ()) -> Fingerprint:
    """One that states its identity is taken at its word, but for any files that it says it runs or reads."""
    identity = _own(objective, "identity")
    if not (identity and isinstance(identity, dict)):
        choices = [each for each in space.parameters.values() if isinstance(each, Choice)]
        labelled = (pair for each in choices for pair in zip(each.labels, each.values, strict=True))
        given = {f"the choice {label}": value for label, value in labelled if _may_be_edited(value)}
        return Fingerprint.of(objective, given, varying)
    files = _own(objective, "source_files")
    return Fingerprint.of_files(files) if isinstance(files, dict) else Fingerprint()


def _may_be_edited(choice: object) -> bool:
    """Without a change to the space, which holds an object or a file only by its name."""
    return os.path.isfile(choice) if isinstance(choice, str) else not isinstance(choice, int | float | None)  # noqa: PTH113


def _own(objective: object, attribute: str) -> object:
    """What a built-in objective says of itself does not hold for a user's class that derives from it."""
    kinds = type(objective).__mro__
    declaring = next((kind for kind in kinds if attribute in vars(kind)), kinds[0])
    is_borrowed = declaring.__module__.startswith("hydrotune.") and not kinds[0].__module__.startswith("hydrotune.")
    return None if is_borrowed else getattr(objective, attribute, None)


def _is_vectorized(objective: object) -> bool:
    """A wrapper whose `__getattr__` passes the question on may still take only one point."""
    has_own = inspect.getattr_static(objective, "vectorized", None) is not None
    return has_own and getattr(objective, "vectorized", False) is True


def _space_or_empty(space: Any) -> Space:
    return Space.revealed({}) if space is None else Space(space)


def _measures_of(objective: Objective) -> list[str]:
    measures = getattr(objective, "measures", None)
    return [str(measure) for measure in measures] if isinstance(measures, list | tuple) else []


def _refuse_other_style(trial: RunningTrial, error: BaseException) -> None:
    if not isinstance(trial, OptunaTrial):
        if isinstance(error, AttributeError) and str(error.name).startswith("suggest_"):
            raise InputError(f"The objective calls {error.name}, but it was given a space. {_TWO_STYLES}") from None
    elif not trial.params and isinstance(error, TypeError | AttributeError) and OptunaTrial.__name__ in str(error):
        raise InputError(f"There is no search space, so the objective got a trial: {error}. {_TWO_STYLES}") from None


def _takes_one_argument(objective: Objective) -> bool:
    try:
        inspect.signature(objective).bind(None)
    except (TypeError, ValueError):
        return False
    return True


def _name_of(objective: Objective) -> str:
    while isinstance(objective, functools.partial):
        objective = objective.func
    name = getattr(objective, "name", None)
    return name if isinstance(name, str) else getattr(objective, "__name__", type(objective).__name__)


def _parameter_names(objective: Objective) -> list[str]:
    try:
        return list(inspect.signature(objective).parameters)
    except (TypeError, ValueError):  # some built-ins have no signature
        return []
