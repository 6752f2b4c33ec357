"""What comparisons and figures read of a study, without reading every trial: its counts, its course and its spread."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune.search_spaces import Choice, Parameter, Space
from hydrotune.search_spaces.space import Key
from hydrotune.studies.results.ranking import Ranking, hypervolume_curve
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import Block, Finished, FinishedTrial, TrialTable, first_number

#: So many trials are worth storing and drawing, however cheap they were.
FEW_TRIALS = 1000
_MOST_EVEN_MARKS = 500
_SCATTERED = 100
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
#: Fewer trials give too rough a spread, and more add only time.
_NARROWEST_WINDOW, _WIDEST_WINDOW = 4, 64
_MOST_WINDOWS = 60


@dataclass(frozen=True, kw_only=True)
class Tally:
    """Counts of a study's own trials, which leave out the inherited ones."""

    trials: int
    failed: int
    pruned: int
    #: None if no trial has constraints.
    infeasible: int | None
    #: The time in the objective.
    seconds: float
    first_failure: FinishedTrial | None


@dataclass(frozen=True)
class StudySummary:
    """A trial's position is its place among the finished ones."""

    #: The number of trials, with the inherited ones.
    length: int
    #: The space of their keys: the declared one, or else one that covers what the trials asked for.
    space: Space
    tally: Tally
    has_inactive_parameters: bool
    #: The positions of the trials that improved on the best value or the front, and a row of values for each.
    steps: Indices
    step_values: Array

    @classmethod
    def of(cls, table: TrialTable, space: Space, settings: StudySettings) -> "StudySummary":
        single = [trial for _, trial in sorted(table.single.items())]
        own = [trial for trial in single if trial.number >= settings.inherited]  # a retry clears a trial's own flag
        failures = [trial for trial in own if trial.state == "failed"]
        infeasible = sum(trial.state == "complete" and not trial.feasible for trial in own)
        tally = Tally(
            trials=len(own) + table.count_in_blocks,
            failed=len(failures),
            pruned=sum(trial.state == "pruned" for trial in own),
            infeasible=infeasible if any(trial.constraints for trial in single) else None,
            seconds=sum(trial.seconds for trial in own) + sum(block.seconds for block in table.blocks),
            first_failure=failures[0] if failures else None,
        )
        has_inactive = any(None in trial.key for trial in single)
        return cls(len(table), space, tally, has_inactive, *_improvements(table, settings.signs))

    def best_values(self, sign: int) -> Array:
        """After each trial, the best feasible value so far."""
        return self._held_between_steps(sign * np.inf, self.step_values.ravel())

    def hypervolumes(self, signs: Sequence[int], reference: Array) -> Array:
        """After each trial, that of the front so far."""
        volumes = hypervolume_curve(self.step_values.reshape(-1, len(signs)), signs, reference)
        return self._held_between_steps(0.0, volumes)

    def best_at(self, positions: Indices) -> Indices:
        """For each position, that of the best trial so far, or -1."""
        return np.append(-1, self.steps)[np.searchsorted(self.steps, positions, side="right")]

    def _held_between_steps(self, before: float, values: Array) -> Array:
        return np.repeat(np.append(before, values), np.diff(self.steps, prepend=0, append=self.length))


def _improvements(table: TrialTable, signs: Sequence[int]) -> tuple[Indices, Array]:
    if len(signs) > 1:
        ranking = Ranking(signs)
        better = {place: trial.values for place, trial in enumerate(table) if trial.is_eligible and ranking.add(trial)}
        return np.array(list(better), dtype=np.int64), np.array(list(better.values()))
    worst = signs[0] * math.inf
    finished: list[Finished] = [*table.blocks, *table.single.values()]
    runs = (
        each.values if isinstance(each, Block) else [each.value if each.is_eligible else worst]
        for each in sorted(finished, key=first_number)
    )
    values = np.fromiter(itertools.chain.from_iterable(runs), float)
    least = np.minimum.accumulate(signs[0] * values)
    steps = np.flatnonzero(least < np.append(np.inf, least[:-1]))
    return steps, values[steps, None]


def marks(trials: int) -> Indices:
    """The positions at which a comparison's figures look at a study. Up to `FEW_TRIALS`, that is all of them.

    The spacing is a power of two, so a shorter study's marks include a longer one's, as far as they go.
    """
    if trials <= FEW_TRIALS:
        return np.arange(trials)
    doublings = math.ceil(math.log2(trials / _MOST_EVEN_MARKS))
    early, even = 2 ** np.arange(doublings), np.arange(2**doublings, trials, 2**doublings)
    return np.concatenate([early, even, [trials]]) - 1


def scattered(trials: int) -> Indices:
    """The positions of a sample that stands for all of a study's trials. Up to `FEW_TRIALS`, that is all of them.

    Even steps could meet the same member of a population each time.
    """
    if trials <= FEW_TRIALS:
        return np.arange(trials)
    shares = np.arange(_SCATTERED) * _GOLDEN_RATIO % 1
    return np.unique((shares * trials).astype(np.int64))


@dataclass(frozen=True)
class Diversity:
    """The root mean square distance between the trials of a batch, as a share of that between uniform draws.

    It is measured on the points that were evaluated, which every optimizer has, and not on those that it keeps.
    """

    #: Where each batch ends.
    evaluations: Sequence[int]
    #: NaN where no parameter is active in two of its trials.
    values: Sequence[float]


def measure_diversity(summary: StudySummary, key_at: Callable[[int], Key], batch: int) -> Diversity:
    window = min(max(batch, _NARROWEST_WINDOW), _WIDEST_WINDOW)
    windows = summary.length // window
    varying = {axis: each for axis, each in enumerate(summary.space.parameters.values()) if each.size != 1}
    if not (windows and varying):
        return Diversity([], [])
    ends = window * np.unique(np.linspace(1, windows, _MOST_WINDOWS).round().astype(int))
    # By window, trial and parameter. An inactive parameter becomes NaN.
    keys = np.array([[key_at(position) for position in range(end - window, end)] for end in ends], dtype=float)
    spreads = np.ma.array([_squared_spread(parameter, keys[:, :, axis]) for axis, parameter in varying.items()])
    return Diversity(ends.tolist(), np.sqrt(spreads.mean(axis=0).filled(math.nan)).tolist())


def _squared_spread(parameter: Parameter, keys: Array) -> "np.ma.MaskedArray":
    """For each row of keys, the mean squared distance of its pairs, over that of uniform draws."""
    first, second = np.triu_indices(keys.shape[1], k=1)
    if isinstance(parameter, Choice):  # its values have no order, so two are equal or one apart
        squares = np.sign(keys[:, first] - keys[:, second]) ** 2
        uniform = 1 - 1 / parameter.size
    else:
        scale = np.log if parameter.log else np.asarray
        shares = scale(keys) / (scale(float(parameter.top)) - scale(float(parameter.low)))
        squares = (shares[:, first] - shares[:, second]) ** 2
        steps = None if parameter.log else parameter.size
        uniform = 1 / 6 if steps is None else (steps + 1) / (steps - 1) / 6
    return np.ma.masked_invalid(squares).mean(axis=1) / uniform
