"""The optimizer for an objective that may be noisy: when it repeats a leader, and which search proposes the rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.threads import one_thread
from hydrotune.optimizers.asynchronous.base import AsynchronousOptimizer
from hydrotune.optimizers.asynchronous.wrapper import Wrapper
from hydrotune.optimizers.base import Outcome
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.gaussian_process import TINY, Posterior
from hydrotune.optimizers.surrogate.observations import Samples
from hydrotune.optimizers.surrogate.output_model import FittedOutput, OutputModel
from hydrotune.optimizers.surrogate.robust_model import RobustFit, RobustModel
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


# FOLD Which new configurations to try, and which known one leads, when single values cannot be trusted.
#: The model sees this many trials at most, because its cost grows with the cube of that number. So many of them are
#: the leader's nearest, and the rest a sample of the others.
_MOST_POINTS, _NEAREST = 160, 120
#: A configuration ranks by its modelled loss plus this many deviations, so that a lone lucky trial does not lead.
_CAUTION = 0.5

_CANDIDATES, _CANDIDATES_PER_PICK = 160, 8
#: The shares of the first candidates that are uniform, and of the others that change a choice or a step.
_UNIFORM_SHARE, _HOP_SHARE = 0.15, 0.4
#: Candidates are drawn around this many leaders, and then again, so many times, around this many of the best ones.
_LEADERS, _REFINEMENTS, _REFINED = 5, 2, 8
#: The ends of the uniform log of a candidate's step. A range is 2 wide.
_LOG_STEPS = (np.log(0.01), np.log(0.6))
#: Of so many new configurations, one goes where the model's mean is lowest.
_GREEDY_EVERY = 4
_LEAST_VARIANCE = 1e-10


class NoisySearch:
    """Bayesian search that compares with the leader's modelled loss, and not with the luckiest value."""

    def __init__(self, samples: Samples, embedding: SpaceEmbedding, rng: np.random.Generator, batch: int) -> None:
        self._samples, self._embedding, self._rng, self._batch = samples, embedding, rng, batch
        self._model = RobustModel(embedding.count)
        self._limit_models: dict[str | None, OutputModel] = {}
        #: How many trials there were at the last fit, and at the last one that learned.
        self._fitted_at = self._learned_at = 0
        self._proposed = 0
        self._fit: RobustFit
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
        rng, tried = self._rng, self._samples.tried
        size = _CANDIDATES + _CANDIDATES_PER_PICK * count
        leaders = self._fit.points[self._ranking[:_LEADERS]]
        parents = self._embedding.with_inactive_filled(leaders[rng.integers(len(leaders), size=size)], rng)
        near, anywhere = self._around(parents), self._embedding.uniform(int(_UNIFORM_SHARE * size), rng)
        candidates = tried.new(np.vstack([near, anywhere]), running)
        if not len(candidates):
            return candidates
        for _ in range(_REFINEMENTS):
            prospects = self._prospects(candidates, running)
            by_gain, by_mean = (np.argsort(-prospects.scores(g), kind="stable") for g in (False, True))
            best = np.append(by_gain[:_REFINED], by_mean[: _REFINED // 2])
            children = self._around(candidates[rng.choice(best, size // 2)])
            candidates = tried.new(np.vstack([candidates[best], candidates[by_gain[: size // 4]], children]), running)
        prospects = self._prospects(candidates, running)
        picks = []
        for _ in range(min(count, len(candidates))):
            self._proposed += 1
            picks.append(prospects.pick(is_greedy=self._proposed % _GREEDY_EVERY == 0))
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
            self._limits = self._fitted_limits(seen)

    def _chosen_rows(self, usable: Indices) -> Indices:
        samples = self._samples
        if len(samples) <= _MOST_POINTS:
            return np.arange(len(samples))
        valued = np.flatnonzero(samples.has_value & np.isin(samples.groups, usable))
        earlier = self._rows[self._ranking]
        earlier = earlier[np.isin(earlier, valued)]
        # Without a fit, the best few are likelier to be real than the very best.
        leader = earlier[0] if len(earlier) else valued[np.argsort(samples.losses[valued, 0])[len(valued) // 20]]
        distances = np.linalg.norm((samples.features - samples.features[leader]) * self._model.scales, axis=1)
        distances[leader] = -1
        order = np.argsort(distances, kind="stable")
        others = self._rng.choice(order[_NEAREST:], _MOST_POINTS - _NEAREST, replace=False)
        return np.append(order[:_NEAREST], others)

    def _fitted_limits(self, rows: Indices) -> list[FittedOutput]:
        """A model of each constraint that has been broken, and one of failures."""
        samples = self._samples
        limits: dict[str | None, Array] = {name: values[rows] for name, values in samples.constraints.items()}
        limits[None] = np.where(samples.has_value[rows], -1.0, 1.0)
        fitted = []
        for name, values in limits.items():
            if (values > 0).any():
                known = ~np.isnan(values)
                model = self._limit_models.setdefault(name, OutputModel(self._embedding.count))
                fitted.append(model.fit(samples.features[rows[known]], values[known], 0.0))
        return fitted

    def _prospects(self, candidates: Array, running: Sequence[Array]) -> "_Prospects":
        points = self._embedding.masked(np.vstack([candidates, *running]))
        prospects = _Prospects(self._fit, self._ranking[0], self._limits, points, len(candidates))
        for row in range(len(candidates), len(points)):
            prospects.assume(row)
        return prospects

    def _around(self, parents: Array) -> Array:
        """Each parent moves along all ranges or along a few, and further along those that matter less."""
        rng, ranges, count = self._rng, self._embedding.ranges, len(parents)
        moved = parents.copy()
        if ranges:
            lengths = np.exp(rng.uniform(*_LOG_STEPS, (count, 1))) / np.maximum(self._model.scales[:ranges], 1)
            few = rng.random((count, ranges)) < 1 / ranges
            few[np.arange(count), rng.integers(ranges, size=count)] = True
            along = np.where(rng.random((count, 1)) < 0.5, 1, 2 * few)
            moved[:, :ranges] += along * lengths * rng.standard_normal((count, ranges))
        return self._embedding.hopped(self._embedding.snapped(moved), _HOP_SHARE if ranges else 1.0, rng)


class _Prospects:
    """What a trial at each candidate may gain on the leader, whose own loss is uncertain too."""

    def __init__(self, fit: RobustFit, leader: int, limits: Sequence[FittedOutput], points: Array, count: int) -> None:
        """The first `count` points are candidates."""
        self._fit, self._count = fit, count
        # What is particular to a configuration counts as noise. As a prospect, it would hold the search beside the leader.
        self._scatter = fit.noise + fit.particular
        self._leads = fit.fitted[leader] - fit.means(points)
        # The leader is the last row.
        self._points = np.vstack([points, fit.points[leader]])
        self._explained = fit.explained(self._points)
        self._variances = fit.kernel.variances(self._points) - (self._explained**2).sum(axis=1)
        self._with_leader = self._covariances(len(points))
        self._chances = np.ones(len(points))
        for limit in limits:
            posterior = Posterior(limit.process, points)
            self._chances *= ndtr(-posterior.mean / posterior.deviation)
        self._is_free = np.ones(len(points), dtype=bool)

    def scores(self, is_greedy: bool) -> Array:
        """The expected gain times the chance of being feasible. A greedy score is the modelled gain, if that is likely."""
        scores = self._leads - np.ptp(self._leads) * (self._chances < 0.5) if is_greedy else self._log_gains()
        return np.where(self._is_free, scores, -np.inf)[: self._count]

    def pick(self, *, is_greedy: bool) -> int:
        pick = int(self.scores(is_greedy).argmax())
        self.assume(pick)
        return pick

    def assume(self, row: int) -> None:
        """What a trial will reveal lowers the variance around it, whatever its value turns out to be."""
        column = self._covariances(row) / np.sqrt(max(self._variances[row], 0) + self._scatter)
        self._explained = np.column_stack([self._explained, column])
        self._variances = self._variances - column**2
        self._with_leader = self._with_leader - column * column[-1]
        self._is_free[row] = False

    def _log_gains(self) -> Array:
        """The augmented expected improvement (Huang and others 2006), which discounts what the noise would hide."""
        own, with_leader = np.maximum(self._variances[:-1], 0), self._with_leader[:-1]
        variances = np.maximum(own + self._variances[-1] - 2 * with_leader, _LEAST_VARIANCE)
        deviations = np.sqrt(variances)
        z = np.maximum(self._leads / deviations, -30)
        gains = deviations * (np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) + z * ndtr(z))
        revealed = 1 - np.sqrt(self._scatter / (variances + self._scatter))
        return np.log(np.maximum(gains, TINY)) + np.log(revealed + TINY) + np.log(self._chances + TINY)

    def _covariances(self, row: int) -> Array:
        prior = self._fit.kernel.between(self._points, self._points[[row]])[:, 0]
        return prior - self._explained @ self._explained[row]
