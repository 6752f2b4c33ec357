"""One evaluation: the objective's view of it, and how it ends."""

import math
import numbers
import reprlib
import time
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hydrotune._support.checks import warn, whole_number
from hydrotune._support.files import JsonObject, to_jsonable
from hydrotune.errors import InputError
from hydrotune.runs.folder import OutputFolder
from hydrotune.studies.fingerprint.contents import digest
from hydrotune.studies.pruning import Judge
from hydrotune.studies.record import RETURNED_NAN, Suggestion, TrialRecord, TrialState, value_or_values
from hydrotune.studies.task import Task


class TrialPruned(Exception):
    """Raised by `Trial.report` to end a hopeless trial. An objective may also raise it itself."""


class Trial:
    """What an objective with a parameter named `trial` receives, and what `Study.ask` hands out."""

    def __init__(self, task: Task, params: Any, device: str = "cpu") -> None:
        self.number = task.number
        #: This trial's own seed, the same in every repeat of the study.
        self.seed = task.seed
        self.params = params
        #: The slot that this trial runs on, in torch's spelling: "cpu", "cuda:0".
        self.device = device
        #: Whether the study has a pruner, so that reports from early in training are worth their cost.
        self.early_reports = task.early_reports
        #: Anything worth keeping beside the value. It is stored as JSON.
        self.notes: JsonObject = {}
        self._task = task
        self._reports: dict[int, float] = {}
        self._constraints: dict[str, float] = {}
        self._judge: Judge | None = None
        self._pruned = False
        self._folder: Path | None = None
        self._resumed = False
        self._started = time.time()
        self._clock = time.perf_counter()

    def __repr__(self) -> str:
        return f"Trial(number={self.number}, params={self.params!r})"

    @property
    def folder(self) -> Path:
        """A folder for this trial's files, made on first use. It is empty, unless the trial is `resumed`."""
        if self._folder is None:
            task, folders = self._task, Path(self._task.folders)
            folder = trial_folder(folders, self.number)
            owner = None if task.start is None else digest(task.seed, task.plan, task.start)
            OutputFolder(folders.parent).open_trial_folder(folder, owner)
            self._folder, self._resumed = folder, any(folder.iterdir())
        return self._folder

    @property
    def resumed(self) -> bool:
        """Whether `folder` has the files of an earlier attempt at this very trial, which was cut off or failed."""
        return trial_folder(Path(self._task.folders), self.number).exists() and bool(self.folder) and self._resumed

    def report(self, step: int, value: float) -> None:
        """Record an intermediate value. Under a pruner, this raises `TrialPruned` when the trial is hopeless."""
        step, value = _plain(step), _plain(value)
        is_real = isinstance(step, numbers.Real) and not isinstance(step, numbers.Integral)
        if is_real and (isinstance(value, numbers.Integral) or not float(step).is_integer()):
            raise swapped(step, value, "With a space, it is trial.report(step, value), the reverse of Optuna's.")
        self._add_report(step, value)
        if self._is_hopeless():
            self._pruned = True
            raise TrialPruned(f"pruned at step {step}")

    def set_constraint(self, key: str, value: float) -> None:
        """The trial is feasible only if `value` is at or below 0. As in Optuna, a key's first value stands."""
        number = _as_number(value)
        if not isinstance(key, str) or number is None or math.isnan(number):
            raise InputError(f"set_constraint takes a name and a number, not {key!r} and {value!r}.")
        self._constraints.setdefault(key, number)

    def _add_report(self, step: object, value: Any) -> None:
        step, value = whole_number("A report's step", step, least=0), float(_plain(value))
        if step in self._reports:
            warn(f"Step {step} was reported twice in one trial. Its first value stands.")
            return
        self._reports[step] = value
        if self._task.pruning is not None:
            self._judge = self._judge or self._task.pruning.judge(self.number, bool(self._constraints))
            self._judge.report(step, value)

    def _is_hopeless(self) -> bool:
        return self._judge is not None and self._judge.is_hopeless()


class RunningTrial(Trial):
    """A trial as the study sees it, which can also end it. Objectives are promised only a `Trial`."""

    def returned(self, returned: object) -> TrialRecord:
        if self._pruned:  # the objective caught TrialPruned and went on
            return self._pruned_record()
        values = _as_numbers(returned)
        if values is None or len(values) != len(self._task.signs):
            return self.failed(_why_unusable(returned, values, len(self._task.signs)))
        if any(map(math.isnan, values)):
            return self.failed(RETURNED_NAN)
        return self._record("complete", values)

    def raised(self, error: BaseException) -> TrialRecord:
        # Matched by name, so that objectives which raise Optuna's class of the same name work too.
        if self._pruned or any(kind.__name__ == TrialPruned.__name__ for kind in type(error).__mro__):
            return self._pruned_record()
        lines = traceback.format_exception_only(error)
        reason = lines[-1] if isinstance(error, SyntaxError) else lines[0].removeprefix("hydrotune.errors.")
        return self.failed(reason.strip(), "".join(traceback.format_exception(error)))

    def failed(self, reason: str, details: str = "") -> TrialRecord:
        return self._record("failed", error=reason, details=details)

    def _suggested(self) -> Mapping[str, Suggestion]:
        return {}

    def _pruned_record(self) -> TrialRecord:
        has_value = self._reports and len(self._task.signs) == 1
        return self._record("pruned", [self._reports[max(self._reports)]] if has_value else ())

    def _record(
        self, state: TrialState, given: Sequence[float] = (), error: str = "", details: str = ""
    ) -> TrialRecord:
        value, values = value_or_values(given)
        return TrialRecord(
            number=self.number,
            seed=self.seed,
            key=self._task.key,
            state=state,
            value=value,
            values=values,
            constraints=dict(sorted(self._constraints.items())) if self._constraints and state != "failed" else {},
            error=error,
            traceback=details,
            reports=dict(sorted(self._reports.items())),
            notes=to_jsonable(self.notes) if self.notes else {},
            device=self.device,
            started=self._started,
            seconds=time.perf_counter() - self._clock,
            repeat_of=self._task.repeat_of,
            suggestions=self._suggested(),
            pruner_notes={} if self._judge is None else self._judge.notes(),
        )


def trial_folder(folders: Path, number: int) -> Path:
    return folders / f"{number:05d}"


def swapped(step: object, value: object, usage: str) -> InputError:
    return InputError(f"report got the step {step!r} and the value {value!r}. Are they swapped? {usage}")


def _why_unusable(returned: object, values: Sequence[float] | None, wanted: int) -> str:
    reason = f"The objective returned {reprlib.repr(returned)}, which is not"
    if wanted > 1:
        return f"{reason} {wanted} numbers, one for each direction."
    if values:
        return f"{reason} a number. For {len(values)} objectives, pass direction={['minimize'] * len(values)}."
    return f"{reason} a number."


def _plain(number: Any) -> Any:
    """`item` unwraps NumPy scalars, and arrays and tensors of one element. It would give 0 for a masked one."""
    if not hasattr(number, "item"):
        return number
    return math.nan if np.ma.is_masked(number) and number.size == 1 else number.item()


def _as_number(returned: Any) -> float | None:
    try:
        number = _plain(returned)
        return None if isinstance(number, str | bytes) else float(number)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        return None


def _as_numbers(returned: Any) -> list[float] | None:
    if (number := _as_number(returned)) is not None:
        return [number]
    listed = list(returned) if np.ma.isMaskedArray(returned) else returned
    listed = listed.tolist() if hasattr(listed, "tolist") else listed
    if not isinstance(listed, list | tuple):
        return None
    values = [value for value in map(_as_number, listed) if value is not None]
    return values if len(values) == len(listed) else None
