"""When a search starts an optimizer, what that is told of earlier trials, and when it is given up."""

from hydrotune._support.checks import warn
from hydrotune.optimizers import Optimizer, Outcome
from hydrotune.optimizers.factory import make_optimizer
from hydrotune.optimizers.registry import Resolved
from hydrotune.studies.search_state import SearchState
from hydrotune.studies.seeds import optimizer_seed
from hydrotune.studies.task import Task

#: An optimizer is given up after this many repeats in a row, or this many batches of them if that is more.
_FEWEST_REPEATS, _REPEATED_BATCHES = 20, 3
#: After this many restarts without a new trial, no optimizer is expected to find one.
MOST_IDLE_RESTARTS = 2


def most_repeats(batch: int) -> int:
    return max(_FEWEST_REPEATS, _REPEATED_BATCHES * batch)


class OptimizerLife:
    """Holds a search's current optimizer, which is made when it is first needed."""

    def __init__(self, state: SearchState, algo: Resolved, *, may_advise: bool) -> None:
        self._state, self._algo, self._may_advise = state, algo, may_advise
        #: None between one optimizer and the next.
        self.optimizer: Optimizer | None = None
        #: The starting points, for the next optimizer.
        self.starting_outcomes: list[Outcome] = []
        #: Whether the next optimizer continues from all the trials, rather than starting afresh.
        self._continues = False
        self._issued_before = 0
        self._repeats = 0
        self._idle_restarts = 0

    @property
    def is_worth_asking(self) -> bool:
        return self._idle_restarts < MOST_IDLE_RESTARTS

    @property
    def trials_started(self) -> int:
        """Since the current optimizer was made."""
        return self._state.issued - self._issued_before

    def current(self) -> Optimizer:
        """With its budget brought up to date."""
        state = self._state
        if self.optimizer is None:
            self._issued_before = state.issued
        whole = state.settings.budget_after(state.issued)
        budget = max(whole - state.repeats.reserve(whole) - self._issued_before, 1)
        self.optimizer = self.optimizer or self._new_optimizer(budget)
        self.optimizer.budget = budget
        return self.optimizer

    def issue_repeat(self) -> Task | None:
        """Under noise these are no part of the optimizer's budget. The one check of other objectives is not missed."""
        task = self._state.issue_repeat(lambda: self.current().leader())
        if task is not None and self._state.repeats.is_noisy:
            self._issued_before += 1
        return task

    def drop(self) -> None:
        if self.optimizer is not None:
            self.optimizer.close()
        self.optimizer = None

    def continue_anew(self) -> None:
        """The next optimizer gets all the finished trials."""
        self.drop()
        self._continues, self.starting_outcomes = True, []

    def note_repeat(self) -> None:
        self._repeats += 1

    def note_new_trial(self) -> None:
        self._repeats = self._idle_restarts = 0

    def restart_if_repeating(self) -> None:
        if self._repeats >= most_repeats(self._state.settings.batch):
            self.drop()
            self._repeats = 0
            self._idle_restarts += 1

    def _new_optimizer(self, budget: int) -> Optimizer:
        state, settings = self._state, self._state.settings
        optimizer = make_optimizer(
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
        known = (state.outcome(number, repeated=True) for number in state.finished if self._continues)
        if earlier := [outcome for outcome in known if outcome is not None]:
            optimizer.continue_from(earlier)
        elif self.starting_outcomes:
            optimizer.start_from(self.starting_outcomes)
        self._continues, self.starting_outcomes = False, []
        if self._may_advise and (advice := optimizer.advice()):
            warn(advice)
        self._may_advise = False
        return optimizer
