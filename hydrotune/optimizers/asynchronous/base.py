"""The contract of an optimizer that does not wait for the end of a batch."""

from abc import abstractmethod
from collections.abc import Sequence

from hydrotune.optimizers.base import Optimizer, Outcome
from hydrotune.search_spaces import Config


class AsynchronousOptimizer(Optimizer):
    """Proposes one configuration at a time, while others are still running.

    An asynchronous study calls `propose` and `observe` in any order, in place of `ask` and `tell`, and keeps `spent`
    at the number of trials that have started. It runs any other optimizer on `Islands`. The same calls in the same
    order must give the same proposals, because that is how the study resumes.
    """

    @abstractmethod
    def propose(self, ticket: int) -> Config | None:
        """The next configuration, whose outcome will come back with `ticket`. None waits for a running trial."""

    @abstractmethod
    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        """Without a ticket, it is a trial that this optimizer did not propose."""

    def ask(self) -> list[Config]:
        configs: list[Config] = []
        while len(configs) < self.batch and (config := self.propose(len(configs))) is not None:
            configs.append(config)
        return configs

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        for ticket, outcome in enumerate(outcomes):
            self.observe(ticket, outcome)
