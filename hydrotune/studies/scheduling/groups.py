"""Where new trials come from: starting points, repeats, the optimizer's proposals, or else whatever is unseen."""

import itertools
import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn
from hydrotune.optimizers.base import MarkedConfig, Outcome
from hydrotune.optimizers.registry import Resolved
from hydrotune.optimizers.searchers import Searcher, make_searcher
from hydrotune.search_spaces import Config
from hydrotune.studies.scheduling.configurations import PackedConfigurations
from hydrotune.studies.scheduling.search import SearchState
from hydrotune.studies.settings import optimizer_seed
from hydrotune.studies.table import FinishedTrial

#: As many as our pruners need at a step.
OPENING_TRIALS = 4
#: An optimizer is given up after this many repeats in a row, or this many batches of them if that is more.
_FEWEST_REPEATS, _REPEATED_BATCHES = 20, 3
#: After this many restarts without a new trial, no optimizer is expected to find one.
_MOST_IDLE_RESTARTS = 2


class Restarts:
    """Holds a search's current optimizer, which is made when it is first needed and given up when it only repeats itself."""

    def __init__(self, state: SearchState, algo: Resolved, *, may_advise: bool) -> None:
        self._state, self._algo, self._may_advise = state, algo, may_advise
        #: None between one optimizer and the next.
        self.searcher: Searcher | None = None
        #: The starting points, for the next optimizer.
        self.starting_outcomes: list[Outcome] = []
        #: Whether the next optimizer continues from all the trials, rather than starting afresh.
        self._continues = False
        self._issued_before = self._own_trials = 0
        self._repeats = self._idle_restarts = 0

    @property
    def is_worth_asking(self) -> bool:
        return self._idle_restarts < _MOST_IDLE_RESTARTS

    def current(self) -> Searcher:
        """With its budget and progress brought up to date."""
        state = self._state
        if self.searcher is None:
            self._issued_before, self._own_trials = state.issued, 0
        whole = state.settings.budget_after(state.issued)
        budget = max(whole - state.repeats.reserve(whole) - self._issued_before, 1)
        self.searcher = self.searcher or self._new_searcher(budget)
        spent = state.issued - self._issued_before if state.settings.asynchronous else self._own_trials
        self.searcher.pace(budget, spent)
        return self.searcher

    def trial_to_repeat(self) -> FinishedTrial | None:
        """Under noise these are no part of the optimizer's budget. The one check of other objectives is not missed."""
        trial = self._state.trial_to_repeat(lambda: self.current().optimizer.leader())
        if trial is not None and self._state.repeats.is_noisy:
            self._issued_before += 1
        return trial

    def note(self, proposer: Searcher | None, new: int, repeats: int) -> None:
        """So many proposals became trials, and after the last of those so many came from the cache."""
        if new:
            self._repeats = self._idle_restarts = 0
        self._repeats += repeats
        if proposer is self.searcher:
            self._own_trials += new

    def restart_if_repeating(self) -> None:
        if self._repeats >= max(_FEWEST_REPEATS, _REPEATED_BATCHES * self._state.settings.batch):
            self.drop()
            self._repeats = 0
            self._idle_restarts += 1

    def continue_anew(self) -> None:
        """The next optimizer gets all the finished trials."""
        self.drop()
        self._continues, self.starting_outcomes = True, []

    def drop(self) -> None:
        if self.searcher is not None:
            self.searcher.optimizer.close()
        self.searcher = None

    def _new_searcher(self, budget: int) -> Searcher:
        state, settings = self._state, self._state.settings
        searcher = make_searcher(
            self._algo.kind,
            state.configurations.space,
            budget=budget,
            seed=optimizer_seed(settings.seed, settings.inherited + state.issued, self._idle_restarts),
            batch=settings.batch,
            options=settings.options,
            objectives=len(settings.signs),
            asynchronous=settings.asynchronous,
            noisy=state.has_noise_model and state.repeats.is_noisy,
        )
        known = (state.outcome(number, repeated=True) for number in (state.finished if self._continues else ()))
        earlier = [outcome for outcome in known if outcome is not None]
        if earlier or self.starting_outcomes:
            searcher.start_from(earlier or self.starting_outcomes, continues=bool(earlier))
        self._continues, self.starting_outcomes = False, []
        if self._may_advise and (advice := searcher.optimizer.advice()):
            warn(advice)
        self._may_advise = False
        return searcher


class _Group:
    """Candidates that are told together, and the trials that answer them."""

    def __init__(
        self, state: SearchState, candidates: Sequence[Any], searcher: Searcher | None = None, *, is_shared: bool = True
    ) -> None:
        self._state, self.candidates, self.searcher = state, candidates, searcher
        #: Whether an optimizer that did not propose them may hear of them.
        self.is_shared = is_shared
        self.ticket = 0
        #: As proposed, unless they came as an array.
        self.configs: Sequence[Config] = ()
        #: By position, the number of its trial, once it has one.
        self.numbers = [-1] * len(candidates)
        #: The positions that have none yet.
        self.waiting: Sequence[int] = range(len(candidates))
        #: The numbers of the trials that it began. Any other answer came from the cache.
        self.new: list[int] = []

    def __iter__(self) -> Iterator[Outcome]:
        untold = set(self.new)
        for position, number in enumerate(self.numbers):
            repeated = number not in untold
            untold.discard(number)
            if (outcome := self._state.outcome(number, repeated=repeated)) is not None:
                yield outcome
            elif self.searcher is not None:  # the trial ended before it had asked for the searched parameters
                losses = (math.inf,) * len(self._state.settings.signs)
                yield Outcome(params=self.configs[position], loss=math.inf, repeated=repeated, losses=losses)

    def losses(self) -> Array:
        return self._state.losses(self.numbers)


class Groups:
    """Issues trials group by group, and tells the optimizer of a group once all its trials have finished."""

    def __init__(self, state: SearchState, algo: Resolved, *, may_advise: bool) -> None:
        self._state, self._settings = state, state.settings
        self.restarts = Restarts(state, algo, may_advise=may_advise)
        self._tickets = itertools.count()
        self._groups: list[_Group] = []
        first = state.configurations.starting_points()
        self._starting = deque([[each] for each in first] if self._settings.asynchronous else [first] if first else [])

    def abandon(self) -> None:
        self._groups = []

    @property
    def has_open_batch(self) -> bool:
        """Whether part of the latest group has yet to be issued."""
        return bool(self._groups and self._groups[-1].waiting)

    def issue(self) -> list[int] | None:
        """The next new trials, of which there are none if the cache answered. None if it must wait, or has ended."""
        if not self.has_open_batch:
            self.restarts.restart_if_repeating()
        if self._state.repeats.may_come:
            if numbers := self._issue_repeats():
                return numbers
            if self._state.repeats.must_wait(self._state.issued):
                return None
        if not self.has_open_batch:
            if (group := self._new_group()) is None:
                return None
            self._groups.append(group)
        numbers = self._number(self._groups[-1])
        if not numbers:
            self.tell_ready()
        return numbers

    def _issue_repeats(self) -> list[int]:
        state, numbers, most = self._state, [], 1 if self._settings.asynchronous else None
        for trial in itertools.islice(iter(self.restarts.trial_to_repeat, None), most):
            number = next(state.free_numbers)
            state.running[number] = state.configurations.candidate_again(trial)
            state.configurations.claim(state.running[number], number)
            state.issued += 1
            state.repeats.running.add(number)
            state.marks[number] = {"repeat_of": trial.number}
            numbers.append(number)
        return numbers

    def _new_group(self) -> _Group | None:
        state, known, asynchronous = self._state, self._state.configurations, self._settings.asynchronous
        if self._starting:
            return _Group(state, self._starting.popleft())
        if (probe := known.probe()) is not None:
            return _Group(state, [probe])
        if self.restarts.is_worth_asking:
            return self._proposed_group()
        if unseen := state.unseen_candidates(1 if asynchronous else self._settings.batch):
            return _Group(state, unseen, is_shared=asynchronous)
        if not state.running:
            state.end_exhausted()
        return None

    def _proposed_group(self) -> _Group | None:
        searcher, known, ticket = self.restarts.current(), self._state.configurations, next(self._tickets)
        if not len(proposals := searcher.ask(ticket)):
            if self._state.running:
                return None
            raise RuntimeError(f"The optimizer {self._settings.algo!r} proposed nothing.")
        if isinstance(proposals, np.ndarray) and isinstance(known, PackedConfigurations):
            group = _Group(self._state, known.candidates_at(proposals), searcher)
        else:
            configs = list(map(known.space.decode, proposals)) if isinstance(proposals, np.ndarray) else proposals
            group = _Group(self._state, list(map(known.candidate, configs)), searcher)
            group.configs = configs
        group.ticket = ticket
        return group

    def _number(self, group: _Group) -> list[int]:
        """Give each waiting candidate the trial that it repeats, or a new one if there is room. Returns the new ones."""
        room = self._room()
        new, repeats = self._number_at_once(group, room) or self._number_in_turn(group, room)
        group.new += new
        self._state.issued += len(new)
        self.restarts.note(group.searcher, len(new), repeats)
        return new

    def _number_in_turn(self, group: _Group, room: float) -> tuple[list[int], int]:
        """The new trials, and how many repeats came after the last of them."""
        state, known, uses_cache = self._state, self._state.configurations, self._state.uses_cache
        new: list[int] = []
        waiting, repeats = [], 0
        for position in group.waiting:
            candidate = group.candidates[position]
            if uses_cache and (number := known.repeated_number(candidate)) is not None:
                group.numbers[position] = number
                repeats += 1
            elif len(new) >= room or (uses_cache and known.must_wait(candidate)):
                waiting.append(position)
            else:
                number = group.numbers[position] = next(state.free_numbers)
                known.claim(candidate, number)
                state.running[number] = candidate
                new.append(number)
                repeats = 0
                if group.configs and isinstance(config := group.configs[position], MarkedConfig):
                    state.marks[number] = {"origin": config.origin}
        group.waiting = waiting
        return new, repeats

    def _number_at_once(self, group: _Group, room: float) -> tuple[list[int], int] | None:
        """The same for a whole batch of cheap trials, which would spend much of their time in that loop."""
        state, known, candidates = self._state, self._state.configurations, group.candidates
        is_whole = len(group.waiting) == len(candidates) <= room and not group.configs
        if not (is_whole and state.uses_cache and isinstance(known, PackedConfigurations)):
            return None
        unseen = known.unseen_among(candidates)
        new = list(itertools.islice(state.free_numbers, len(unseen)))
        known.claim_all(zip(unseen, new, strict=True))
        state.running.update(zip(new, unseen, strict=True))
        group.numbers, group.waiting = new if len(new) == len(candidates) else known.numbers_of(candidates), []
        return new, len(candidates) - 1 - group.numbers.index(new[-1]) if new else len(candidates)

    def _room(self) -> float:
        """How many trials of a group may be issued before the rest must wait."""
        state = self._state
        if self._settings.asynchronous:
            return 1
        room = state.limits.trials - state.issued
        if self._settings.early_reports and not state.finished:
            # A first batch may be a quarter of the budget, so its first few trials go ahead, to judge the rest by.
            room = min(room, OPENING_TRIALS)
        if not state.repeats.may_come:
            return room
        pause = state.repeats.pause_at(state.issued, state.configurations.least_count)
        return room if pause is None or pause <= state.issued else min(room, pause - state.issued)

    def tell_ready(self, *, is_news: bool = False) -> None:
        """`is_news` says that they all waited for one trial, so it is no repeat to the first who hears of it."""
        searcher, running = self.restarts.searcher, self._state.running.keys()
        ready: list[_Group] = []
        groups, self._groups = self._groups, []
        for group in groups:
            is_out = group.waiting or (running and not running.isdisjoint(group.numbers))
            (self._groups if is_out else ready).append(group)
        if searcher is not None and (own := [group for group in ready if group.searcher is searcher]):
            if is_news:
                own[0].new = own[0].numbers
            for group in own:
                searcher.tell(group.ticket, group)
            return
        for group in ready:  # starting points, or an earlier optimizer's proposals
            if group.is_shared and group.new:
                group.searcher = None
                if searcher is None:
                    self.restarts.starting_outcomes += group
                else:
                    searcher.tell(None, group)
