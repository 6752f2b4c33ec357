"""Whether stored values are those of an objective. Resuming, `initial` and a comparison all ask here."""

import tempfile
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hydrotune._support.checks import differences
from hydrotune._support.text import first_few
from hydrotune.errors import InputError
from hydrotune.runs.provenance import current_command
from hydrotune.search_spaces import Parameter
from hydrotune.search_spaces.parameter import matching_key
from hydrotune.studies.dynamic_space.proposal import Proposal
from hydrotune.studies.dynamic_space.ranges import STEADY_TRIALS
from hydrotune.studies.fingerprint import RANGES, are_comparable, changed_parts
from hydrotune.studies.problem import Problem
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.storage.location import StudyLocation
from hydrotune.studies.table import FinishedTrial, best_first, have_same_values
from hydrotune.studies.trial import Task

#: Runs a trial where the study's own would run.
Runner = Callable[[Task], FinishedTrial]

#: Stored trials run again only if that takes no longer, counting so much for each beside its own time.
_MOST_SECONDS, _OVERHEAD = 10.0, 1e-3
#: Another processor may round differently, also in single precision.
_ROUNDING = 1e-6
#: So many equal values show that a difference is not noise, even among few possible values.
_RUNS_AGAINST_NOISE = 3


@dataclass(frozen=True)
class Verdict:
    #: What shows that the values are another objective's. Empty if they may be used.
    changes: Sequence[str] = ()
    #: The numbers of the trials that lie outside the ranges which the objective now asks for.
    outdated: Sequence[int] = field(default_factory=list)
    #: Whether those differ from the ranges of the latest trials.
    has_other_ranges: bool = False


def has_same_fingerprint(problem: Problem, stored: StudySettings) -> bool:
    before, now = stored.fingerprint, problem.fingerprint.parts
    return are_comparable(before, now) and not changed_parts(before, now)


def visible_changes(problem: Problem, stored: StudySettings) -> list[str]:
    """What can be told without running the objective."""
    if are_comparable(stored.fingerprint, problem.fingerprint.parts):
        parts = [name for name in changed_parts(stored.fingerprint, problem.fingerprint.parts) if name != RANGES]
        found = [f"{first_few(parts, 4)} changed"] if parts else []
    else:
        found = differences(stored.objective, problem.name, "its name")
    return _stated_changes(problem, stored) + found


def _stated_changes(problem: Problem, stored: StudySettings) -> list[str]:
    return differences(stored.identity, problem.identity, "identity")


def judge(
    problem: Problem,
    stored: StudySettings | None,
    trials: Sequence[FinishedTrial],
    run: Runner | None,
    *,
    trusted: bool,
) -> Verdict:
    """`stored` is None for an Optuna study. `trusted` is the user's word that any change is harmless.

    A changed fingerprint is harmless if every stored value comes again. The same one, or none, may hide a change, as in a
    database or an environment variable, so the best value must come again. Both are tried only where that is quick.
    """
    changes = [] if stored is None else visible_changes(problem, stored)
    kept = Verdict([] if trusted else changes, [] if stored is None else stored.outdated)
    is_stated = stored is not None and bool(_stated_changes(problem, stored))
    if run is None or problem.objective is None or (is_stated and not trusted):
        return kept
    if stored is not None and problem.deterministic and not changes:
        return kept
    with tempfile.TemporaryDirectory(prefix="hydrotune-") as folder:
        again = _Again(problem, run, folder, early_reports=stored is not None and stored.early_reports)
        complete = best_first(trials, problem.signs)
        if problem.is_define_by_run and (trusted or stored is None or not has_same_fingerprint(problem, stored)):
            kept = replace(again.ranges_of(complete), changes=kept.changes)
        outdated = set(kept.outdated)
        # An inherited trial has a new number, which an objective may use.
        usable = sorted((each for each in complete if each.number not in outdated), key=lambda trial: trial.inherited)
        if trusted:
            return kept
        if changes:
            is_harmless = bool(complete) and _are_quick(usable) and all(map(again.repeats, usable))
            return replace(kept, changes=[]) if is_harmless else kept
        # The best may have been quick only because it went on from a checkpoint.
        typical = sorted(usable, key=lambda trial: trial.seconds)[len(usable) // 2 :][:1]
        if usable and _are_quick(usable[:1]) and _are_quick(typical) and not (stored is not None and stored.noisy):
            return replace(kept, changes=again.other_value(usable[0]))
    return kept


def outdated_by(trial: FinishedTrial, earlier: Collection[FinishedTrial]) -> list[int]:
    """An ask/tell study has no objective to ask for its ranges, so they show in the first trial after it is opened."""
    outdated = set()
    for name, now in trial.suggestions.items():
        before = {each.number: each.suggestions[name] for each in earlier if name in each.suggestions}
        latest = [given.parameter for given in before.values()][-STEADY_TRIALS:]
        if len(latest) == STEADY_TRIALS and all(parameter == latest[0] != now.parameter for parameter in latest):
            outdated |= {number for number, given in before.items() if matching_key(now.parameter, given.value) is None}
    return sorted(outdated)


def _are_quick(trials: Sequence[FinishedTrial]) -> bool:
    return sum(trial.seconds + _OVERHEAD for trial in trials) <= _MOST_SECONDS


class _Again:
    """Runs stored trials with their own numbers and seeds, in folders that are thrown away."""

    def __init__(self, problem: Problem, run: Runner, folder: str, *, early_reports: bool) -> None:
        self._problem, self._run, self._folder, self._early_reports = problem, run, folder, early_reports

    def repeats(self, trial: FinishedTrial) -> bool:
        again = self._again(trial)
        pairs = [(value, again.reports.get(step, value)) for step, value in trial.reports.items()]
        has_same_reports = all(np.isclose(*pair, rtol=_ROUNDING, atol=0, equal_nan=True) for pair in pairs)
        return has_same_reports and have_same_values(trial, again, _ROUNDING)

    def other_value(self, trial: FinishedTrial) -> list[str]:
        """A failure, or a value that does not repeat either, says nothing of a change."""
        first = self._again(trial)
        if first.state != "complete" or have_same_values(trial, first, _ROUNDING):
            return []
        if not all(have_same_values(first, self._again(trial), _ROUNDING) for _ in range(_RUNS_AGAINST_NOISE - 1)):
            return []
        before, now = (each.values or each.value for each in (trial, first))
        change = f"gave {before} and now gives {now}" if before != now else "has other constraints"
        return [f"trial {trial.number} {change}"]

    def ranges_of(self, trials: Sequence[FinishedTrial]) -> Verdict:
        """One trial runs for each range that was asked for, and only until it has asked for its parameters."""
        now: dict[tuple[str, str], Parameter] = {}
        outdated = []
        for trial in trials:
            asked = {(name, repr(given.parameter)): given for name, given in trial.suggestions.items()}
            if not asked.keys() <= now.keys():
                for name, shown in self._again(trial, only_asks=True).suggestions.items():
                    if name in trial.suggestions:
                        now[name, repr(trial.suggestions[name].parameter)] = shown.parameter
            edited = [
                (now[key], given) for key, given in asked.items() if now.get(key, given.parameter) != given.parameter
            ]
            if any(matching_key(parameter, given.value) is None for parameter, given in edited):
                outdated.append(trial.number)
        in_order = sorted(trials, key=lambda trial: trial.number)
        latest = {name: given.parameter for trial in in_order for name, given in trial.suggestions.items()}
        has_other_ranges = any(now.get((name, repr(each)), each) != each for name, each in latest.items())
        return Verdict((), sorted(outdated), has_other_ranges)

    def _again(self, trial: FinishedTrial, *, only_asks: bool = False) -> FinishedTrial:
        proposal = replace(Proposal.again(trial), only_asks=only_asks)
        task = Task(
            number=trial.number,
            seed=trial.seed,
            candidate=proposal if self._problem.is_define_by_run else trial.key,
            folders=f"{tempfile.mkdtemp(dir=self._folder)}/trials",
            signs=self._problem.signs,
            early_reports=self._early_reports,
        )
        return self._run(task)


def refusal(where: str, changes: Sequence[str], afresh: str) -> InputError:
    """`afresh` says how to go on if the change is real."""
    harmless = "pass same_objective=True" if current_command() is None else "add --same-objective"
    found = f"{where} holds the values of another objective: {'; '.join(changes[:3])}."
    return InputError(f"{found} {afresh} If the change is harmless, {harmless}.")


def from_best_points(location: StudyLocation | None) -> str:
    """For the study stored there, or else for the one that was given as `initial`."""
    is_python = current_command() is None
    words = ["same_objective=False" if is_python else "--no-same-objective"]
    if location is not None:
        source, target = location.as_initial_and_another(is_python=is_python)
        words = [source, *words, target]
    return f"To start afresh from its best points, {'pass ' + ', '.join(words) if is_python else 'add ' + ' '.join(words)}."
