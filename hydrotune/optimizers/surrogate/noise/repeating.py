"""The optimizer for an objective that may be noisy: when it repeats a leader, and which search proposes the rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hydrotune._support.threads import one_thread
from hydrotune.optimizers.asynchronous.base import AsynchronousOptimizer
from hydrotune.optimizers.asynchronous.wrapper import Wrapper
from hydrotune.optimizers.base import Outcome
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.noise.noisy_search import NoisySearch
from hydrotune.optimizers.surrogate.noise.samples import Samples
from hydrotune.search_spaces import Config

#: Noise matters once two trials of one configuration differ by this share of the gap between the best configuration
#: and the one that is so many places behind it, and one more for each feature.
_NOTICEABLE, _PLACES = 0.02, 3
#: A model needs this many values.
_FEWEST_VALUES = 4

#: A leader is checked by a repeat after so many trials. While no noise shows, each check adds this to the wait.
_CHECK_EVERY, _LONGER_WAIT = 12, 4
#: The search heeds the latest running trials only, as each costs a pass over its candidates.
_MOST_RUNNING = 16


class Repeating(Wrapper):
    """Runs the plain search, and now and then repeats its leader. `NoisySearch` takes over once the noise matters.

    So an objective without noise loses a few trials only, and one with a little converges fast until it gets there.
    """

    def __init__(self, plain: AsynchronousOptimizer) -> None:
        super().__init__(plain)
        self._plain = plain
        self._embedding = SpaceEmbedding(self.space)
        self._samples = Samples(self.space, self._embedding)
        #: None until the noise matters.
        self._noisy: NoisySearch | None = None
        #: By ticket, or by position in the batch.
        self._running: dict[int, Config] = {}
        self._plain_tickets: set[int] = set()
        self._checks = 0
        self._next_check = 0

    def start_from(self, outcomes: Sequence[Outcome]) -> None:
        self._plain.start_from(outcomes)
        self._take_in(outcomes)

    def continue_from(self, outcomes: Sequence[Outcome]) -> None:
        self._plain.continue_from(outcomes)
        self._take_in(outcomes)

    def ask(self) -> list[Config]:
        self._running = {}
        with one_thread(), np.errstate(all="ignore"):
            repeats = self._due_repeats()
            count = min(self.batch, self.budget - self.spent) - len(repeats)
            new = self._new_batch(max(count, 1)) if count > 0 or not repeats else []
        self._plain_tickets = set(range(len(new)) if self._noisy is None else ())
        self._running = dict(enumerate(new + repeats))
        return new + repeats

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        if self._plain_tickets:
            self._plain.tell(outcomes[: len(self._plain_tickets)])
        self._take_in([replace(outcome, params=self._running[row]) for row, outcome in enumerate(outcomes)])

    def propose(self, ticket: int) -> Config | None:
        with one_thread(), np.errstate(all="ignore"):
            if repeats := self._due_repeats():
                config = repeats[0]
            elif self._noisy is not None:
                (config,) = self._new_batch(1)
            else:
                self.keep_in_step(self._plain)
                if (proposed := self._plain.propose(ticket)) is None:
                    return None
                self._plain_tickets.add(ticket)
                config = proposed
        self._running[ticket] = config
        return config

    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        if self._noisy is None and (ticket is None or ticket in self._plain_tickets):
            self._plain.observe(ticket, outcome)
        # As proposed, since what an objective without a space gets may differ from that in the last digit.
        self._take_in([outcome if ticket is None else replace(outcome, params=self._running.pop(ticket))])

    def leader(self) -> Config | None:
        if not self._samples.has_value.any():
            return None
        with one_thread(), np.errstate(all="ignore"):
            return self._samples.configs[self._leaders()[0]]

    def _take_in(self, outcomes: Sequence[Outcome]) -> None:
        self._samples.add(outcomes)
        if self._noisy is None and self._noise_matters():
            self._noisy = NoisySearch(self._samples, self._embedding, self.rng, self.batch)

    def _noise_matters(self) -> bool:
        samples = self._samples
        disagreement = samples.widest_disagreement()
        if not (disagreement and self._embedding.count and samples.has_value.sum() >= _FEWEST_VALUES):
            return False
        best = samples.losses[self._leaders()[: _PLACES + self._embedding.count + 1], 0]
        return bool(disagreement >= _NOTICEABLE * np.ptp(best))

    def _leaders(self) -> list[int]:
        """Groups of the samples, the best first."""
        if self._noisy is not None:
            return self._noisy.leaders().tolist()
        ranked = self._samples.groups[self._samples.ranked()]
        return list(dict.fromkeys(ranked[np.isin(ranked, self._samples.usable_groups())].tolist()))

    def _due_repeats(self) -> list[Config]:
        samples = self._samples
        if samples.has_value.sum() < _FEWEST_VALUES or self.spent < self._next_check:
            return []
        self._next_check = self.spent + _CHECK_EVERY + (_LONGER_WAIT * self._checks if self._noisy is None else 0)
        self._checks += 1
        return [samples.configs[self._leaders()[0]]]

    def _new_batch(self, count: int) -> list[Config]:
        if self._noisy is None:
            self.keep_in_step(self._plain)
            self._plain.batch = count
            return self._plain.ask()
        running = [self.space.encode(config) for config in list(self._running.values())[-_MOST_RUNNING:]]
        features = self._noisy.propose(count, list(self._embedding.of(np.reshape(running, (-1, len(self.space))))))
        configs = [self.space.decode(point) for point in self._embedding.points(features)]
        # In a small space, all that lies near the leaders may have been tried.
        leaders = self._leaders()[:count]
        return configs + [self._samples.configs[leader] for leader in leaders[: count - len(configs)]]
