"""Calling a user's objective."""

import functools
import inspect
import io
import marshal
import types
from collections.abc import Callable
from typing import Any

import cloudpickle

from hydrotune.errors import InputError
from hydrotune.search_spaces import Space
from hydrotune.studies.trial import Task, Trial, TrialRecord, record_exception, record_value

Objective = Callable[..., Any]


class Evaluator:
    """An objective and its space: turns a task into a record, whatever the objective does."""

    def __init__(self, objective: Objective, space: Space) -> None:
        if not callable(objective):
            raise InputError(f"The objective must be a function, not {objective!r}.")
        self.objective = objective
        self.space = space
        self._wants_trial = "trial" in _parameter_names(objective)[1:]

    def warm_up(self) -> None:
        """Let the objective import and compile what it needs before any trial's clock starts."""
        if warm_up := getattr(self.objective, "warm_up", None):
            warm_up()

    def run(self, task: Task, device: str) -> TrialRecord:
        trial = Trial(task, self.space.argument(self.space.config(task.key)), device)
        try:
            returned = self.objective(trial.params, trial=trial) if self._wants_trial else self.objective(trial.params)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            without_this_frame = error.__traceback__ and error.__traceback__.tb_next
            return record_exception(trial, error.with_traceback(without_this_frame))
        return record_value(trial, returned)

    def pickled(self) -> bytes:
        buffer = io.BytesIO()
        try:
            _Pickler(buffer).dump(self)
        except Exception as error:
            raise unpicklable(f"{type(error).__name__}: {error}") from error
        return buffer.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, obj: Any) -> Any:
        # cloudpickle drops the file names of code, and a worker's traceback would then show no source.
        if isinstance(obj, types.CodeType):
            return marshal.loads, (marshal.dumps(obj),)
        return super().reducer_override(obj)


def unpicklable(reason: str) -> InputError:
    return InputError(
        f"The objective cannot be pickled and sent to a worker ({reason}). Open files, locks and connections inside "
        "the objective rather than capturing them, or use jobs=1 without a timeout."
    )


def objective_name(objective: Objective) -> str:
    while isinstance(objective, functools.partial):
        objective = objective.func
    name = getattr(objective, "name", None)
    return name if isinstance(name, str) else getattr(objective, "__name__", type(objective).__name__)


def _parameter_names(objective: Objective) -> list[str]:
    try:
        return list(inspect.signature(objective).parameters)
    except (TypeError, ValueError):  # some built-ins have no signature
        return []
