"""One evaluation: its task, the objective's view of it in either style, and how it ends."""

import math
import numbers
import reprlib
import time
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np

from hydrotune._support.checks import warn, whole_number
from hydrotune._support.digests import digest
from hydrotune._support.files import JsonObject, to_jsonable
from hydrotune.errors import InputError
from hydrotune.runs.folder import OutputFolder
from hydrotune.search_spaces import Space
from hydrotune.search_spaces.parameter import Float, Int, Parameter, as_stored, lenient_choice, lenient_range, value_of
from hydrotune.search_spaces.space import Key
from hydrotune.studies.dynamic_space.proposal import Proposal
from hydrotune.studies.table import RETURNED_NAN, FinishedTrial, Suggestion, TrialState, value_or_values
from hydrotune.workers.worker import ask_caller

if TYPE_CHECKING:
    from optuna.distributions import BaseDistribution


class Report(NamedTuple):
    """A running trial's message to its study, which answers whether the trial should be pruned."""

    number: int
    #: None for a message that only asks.
    step: int | None
    value: float
    #: So the study can tell when a trial has begun again, as after a lost worker.
    is_first: bool
    has_constraints: bool
    #: Asking may change what an Optuna pruner keeps, so only the objective decides when.
    asks: bool


@dataclass(frozen=True)
class LineToStudy:
    """In a worker process, it asks the process that gave the task."""

    send: Callable[[Report], object] = ask_caller
    #: What answers the copies of a trial, as scikit-learn or a user's own pool makes them. It is copied with them.
    for_copies: Callable[[Report], object] | None = ask_caller

    def __reduce__(self) -> tuple[type["LineToStudy"], tuple[()]]:
        return LineToStudy, ()


@dataclass(frozen=True, kw_only=True)
class Task:
    """All that a worker needs, besides the objective, to run a trial."""

    number: int
    seed: int
    #: What its parameters come from: a key in a declared space, or else a proposal.
    candidate: Key | Proposal
    #: The study's folder of trial folders.
    folders: str
    #: One for each objective. They multiply values into losses.
    signs: tuple[int, ...]
    #: None if nothing follows its reports.
    line: LineToStudy | None = None
    early_reports: bool = False
    #: The study's `starts`. None for a retry, which gets the files of whatever failed in its place.
    start: int | None = 0

    @property
    def key(self) -> Key:
        return () if isinstance(self.candidate, Proposal) else self.candidate


class TrialPruned(Exception):
    """Raised by `Trial.report` to end a hopeless trial. An objective may also raise it itself."""


class Trial:
    """What an objective with a parameter named `trial` receives, and what `Study.ask` hands out."""

    def __init__(self, task: Task, params: Any, device: str = "cpu") -> None:
        #: Its place in the study, from 0.
        self.number = task.number
        #: This trial's own seed, the same in every repeat of the study.
        self.seed = task.seed
        #: What the objective gets: a dict, or an array for a list of bounds.
        self.params = params
        #: The slot that this trial runs on, in torch's spelling: "cpu", "cuda:0".
        self.device = device
        #: Whether the study has a pruner, so that reports from early in training are worth their cost.
        self.early_reports = task.early_reports
        #: Anything worth keeping beside the value. It is stored as JSON.
        self.notes: JsonObject = {}
        self._task = task
        self._ask_study = None if task.line is None else task.line.send
        self._ask_for_copies = None if task.line is None else task.line.for_copies
        self._reports: dict[int, float] = {}
        self._constraints: dict[str, float] = {}
        self._pruned = False
        self._folder: Path | None = None
        self._resumed = False
        self._started = time.time()
        self._clock = time.perf_counter()

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_ask_study": self._ask_for_copies}

    def __repr__(self) -> str:
        return f"Trial(number={self.number}, params={self.params!r})"

    @property
    def folder(self) -> Path:
        """A folder for this trial's files, made on first use. It is empty, unless the trial is `resumed`."""
        if self._folder is None:
            task, folders = self._task, Path(self._task.folders)
            folder = trial_folder(folders, self.number)
            owner = None if task.start is None else digest(task.seed, task.candidate, task.start)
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
        if self._add_report(step, value, asks=True):
            self._pruned = True
            raise TrialPruned(f"pruned at step {step}")

    def set_constraint(self, key: str, value: float) -> None:
        """The trial is feasible only if `value` is at or below 0. As in Optuna, a key's first value stands."""
        number = as_number(value)
        if not isinstance(key, str) or number is None or math.isnan(number):
            raise InputError(f"set_constraint takes a name and a number, not {key!r} and {value!r}.")
        self._constraints.setdefault(key, number)

    def _add_report(self, step: object, value: Any, *, asks: bool) -> bool:
        step, value = whole_number("A report's step", step, least=0), float(_plain(value))
        if step in self._reports:
            warn(f"Step {step} was reported twice in one trial. Its first value stands.")
            return self._send(None, math.nan, asks=asks)
        self._reports[step] = value
        return self._send(step, value, asks=asks)

    def _send(self, step: int | None, value: float, *, asks: bool) -> bool:
        """Returns whether the trial should be pruned, if it `asks`."""
        if self._ask_study is None or not self._reports:
            return False
        is_first = step is not None and len(self._reports) == 1
        return bool(self._ask_study(Report(self.number, step, value, is_first, bool(self._constraints), asks)))


class RunningTrial(Trial):
    """A trial as the study sees it, which can also end it. Objectives are promised only a `Trial`."""

    def returned(self, returned: object) -> FinishedTrial:
        if self._pruned:  # the objective caught TrialPruned and went on
            return self._as_pruned()
        values = _as_numbers(returned)
        if values is None or len(values) != len(self._task.signs):
            return self.failed(_why_unusable(returned, values, len(self._task.signs)))
        if any(map(math.isnan, values)):
            return self.failed(RETURNED_NAN)
        return self._finished("complete", values)

    def raised(self, error: BaseException) -> FinishedTrial:
        # Matched by name, so that objectives which raise Optuna's class of the same name work too.
        if self._pruned or any(kind.__name__ == TrialPruned.__name__ for kind in type(error).__mro__):
            return self._as_pruned()
        lines = traceback.format_exception_only(error)
        reason = lines[-1] if isinstance(error, SyntaxError) else lines[0].removeprefix("hydrotune.errors.")
        return self.failed(reason.strip(), "".join(traceback.format_exception(error)))

    def failed(self, reason: str, details: str = "") -> FinishedTrial:
        return self._finished("failed", error=reason, details=details)

    def _suggested(self) -> Mapping[str, Suggestion]:
        return {}

    def _as_pruned(self) -> FinishedTrial:
        has_value = self._reports and len(self._task.signs) == 1
        return self._finished("pruned", [self._reports[max(self._reports)]] if has_value else ())

    def _finished(
        self, state: TrialState, given: Sequence[float] = (), error: str = "", details: str = ""
    ) -> FinishedTrial:
        value, values = value_or_values(given)
        return FinishedTrial(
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
            suggestions=self._suggested(),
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


def as_number(returned: Any) -> float | None:
    if isinstance(returned, float):
        return float(returned)
    try:
        number = _plain(returned)
        return None if isinstance(number, str | bytes) else float(number)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        return None


def _as_numbers(returned: Any) -> list[float] | None:
    if (number := as_number(returned)) is not None:
        return [number]
    listed = list(returned) if np.ma.isMaskedArray(returned) else returned
    listed = listed.tolist() if hasattr(listed, "tolist") else listed
    if not isinstance(listed, list | tuple):
        return None
    values = [value for value in map(as_number, listed) if value is not None]
    return values if len(values) == len(listed) else None


class OptunaTrial(RunningTrial):
    """Optuna's interface, beside `seed`, `device`, `folder` and `notes`. `params` holds what has been asked for."""

    def __init__(self, task: Task, proposal: Proposal, device: str = "cpu") -> None:
        super().__init__(task, {}, device)
        self._proposal = proposal
        self._answers: dict[str, Suggestion] = {}
        self._values: dict[str, Any] = {}
        #: Lightning's pruning callback reads it.
        self._trial_id = self.number

    def suggest_float(
        self, name: str, low: float, high: float, *, step: float | None = None, log: bool = False
    ) -> float:
        return self._suggest(name, lenient_range(Float, low, high, step=step, log=log))

    def suggest_int(self, name: str, low: int, high: int, step: int = 1, log: bool = False) -> int:
        return self._suggest(name, lenient_range(Int, int(low), int(high), step=int(step), log=log))

    def suggest_categorical(self, name: str, choices: Iterable[object]) -> Any:
        return self._suggest(name, lenient_choice(choices))

    def suggest_uniform(self, name: str, low: float, high: float) -> float:
        return self.suggest_float(name, low, high)

    def suggest_loguniform(self, name: str, low: float, high: float) -> float:
        return self.suggest_float(name, low, high, log=True)

    def suggest_discrete_uniform(self, name: str, low: float, high: float, q: float) -> float:
        return self.suggest_float(name, low, high, step=q)

    def report(self, value: float, step: int) -> None:  # type: ignore[override]
        """Record an intermediate value for `should_prune`. As in Optuna, a step is rounded down."""
        if isinstance(value, numbers.Integral) and not float(step).is_integer():
            raise swapped(step, value, "Without a space, it is trial.report(value, step), as in Optuna.")
        self._add_report(int(step), value, asks=False)

    def should_prune(self) -> bool:
        return self._send(None, math.nan, asks=True)

    def set_user_attr(self, key: str, value: object) -> None:
        self.notes[key] = value

    @property
    def user_attrs(self) -> dict[str, Any]:
        return dict(self.notes)

    @property
    def constraints(self) -> dict[str, float]:
        return dict(self._constraints)

    @property
    def datetime_start(self) -> datetime:
        return datetime.fromtimestamp(self._started)

    @property
    def distributions(self) -> "dict[str, BaseDistribution]":
        from hydrotune.search_spaces.optuna import OptunaSpace

        return OptunaSpace(Space.revealed({name: s.parameter for name, s in self._answers.items()})).distributions

    @property
    def study(self) -> "_StudyView":
        return _StudyView(self._task.signs)

    def _suggest(self, name: str, parameter: Parameter) -> Any:
        if not isinstance(name, str):
            raise InputError(f"A parameter's name must be text, not {name!r}.")
        if name not in self._values:
            # The objects among a choice's values stay here, and the study knows them by name.
            self._answers[name] = self._proposal.answer(name, as_stored(parameter))
            self._values[name] = value_of(parameter, self._answers[name].key)
            self.params = dict(self._values)
            if self._proposal.only_asks and self._answers.keys() >= self._proposal.planned.keys():
                raise TrialPruned
        return self._values[name]

    def _suggested(self) -> Mapping[str, Suggestion]:
        return dict(self._answers)


class _StudyView:
    """Only the directions, which pruning callbacks read."""

    #: Lightning's looks here for a database that its processes share.
    _storage = None

    def __init__(self, signs: Iterable[int]) -> None:
        from optuna.study import StudyDirection

        self.directions = [StudyDirection.MINIMIZE if sign > 0 else StudyDirection.MAXIMIZE for sign in signs]
        self.direction = self.directions[0]

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"trial.study has no {name} in hydrotune, where a trial cannot see the others.")
