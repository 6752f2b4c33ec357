"""What an optimizer must do, and what it is told."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from hydrotune._support.checks import like_default, refuse_unknown, whole_number
from hydrotune.search_spaces import Config, Space


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What became of one proposed configuration."""

    #: The configuration, by name.
    params: Config
    #: Lower is better. Never NaN: a failed trial has infinity, and an infeasible one is above all feasible ones.
    #: With several objectives, only an optimizer that does not handle them itself has a use for it.
    loss: float
    #: True when the configuration was answered from the cache and cost none of the budget.
    repeated: bool = False
    #: The loss on each objective, whether the trial is feasible or not. All are infinite for a failed trial.
    losses: tuple[float, ...] = ()
    #: By name. Each is met at or below 0. Trials may differ in which they have, and a failed one has none.
    constraints: Mapping[str, float] = field(default_factory=dict)
    #: By step, the loss that the trial reported as it ran.
    curve: Mapping[int, float] = field(default_factory=dict)
    #: Whether it was ended early. Its `loss` then only ranks it below the median, and `curve` has what it showed.
    pruned: bool = False


class Optimizer(ABC):
    """Proposes configurations in batches and learns from their outcomes.

    Calls alternate: `tell` gets one outcome for each configuration of the last `ask`, in the same order. What an
    optimizer proposes may depend only on its arguments, on `rng` and on what it was told. It touches no global state,
    file or process, because a study resumes by replaying its trials through a new instance.
    """

    #: Shown by `hydrotune list`.
    title: ClassVar[str] = ""
    paper: ClassVar[str] = ""
    bias: ClassVar[str] = "none known"
    #: The options that users may set, with their defaults. Their values are in `options`.
    defaults: ClassVar[Mapping[str, object]] = {}
    smallest_batch: ClassVar[int] = 1
    #: Whether the batch is a population, which `compare` may set for all such optimizers at once.
    has_population: ClassVar[bool] = False
    #: The study's seed when the user gives none, for an optimizer that was itself made with one.
    preferred_seed: ClassVar[int | None] = None
    #: Whether it takes `objectives` above 1, and reads `Outcome.losses`. Any other is run on weighted losses.
    handles_objectives: ClassVar[bool] = False

    def __init__(
        self,
        space: Space,
        *,
        budget: int,
        seed: int,
        batch: int | None = None,
        options: Mapping[str, object] | None = None,
        objectives: int = 1,
    ) -> None:
        #: The parameters that it searches.
        self.space = space
        self.objectives = objectives
        #: It is raised when a study is continued, so read it afresh in each iteration.
        self.budget = budget
        #: Distinct evaluations so far.
        self.spent = 0
        #: The only source of chance that it may use.
        self.rng = np.random.default_rng(seed)
        given = dict(options or {})
        refuse_unknown("optimizer option", given, self.defaults)
        #: Each of `defaults`, as the user set it.
        self.options: dict[str, Any] = {
            name: like_default(name, given.get(name, default), default) for name, default in self.defaults.items()
        }
        chosen = self.default_batch() if batch is None else batch
        #: How many configurations to propose at a time.
        self.batch = whole_number("The batch (population)", chosen, least=self.smallest_batch)
        self.setup()

    def default_batch(self) -> int:
        return 4

    def batches_in_iteration(self) -> int:
        """How many batches it takes to apply each of the algorithm's rules once."""
        return 1

    def setup(self) -> None:  # noqa: B027
        """Override to check options and to create state."""

    def close(self) -> None:  # noqa: B027
        """Override to release whatever the optimizer holds. It is asked nothing more."""

    def advice(self) -> str | None:
        """A warning about these settings, if they deserve one."""
        return None

    def for_noise(self) -> "Optimizer":
        """What searches in its place in a noisy study of one objective. Called before any other method."""
        return self

    def leader(self) -> Config | None:
        """Asked of what `for_noise` gave: the configuration to repeat at the end. By default a runoff picks it."""
        return None

    @property
    def progress(self) -> float:
        """The share of the budget spent, from 0 to 1. Schedules follow this, so that repeats do not hurry them."""
        return min(self.spent / self.budget, 1.0)

    def start_from(self, outcomes: Sequence[Outcome]) -> None:  # noqa: B027
        """Take in trials that this optimizer did not propose. Called at most once, before the first `ask`."""

    def continue_from(self, outcomes: Sequence[Outcome]) -> None:
        """In place of `start_from`, when the trials are those of an earlier search and not a few good guesses."""
        self.start_from(outcomes)

    @abstractmethod
    def ask(self) -> list[Config]:
        """The next configurations to evaluate, at least one."""

    def tell(self, outcomes: Sequence[Outcome]) -> None:
        self.spent += sum(not outcome.repeated for outcome in outcomes)
        self.learn(outcomes)

    @abstractmethod
    def learn(self, outcomes: Sequence[Outcome]) -> None:
        """Update the search with the outcomes of the last batch."""


class AsynchronousOptimizer(Optimizer):
    """Proposes one configuration at a time, while others are still running.

    An asynchronous study calls `propose` and `observe` in any order, in place of `ask` and `tell`, and keeps `spent`
    at the number of trials that have started. It runs any other optimizer on islands. The same calls in the same
    order must give the same proposals, because that is how the study resumes.
    """

    @abstractmethod
    def propose(self, ticket: int) -> Config | None:
        """The next configuration, whose outcome will come back with `ticket`. None waits for a running trial."""

    @abstractmethod
    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        """Without a ticket, it is a trial that this optimizer did not propose."""

    def begin_batch(self) -> int:
        """In a study in batches, called before each batch. Returns how many configurations it is to have."""
        return self.batch

    def ask(self) -> list[Config]:
        configs: list[Config] = []
        count = self.begin_batch()
        while len(configs) < count and (config := self.propose(len(configs))) is not None:
            configs.append(config)
        return configs

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        for ticket, outcome in enumerate(outcomes):
            self.observe(ticket, outcome)


def another_like(first: Optimizer, rng: np.random.Generator, budget: int) -> Optimizer:
    """With a seed of its own."""
    seed = int(rng.integers(2**31))
    return type(first)(
        first.space, budget=budget, seed=seed, batch=first.batch, options=first.options, objectives=first.objectives
    )


def declares(kind: type[Optimizer], ability: str) -> bool:
    """What a class says of itself does not hold for a plugin that derives from it and changes its rules."""
    latest = next(base for base in kind.__mro__ if vars(base).keys() & {ability, "search", "ask", "tell", "learn"})
    return bool(vars(latest).get(ability))


class Wrapper(AsynchronousOptimizer):
    """An optimizer that runs another. It has the settings of `first`, which has been asked nothing yet."""

    def __init__(self, first: Optimizer) -> None:
        seed = int(first.rng.integers(2**31))
        super().__init__(first.space, budget=first.budget, seed=seed, batch=first.batch, objectives=first.objectives)
        self.options = first.options
        self._first = first

    def advice(self) -> str | None:
        return self._first.advice()

    def batches_in_iteration(self) -> int:
        return self._first.batches_in_iteration()

    def keep_in_step(self, inner: Optimizer) -> None:
        """Its schedules follow the whole study."""
        inner.budget, inner.spent = self.budget, self.spent


#: Who proposed a configuration, for an optimizer in which an algorithm and a model take turns.
Origin = Literal["algorithm", "model"]


class MarkedConfig(dict[str, Any]):
    """A configuration that carries its origin through any optimizer that wraps the one that proposed it."""

    def __init__(self, config: Config, origin: Origin) -> None:
        super().__init__(config)
        self.origin = origin
