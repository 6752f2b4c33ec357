"""The best configuration of a noisy study, by the mean of its repeats."""

import itertools
import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from hydrotune.search_spaces.space import Key
from hydrotune.studies.results import ranking
from hydrotune.studies.table import FinishedTrial

#: A value is a spike if it lies more than so many standard deviations from the median of its configuration's values.
_SPIKE = 4.0
#: If more than one, and this share of the values, are so much worse, then leaving them out would flatter.
_MOST_SPIKES = 1 / 8
#: For Gaussian noise, the standard deviation over the median of absolute deviations, and over that of differences.
_PER_DEVIATION, _PER_DIFFERENCE = 1.483, 1.048
#: The trials that got a configuration chosen flatter it. They are left out if so many came after the choice.
_FEWEST_AFTER_CHOICE = 4
#: One with few repeats must lead by this many standard errors. Among many such, some look good by luck.
_CLEAR_LEAD = 3.0

#: Completed trials of one configuration, in order.
_Group = Sequence[FinishedTrial]


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The value of one configuration."""

    #: Of its feasible trials, the one nearest to `value`.
    trial: FinishedTrial
    value: float
    #: None if it rests on one trial.
    standard_error: float | None = None
    #: The number of trials in the mean.
    repeats: int = 1


def best_by_mean(trials: Sequence[FinishedTrial], sign: int) -> Estimate:
    """At least one trial must count. The search spends its last trials on its choice, so many repeats are favoured."""
    groups = _usable_groups(trials)
    repeated = [group for group in groups if len(group) > 1]
    if all(trial.value == group[0].value for group in repeated for trial in group):  # no noise has shown
        best = min(groups, key=lambda group: sign * group[0].value)
        return _estimate(best, best, 0.0)
    noise = _pooled_noise(repeated)
    most = max(map(len, repeated))

    def handicapped(group: _Group) -> float:
        if len(group) > max(most / 2, 2):
            return sign * _mean(_without_spikes(group, noise, sign))
        # Of two values either may be a spike, so the worse one counts.
        loss = statistics.median_high(sign * trial.value for trial in group)
        return loss + _CLEAR_LEAD * noise / math.sqrt(len(group))

    # In a study that was cut off, the latest trials have had no chance to be repeated.
    last_repeat = max(group[-1].number for group in repeated)
    best = min([*repeated, *(group for group in groups if group[0].number > last_repeat)], key=handicapped)
    final = _last_run(trials, max(groups, key=lambda group: group[-1].number))
    if len(final) >= _FEWEST_AFTER_CHOICE and final[-1].repeat_of is not None:
        # To choose again by these values would flatter. That is worth it only if a spike got the finalist chosen.
        finalist = next(group for group in groups if group[-1] is final[-1])
        best = finalist if handicapped(finalist) <= handicapped(best) + _SPIKE * noise else best
    kept, numbers = _without_spikes(best, noise, sign), {trial.number for trial in _last_run(trials, best)}
    after_choice = [trial for trial in kept if trial.number in numbers]
    return _estimate(best, after_choice if len(after_choice) >= _FEWEST_AFTER_CHOICE else kept, noise)


def front_by_mean(trials: Sequence[FinishedTrial], signs: Sequence[int]) -> list[FinishedTrial]:
    """The trials on the front of single values, each with the means of its repeats, less those that are then beaten."""
    repeats: dict[int | None, list[FinishedTrial]] = {}
    for trial in trials:
        if trial.state == "complete":
            repeats.setdefault(trial.repeat_of, []).append(trial)

    def averaged(trial: FinishedTrial) -> FinishedTrial:
        by_objective = zip(*(each.values for each in repeats.get(trial.number, [trial])), strict=True)
        return replace(trial, values=tuple(map(statistics.mean, by_objective)))

    return ranking.front([averaged(trial) for trial in ranking.front(repeats.get(None, []), signs)], signs)


def _usable_groups(trials: Iterable[FinishedTrial]) -> list[_Group]:
    """Of the configurations that are feasible in most of their trials, or failing that in any."""
    by_key: dict[Key, list[FinishedTrial]] = {}
    for trial in trials:
        if trial.state == "complete":
            by_key.setdefault(trial.key, []).append(trial)
    groups: list[_Group] = list(by_key.values())
    mostly = [group for group in groups if sum(trial.is_eligible for trial in group) > len(group) / 2]
    return mostly or [group for group in groups if any(trial.is_eligible for trial in group)]


def _pooled_noise(groups: Iterable[_Group]) -> float:
    """A standard deviation that spikes do not inflate, from the differences between successive repeats."""
    gaps = [_gap(a.value, b.value) for group in groups for a, b in itertools.pairwise(group)]
    return _PER_DIFFERENCE * statistics.median([gap for gap in gaps if gap < math.inf] or [0.0])


def _without_spikes(group: _Group, noise: float, sign: int) -> _Group:
    if len(group) == 2:  # the first was repeated for being good, so it is the likelier spike
        return group if _gap(group[0].value, group[1].value) <= _SPIKE * math.sqrt(2) * noise else group[1:]
    median = statistics.median_low(trial.value for trial in group)
    gaps = [_gap(trial.value, median) for trial in group]
    limit = _SPIKE * max(_PER_DEVIATION * statistics.median(gaps), noise)
    finite = [(trial, gap) for trial, gap in zip(group, gaps, strict=True) if gap < math.inf]
    bad = {trial.number for trial, gap in finite if gap > limit and sign * trial.value > sign * median}
    do_count = len(bad) > max(_MOST_SPIKES * len(group), 1)
    return [trial for trial, gap in finite if gap <= limit or (do_count and trial.number in bad)]


def _last_run(trials: Iterable[FinishedTrial], group: _Group) -> _Group:
    """Its last trials, which came one after another and repeat the same one."""
    last = group[-1]
    numbers = {trial.number for trial in trials if (trial.key, trial.repeat_of) == (last.key, last.repeat_of)}
    start = last.number
    while start - 1 in numbers:
        start -= 1
    return [trial for trial in group if trial.number >= start]


def _estimate(group: _Group, averaged: _Group, noise: float) -> Estimate:
    value, count = _mean(averaged), len(averaged)
    trial = min((trial for trial in group if trial.is_eligible), key=lambda trial: _gap(trial.value, value))
    if count == 1:
        return Estimate(trial=trial, value=value)
    # A few values may agree by chance, so the study's noise counts as two more deviations. That makes count + 1
    # degrees of freedom, and dividing by two fewer widens the error as Student's t does.
    spread = math.hypot(noise, noise, *(_gap(trial.value, value) for trial in averaged))
    return Estimate(trial=trial, value=value, standard_error=spread / math.sqrt(count * (count - 1)), repeats=count)


def _mean(group: _Group) -> float:
    """Exact, so that equal values give that very value."""
    return statistics.mean(trial.value for trial in group)


def _gap(first: float, second: float) -> float:
    """Between equal infinities there is none."""
    return 0.0 if first == second else abs(first - second)
