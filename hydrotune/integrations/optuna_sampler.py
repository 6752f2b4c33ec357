"""Our optimizers as an Optuna sampler."""

import copy
import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from hydrotune._support.internals.optuna import all_trials, is_enqueued
from hydrotune._support.reproducibility import derive_seed, draw_seed
from hydrotune.search_spaces import Space
from hydrotune.search_spaces.parameter import as_parameter, as_stored, value_of
from hydrotune.studies.dynamic_space.proposal import Proposal
from hydrotune.studies.problem import Problem
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.results.ranking import Ranking
from hydrotune.studies.scheduling.schedule import Schedule
from hydrotune.studies.scheduling.search import Limits
from hydrotune.studies.storage.optuna_trials import from_optuna
from hydrotune.studies.table import FinishedTrial, Suggestion
from hydrotune.studies.trial import Task

#: After so many batches' worth of outside trials, a batch that is still unfinished is taken to be abandoned.
_BATCHES_TO_WAIT = 3


class OptunaSampler(BaseSampler):
    """Puts any of hydrotune's optimizers into an Optuna study, and goes on from the trials that it already has.

    Optimizers propose in batches. A trial that starts while the whole batch is running gets random values, so with
    `n_jobs`, raise `batch` well above it.

    Args:
        algo: The optimizer's name.
        budget: The number of trials that the study is to have. The optimizer's schedules follow it. Beyond it, the
            search goes on as if the budget had been doubled.
        seed, batch, options: As for `hydrotune.optimize`.
    """

    def __init__(
        self,
        algo: str | None = None,
        *,
        budget: int | None = None,
        seed: int | None = None,
        batch: int | None = None,
        options: Mapping[str, object] | None = None,
    ) -> None:
        seed = draw_seed() if seed is None else seed
        self._request = StudyRequest.of(algo=algo, budget=budget, seed=seed, batch=batch, options=options, cache=True)
        self._request.sample_optimizer(Space.revealed({}))  # refuses a bad option now
        self._searches: dict[str, _Search] = {}
        self._lock = threading.RLock()

    def __getstate__(self) -> dict[str, object]:
        """A running optimizer cannot be pickled. A copy goes on from the study's trials instead."""
        return {"_request": self._request}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _searches={}, _lock=threading.RLock())

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """A trial's values are all chosen together, but need no space that every trial shares."""
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {name: self.sample_independent(study, trial, name, each) for name, each in search_space.items()}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        with self._lock:
            search = self._searches.get(study.study_name)
            if search is None or not search.follows(trial):
                search = self._searches[study.study_name] = _Search(self._request)
            return search.answer(study, trial, param_name, param_distribution)

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> None:
        finished = copy.copy(trial)
        finished.state, finished.values = state, values
        with self._lock:
            if (search := self._searches.get(study.study_name)) is not None:
                search.finish(finished)


@dataclass
class _Running:
    proposal: Proposal
    started: datetime | None
    #: None for a trial that the schedule did not plan.
    task: Task | None
    answers: dict[str, Suggestion] = field(default_factory=dict)


class _Search:
    """A schedule that follows one Optuna study.

    Outside trials are those that the schedule did not plan: earlier, enqueued or random ones, or another process's.
    An optimizer cannot be told of them in mid-run. So when one of them is an improvement, a new schedule goes on from all.
    """

    def __init__(self, request: StudyRequest) -> None:
        self._request = request
        self._schedule: Schedule | None = None
        #: By Optuna's numbers.
        self._running: dict[int, _Running] = {}
        self._finished: dict[int, FinishedTrial] = {}
        self._outside_since_batch = 0
        self._has_better_outside = False

    def follows(self, trial: FrozenTrial) -> bool:
        """False for a trial of another study of the same name."""
        running = self._running.get(trial.number)
        return trial.number not in self._finished and (running is None or running.started == trial.datetime_start)

    def answer(self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution) -> Any:
        if trial.number not in self._running:
            task = None if is_enqueued(trial) else self._free_task(study, trial.number)
            random = Proposal(draws=f"{self._request.seed} outside {trial.number}")
            proposal = task.candidate if task is not None and isinstance(task.candidate, Proposal) else random
            self._running[trial.number] = _Running(proposal, trial.datetime_start, task)
        running, parameter = self._running[trial.number], as_parameter(name, distribution)
        running.answers[name] = running.proposal.answer(name, as_stored(parameter))
        return value_of(parameter, running.answers[name].key)

    def finish(self, trial: FrozenTrial) -> None:
        running = self._running.pop(trial.number, None)
        if running is None or running.task is None or self._schedule is None:
            return
        # Only what was asked of this sampler is searched: a wrapping one may have fixed the rest.
        finished = replace(from_optuna(trial), number=running.task.number, suggestions=running.answers)
        self._schedule.finish(finished)
        self._ranking.add(finished)
        self._finished[trial.number] = finished
        self._outside_since_batch = 0

    def _free_task(self, study: Study, number: int) -> Task | None:
        if self._schedule is None:
            self._ranking = Ranking(Problem.for_ask_tell(None, study.directions).signs)
        self._take_in_outside_trials(study)
        is_waiting = any(running.task is not None for running in self._running.values())
        if self._schedule is None or self._needs_new_schedule(self._schedule, is_waiting=is_waiting):
            self._schedule = self._new_schedule(study, number)
        return next(map(self._schedule.task, self._schedule.start(1)), None)

    def _take_in_outside_trials(self, study: Study) -> None:
        for trial in all_trials(study):
            if trial.number not in self._finished and trial.state.is_finished():
                finished = self._finished[trial.number] = from_optuna(trial)
                self._has_better_outside |= self._ranking.add(finished)
                self._outside_since_batch += 1

    def _needs_new_schedule(self, schedule: Schedule, *, is_waiting: bool) -> bool:
        if is_waiting:
            return self._outside_since_batch > _BATCHES_TO_WAIT * schedule.settings.batch
        return self._has_better_outside and not schedule.state.ending

    def _new_schedule(self, study: Study, number: int) -> Schedule:
        if self._schedule is not None:
            self._schedule.close()
        for running in self._running.values():
            running.task = None
        self._has_better_outside, self._outside_since_batch = False, 0
        usable = [trial for trial in self._finished.values() if trial.suggestions]
        known = [replace(trial, number=position) for position, trial in enumerate(usable)]
        settings = self._request.new_settings(Problem.for_ask_tell(None, study.directions))
        settings = replace(
            settings,
            # Processes that share a study and a seed begin at different trials, and so search differently.
            seed=derive_seed(settings.seed, number) if number else settings.seed,
            inherited=len(known),
            budgets=[settings.budget_after(len(known)) - len(known)],
        )
        limits = Limits(trials=math.inf, stops_for_failures=False)
        return Schedule(settings, self._request.algo_or(settings.algo), known, limits=limits, folders="")
