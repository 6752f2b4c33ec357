"""`surrogate` for an objective that may be noisy: when it repeats a leader, and how it searches once the noise matters."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.reproducibility import one_thread
from hydrotune.optimizers.base import AsynchronousOptimizer, Outcome, Wrapper
from hydrotune.optimizers.surrogate.acquisition import REFINED, NoisyImprovement, refined_candidates
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.observations import Samples
from hydrotune.optimizers.surrogate.output_model import FittedOutput, OutputModel
from hydrotune.optimizers.surrogate.robust_model import RobustModel, RobustProcess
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

#: The model sees this many trials at most, because its cost grows with the cube of that number. So many of them are
#: the leader's nearest, and the rest a sample of the others.
_MOST_POINTS, _NEAREST = 160, 120
#: A configuration ranks by its modelled loss plus this many deviations, so that a lone lucky trial does not lead.
_CAUTION = 0.5

_CANDIDATES, _CANDIDATES_PER_PICK = 160, 8
#: The first candidates are drawn around so many leaders, and this share of them anywhere.
_LEADERS, _UNIFORM_SHARE = 5, 0.15
#: The ends of the uniform log of a candidate's step. A range is 2 wide.
_LOG_STEPS = (np.log(0.01), np.log(0.6))
#: Of so many new configurations, one goes where the model's mean is lowest.
_GREEDY_EVERY = 4


class NoisySearch:
    """Bayesian search that compares with the leader's modelled loss, and not with the luckiest value."""

    def __init__(self, samples: Samples, rng: np.random.Generator, batch: int) -> None:
        self._samples, self._embedding, self._rng, self._batch = samples, samples.embedding, rng, batch
        features = samples.embedding.count
        self._model = RobustModel(features)
        self._limit_models: dict[str | None, OutputModel] = defaultdict(lambda: OutputModel(features))
        #: How many trials there were at the last fit, and at the last one that learned.
        self._fitted_at = self._learned_at = 0
        self._proposed = 0
        self._fit: RobustProcess
        #: The trials that the fit has seen.
        self._rows: Indices = np.empty(0, dtype=int)
        #: Positions among those of the first trial of each usable configuration, the best first.
        self._ranking: Indices = np.empty(0, dtype=int)
        self._limits: list[FittedOutput] = []

    def leaders(self) -> Indices:
        """Groups of the samples, the best first."""
        self._refit()
        return self._samples.groups[self._rows[self._ranking]]

    def propose(self, count: int, running: Sequence[Array]) -> Array:
        """The features of up to `count` new configurations, given that trials are `running` at these."""
        self._refit()
        size = _CANDIDATES + _CANDIDATES_PER_PICK * count

        def shortlist(candidates: Array) -> tuple[Indices, Indices]:
            acquisition = self._acquisition(candidates, running)
            by_gain = np.argsort(-acquisition.logs(), kind="stable")
            by_mean = np.argsort(-acquisition.greedy_scores(), kind="stable")
            best = np.append(by_gain[:REFINED], by_mean[: REFINED // 2])
            return best, np.append(best, by_gain[: size // 4])

        candidates = refined_candidates(
            self._samples,
            self._rows[self._ranking[:_LEADERS]],
            running,
            self._rng,
            size=size,
            uniform_share=_UNIFORM_SHARE,
            steps=self._steps,
            shortlist=shortlist,
        )
        if not len(candidates):
            return candidates
        acquisition, picks = self._acquisition(candidates, running), []
        for _ in range(min(count, len(candidates))):
            self._proposed += 1
            is_greedy = self._proposed % _GREEDY_EVERY == 0
            picks.append(acquisition.pick(acquisition.greedy_scores() if is_greedy else acquisition.logs()))
        return candidates[picks]

    def _refit(self) -> None:
        samples = self._samples
        if self._fitted_at == len(samples):
            return
        learns = not self._learned_at or len(samples) - self._learned_at >= min(self._batch, 4)
        self._fitted_at = len(samples)
        usable = samples.usable_groups()
        seen = self._chosen_rows(usable)
        rows = seen[samples.has_value[seen]]
        groups = samples.groups[rows]
        self._fit = self._model.fit(rows, samples.features[rows], groups, samples.losses[rows, 0], learns=learns)
        firsts = np.unique(groups, return_index=True)[1]
        firsts = firsts[np.isin(groups[firsts], usable)]
        bounds = self._fit.fitted[firsts] + _CAUTION * self._fit.deviations_at(firsts)
        self._rows, self._ranking = rows, firsts[np.argsort(bounds, kind="stable")]
        if learns:
            self._learned_at = len(samples)
            broken = samples.broken_limits(seen).items()
            self._limits = [
                self._limit_models[name].fit(samples.features[seen], values, 0.0) for name, values in broken
            ]

    def _chosen_rows(self, usable: Indices) -> Indices:
        samples = self._samples
        if len(samples) <= _MOST_POINTS:
            return np.arange(len(samples))
        valued = np.flatnonzero(samples.has_value & np.isin(samples.groups, usable))
        earlier = self._rows[self._ranking]
        earlier = earlier[np.isin(earlier, valued)]
        # Without a fit, the best few are likelier to be real than the very best.
        leader = earlier[0] if len(earlier) else valued[np.argsort(samples.losses[valued, 0])[len(valued) // 20]]
        offsets = samples.features - samples.features[leader]
        distances = np.linalg.norm(offsets * np.exp(self._model.log_scales), axis=1)
        distances[leader] = -1
        order = np.argsort(distances, kind="stable")
        others = self._rng.choice(order[_NEAREST:], _MOST_POINTS - _NEAREST, replace=False)
        return np.append(order[:_NEAREST], others)

    def _acquisition(self, candidates: Array, running: Sequence[Array]) -> NoisyImprovement:
        points = self._embedding.masked(np.vstack([candidates, *running]))
        return NoisyImprovement(self._limits, points, self._fit, self._ranking[0]).with_running(len(running))

    def _steps(self, parents: Array) -> Array:
        """Along all ranges or along a few, and further along those that matter less."""
        rng, ranges, count = self._rng, self._embedding.ranges, len(parents)
        lengths = np.exp(rng.uniform(*_LOG_STEPS, (count, 1))) / np.maximum(np.exp(self._model.log_scales[:ranges]), 1)
        few = self._embedding.few_ranges(count, rng)
        along = np.where(rng.random((count, 1)) < 0.5, 1, 2 * few)
        return along * lengths * rng.standard_normal((count, ranges))


class NoisySurrogate(Wrapper):
    """Runs the plain search, and now and then repeats its leader. `NoisySearch` takes over once the noise matters.

    So an objective without noise loses a few trials only, and one with a little converges fast until it gets there.
    """

    def __init__(self, plain: AsynchronousOptimizer) -> None:
        super().__init__(plain)
        self._plain = plain
        self._embedding = SpaceEmbedding(self.space)
        self._samples = Samples(self._embedding)
        self._new_outcomes: list[Outcome] = []
        #: None until the noise matters.
        self._noisy: NoisySearch | None = None
        #: The next trials are so many of the plain search's, and then those planned here.
        self._plain_count = 0
        self._planned: deque[Config] = deque()
        #: By ticket, the configuration, and whether the plain search proposed it.
        self._running: dict[int, tuple[Config, bool]] = {}
        self._checks = self._next_check = 0

    def start_from(self, outcomes: Sequence[Outcome]) -> None:
        self._plain.start_from(outcomes)
        self._new_outcomes += outcomes

    def continue_from(self, outcomes: Sequence[Outcome]) -> None:
        self._plain.continue_from(outcomes)
        self._new_outcomes += outcomes

    def begin_batch(self) -> int:
        self._plan(max(min(self.batch, self.budget - self.spent), 1))
        if self._plain_count:
            self._plain.batch = self._plain_count
            self._plain_count = self._plain.begin_batch()
        return self._plain_count + len(self._planned)

    def propose(self, ticket: int) -> Config:
        if not (self._plain_count or self._planned):
            self._plan(1)
        is_plain = self._plain_count > 0
        self._plain_count -= is_plain
        config = self._plain.propose(ticket) if is_plain else self._planned.popleft()
        assert config is not None, "the plain search never waits"
        self._running[ticket] = config, is_plain
        return config

    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        config, is_plain = (outcome.params, True) if ticket is None else self._running.pop(ticket)
        if is_plain and self._noisy is None:
            self._plain.observe(ticket, outcome)
        # As proposed, since what an objective without a space gets may differ from that in the last digit.
        self._new_outcomes.append(replace(outcome, params=config))

    def leader(self) -> Config | None:
        with one_thread(), np.errstate(all="ignore"):
            self._take_in()
            return self._samples.configs[self._leaders()[0]] if self._samples.has_value.any() else None

    def _plan(self, size: int) -> None:
        with one_thread(), np.errstate(all="ignore"):
            self._take_in()
            repeats = self._due_repeats()
            count = size - len(repeats)
            if self._noisy is None:
                self.keep_in_step(self._plain)
                self._plain_count = count
            elif count:
                self._planned += self._new_configs(self._noisy, count)
            self._planned += repeats

    def _take_in(self) -> None:
        self._samples.add(self._new_outcomes)
        self._new_outcomes = []
        if self._noisy is None and self._noise_matters():
            self._noisy = NoisySearch(self._samples, self.rng, self.batch)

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

    def _new_configs(self, noisy: NoisySearch, count: int) -> list[Config]:
        running = self._embedding.encode([config for config, _ in self._running.values()][-_MOST_RUNNING:])
        configs = self._embedding.decode(noisy.propose(count, list(running)))
        # In a small space, all that lies near the leaders may have been tried.
        leaders = self._leaders()[:count]
        return configs + [self._samples.configs[leader] for leader in leaders[: count - len(configs)]]
