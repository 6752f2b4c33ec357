"""A study whose evaluations are run by its caller."""

import math
from collections.abc import Mapping, Sequence
from typing import Self

from hydrotune._support.checks import hints_at_our_names, whole_number
from hydrotune._support.files import PathLike
from hydrotune.errors import InputError
from hydrotune.options import OptimizeKeywords, only
from hydrotune.studies.opening import open_study
from hydrotune.studies.problem import Problem
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.results.result import Result
from hydrotune.studies.storage.location import StudyLocation
from hydrotune.studies.trial import RunningTrial, Trial


class Study:
    """An ask/tell study, for evaluations that you run yourself. The options are those of `optimize`.

    >>> with Study({"x": (-5, 5)}, algo="woa", budget=40, seed=0) as study:
    ...     while trials := study.ask():
    ...         for trial in trials:
    ...             study.tell(trial, (trial.params["x"] - 2) ** 2)
    >>> len(study.result().trials)
    40

    Without a space, its trials have Optuna's `suggest_float` and the like.
    """

    @hints_at_our_names
    def __init__(
        self,
        space: object = None,
        *,
        algo: object = None,
        budget: int | None = None,
        seed: int | None = None,
        direction: str | Sequence[str] = "minimize",
        batch: int | None = None,
        options: Mapping[str, object] | None = None,
        cache: bool | None = None,
        pruner: object = None,
        patience: int | None = None,
        initial: object = None,
        same_objective: bool | None = None,
        retry_failed: bool = False,
        asynchronous: bool | None = None,
        out: PathLike | None = None,
        storage: str | None = None,
        name: str | None = None,
    ) -> None:
        request = StudyRequest.of(**only(OptimizeKeywords, locals()), keep_going=True)
        self._problem = Problem.for_ask_tell(space, direction)
        self._study = open_study(self._problem, request, StudyLocation.of(out, storage, name))
        self._schedule = self._study.schedule
        self._waiting: dict[int, RunningTrial] = {}
        self._handed_out: set[int] = set()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_over(self) -> bool:
        """Whether every trial has its value, and no more will come."""
        self._add_trials(1 - len(self._waiting))
        return not self._waiting

    def ask(self, count: int | None = None) -> list[Trial]:
        """The trials of the current batch that still need a value. Empty when the study is over.

        With `count`, at most so many, and only those not handed out before: `ask(1)` gives one trial at a time. It is
        then also empty while the whole batch is out, since the next one depends on their values.

        An asynchronous study makes new trials as they are asked for: `count` of them, or else enough to fill a batch.
        """
        if count is None:
            self._add_trials(self._schedule.settings.batch - len(self._waiting))
            trials = list(self._waiting.values())
        else:
            count = whole_number("count", count, least=1)
            self._add_trials(count - len(self._waiting.keys() - self._handed_out))
            trials = [trial for trial in self._waiting.values() if trial.number not in self._handed_out][:count]
        self._handed_out.update(trial.number for trial in trials)
        return list(trials)

    def tell(
        self, trial: Trial | int | Sequence[Trial], value: object = None, *, error: BaseException | str | None = None
    ) -> None:
        """Give a trial its value or values, or the reason that it has none. Any order will do.

        `trial` may also be its number, or the list of one that `ask(1)` returned.
        """
        if self._closed:
            raise InputError("The study is closed. Open it again to tell it more.")
        number = _number_of(trial)
        if number not in self._waiting:
            self._add_trials(0)  # a process that reopened the study need not have asked
        if number not in self._waiting:
            raise InputError(f"Trial {number} is not waiting for a value. Those waiting are {list(self._waiting)}.")
        asked = self._waiting[number]
        if error is None and self._problem.is_define_by_run and not asked.params:
            raise InputError(f"Trial {number} has asked for no parameter. Call its suggest_float and the like first.")
        if error is None:
            finished = asked.returned(value)
        elif isinstance(error, BaseException):
            finished = asked.raised(error)
        else:
            finished = asked.failed(str(error))
        self._schedule.finish(finished)
        del self._waiting[number]
        self._handed_out.discard(number)

    def result(self) -> Result:
        """The trials so far."""
        return self._study.result()

    def close(self) -> None:
        """Let another process open the study."""
        self._closed = True
        self._study.close()

    def _add_trials(self, count: int) -> None:
        """The whole batch. Or asynchronously so many, and at least those that an earlier process left waiting."""
        schedule, count = self._schedule, 0 if self._closed else count
        most = max(count, len(schedule.unstarted)) if schedule.settings.asynchronous else math.inf
        for number in schedule.start(most):
            self._waiting[number] = self._problem.trial(schedule.task(number))
        self._study.store_asks()


def _number_of(trial: object) -> int:
    if isinstance(trial, list | tuple):
        if len(trial) != 1:
            raise InputError(
                f"tell takes one trial, and got a list of {len(trial)}. ask() returns a whole batch: "
                "tell each of its trials, or take one at a time with ask(1)."
            )
        trial = trial[0]
    return trial.number if isinstance(trial, Trial) else whole_number("A trial's number", trial)
