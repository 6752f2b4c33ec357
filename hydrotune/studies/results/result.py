"""What a study found."""

import copy
import functools
import html
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.files import to_jsonable
from hydrotune._support.text import assignments
from hydrotune._support.tuned_values import with_origin
from hydrotune.errors import InputError, TrialsFailedError
from hydrotune.optimizers.penalty import violation
from hydrotune.search_spaces import Choice, Config, Space
from hydrotune.studies.dynamic_space.ranges import in_one_space
from hydrotune.studies.results import ranking
from hydrotune.studies.results.estimates import Estimate, best_by_mean, front_by_mean
from hydrotune.studies.results.summary import Diversity, StudySummary, measure_diversity
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import OUTDATED, FinishedTrial, TrialTable, trial_in_space
from hydrotune.studies.trial import trial_folder

if TYPE_CHECKING:
    import pandas as pd

_OUTDATED = "Earlier trials outside the ranges that the objective now asks for count as infeasible: {} in all."
_KEEP_TRIALS = "Repeat the comparison with keep_trials=True (--keep-trials) to keep every trial."
_TIMING = "It ran asynchronously, so its trials depend on timing, and the seed alone does not repeat them."


@dataclass
class Abridgement:
    """What stands in for the trials that a comparison did not keep of a long, cheap study."""

    summary: StudySummary
    diversity: Diversity
    #: Runs the study again, if there is an objective to run.
    rerun: "Callable[[], Result] | None" = None

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "rerun": None}  # it holds the objective, which pickle may refuse

    @functools.cached_property
    def whole(self) -> TrialTable:
        kept = f"Of this cheap study's {self.summary.length} trials, its comparison kept the curve and the best."
        if self.rerun is None:
            raise InputError(f"{kept} {_KEEP_TRIALS}")
        result = self.rerun()
        one, other = self.summary, result._summary
        has_same_steps = np.array_equal(one.steps, other.steps) and np.array_equal(one.step_values, other.step_values)
        if not has_same_steps or (one.length, one.tally.failed) != (other.length, other.tally.failed):
            raise InputError(f"{kept} Running it again gave other values, as a noisy objective does. {_KEEP_TRIALS}")
        return result._table


class Result:
    """The trials of a study, in order, and the best of them. With several objectives, see `pareto`."""

    def __init__(
        self,
        settings: StudySettings,
        trials: Iterable[FinishedTrial],
        folders: Path,
        message: str = "",
        abridgement: Abridgement | None = None,
    ) -> None:
        self.settings = settings
        #: The optimizer's name.
        self.algo = settings.algo
        #: The seed that was given or drawn. It repeats the study.
        self.seed = settings.seed
        self.direction = settings.direction
        self._abridgement = abridgement
        if abridgement is None:
            self.space, self._table = _as_shown(trials, settings)
            self._summary = StudySummary.of(self._table, self.space, settings)
        else:
            self.space, self._table, self._summary = abridgement.summary.space, TrialTable(trials), abridgement.summary
        self._folders = folders
        self._reference: Array | None = None
        outdated = _OUTDATED.format(len(settings.outdated)) if settings.outdated else ""
        remarks = [message, outdated, self.infeasibility, _TIMING if settings.asynchronous else ""]
        #: Why the study ended before its budget, and whatever else bears on its best. Often empty.
        self.message = " ".join(filter(None, remarks))

    def __repr__(self) -> str:
        if self.has_best:
            error = "" if self.best_standard_error is None else f" ± {self.best_standard_error:.2g}"
            found = f"best_value={self.best_value!r}{error}, best_params={self.best_params!r}"
        elif self.pareto_trials:
            found = f"{len(self.pareto_trials)} on the Pareto front"
        else:
            found = "none feasible" if self.infeasibility else "no best"
        return f"Result({self.algo}, {self._summary.length} trials, {found})"

    def _repr_html_(self) -> str:
        values = value_columns(self.settings)
        if self.has_several_objectives or self.settings.noisy:  # the luckiest trials would contradict the best
            best = self.pareto
        else:
            best = self.trials.loc[[trial.is_eligible for trial in self._whole]]
        best = best.sort_values(values[0], ascending=self.settings.signs[0] > 0)
        parameters = [parameter_column(name, self.settings) for name in self.space.parameters]
        table = best[["number", *values, *parameters]].head(5).to_html(index=False)
        return f"<p>{html.escape(repr(self))}</p><p>The best trials:</p>{table}"

    @functools.cached_property
    def records(self) -> list[FinishedTrial]:
        """Everything stored about each trial, with its timing and device."""
        return [with_params(trial, self.settings) for trial in self._whole]

    @property
    def failures(self) -> list[FinishedTrial]:
        """The trials that failed, each with its reason."""
        table = self._table if self._abridgement is not None and not self._summary.tally.failed else self._whole
        return [with_params(trial, self.settings) for trial in table.failures()]

    @property
    def has_several_objectives(self) -> bool:
        return len(self.settings.signs) > 1

    @property
    def has_best(self) -> bool:
        """Whether one trial is the best: the study has one objective, and a completed, feasible trial."""
        return not self.has_several_objectives and any(trial.is_eligible for trial in self._leaders)

    @property
    def infeasibility(self) -> str:
        """If trials have completed but none is feasible, a sentence that says so. Otherwise empty."""
        complete = [trial for trial in self._leaders if trial.state == "complete"]
        if not complete or any(trial.feasible for trial in complete):
            return ""
        nearest = min(complete, key=lambda trial: violation(trial.constraints))
        broken = {name: value for name, value in nearest.constraints.items() if value > 0}
        return f"No trial is feasible. The nearest is trial {nearest.number}, which breaks {assignments(broken)}."

    @functools.cached_property
    def _best(self) -> Estimate:
        if self.has_several_objectives:
            raise InputError("With several objectives no one trial is best. Choose from result.pareto.")
        if not self.has_best:
            none_complete = f"None of the study's {self._summary.length} trials is complete, so none is best."
            raise TrialsFailedError(self.infeasibility or none_complete)
        leaders, sign = self._leaders, self.settings.sign
        if self.settings.noisy:
            return best_by_mean(leaders, sign)
        best = min((trial for trial in leaders if trial.is_eligible), key=lambda trial: sign * trial.value)
        return Estimate(trial=best, value=best.value)

    @functools.cached_property
    def best_trial(self) -> FinishedTrial:
        """The best completed, feasible trial; the earliest, if several tie. Of repeats, the nearest to their mean."""
        return with_params(self._best.trial, self.settings)

    @property
    def best_value(self) -> float:
        """The best trial's value, or under noise the mean of its repeats."""
        return self._best.value

    @property
    def best_standard_error(self) -> float | None:
        """Of `best_value`. None if that is one trial's value."""
        return self._best.standard_error

    @property
    def best_repeats(self) -> int:
        """The number of trials of which `best_value` is the mean."""
        return self._best.repeats

    @property
    def best_params(self) -> Any:
        """What the objective received in the best trial: a dict, or an array for a list of bounds."""
        params = self.space.argument(self.best_config)
        return with_origin(params, self.settings.identity) if isinstance(params, dict) else params

    @property
    def best_config(self) -> Config:
        """The best parameters by name, also for a list of bounds."""
        return self.space.config(self.best_trial.key)

    @property
    def best_folder(self) -> Path:
        """The best trial's `trial.folder`. It exists only if the trial used it."""
        return self.folder_of(self.best_trial)

    def folder_of(self, trial: FinishedTrial) -> Path:
        """A trial's `trial.folder`. An inherited trial's stays with the study that ran it."""
        return Path(trial.inherited_folder) if trial.inherited_folder else trial_folder(self._folders, trial.number)

    @functools.cached_property
    def pareto_trials(self) -> list[FinishedTrial]:
        """The completed, feasible trials that no other beats on one objective without losing on another."""
        if self.settings.noisy and self.has_best:
            repeats = (trial for trial in self._leaders if trial.key == self.best_trial.key)
            return [with_params(trial, self.settings) for trial in repeats if trial.is_eligible]
        if self.settings.noisy and self.has_several_objectives:
            return [with_params(each, self.settings) for each in front_by_mean(self._leaders, self.settings.signs)]
        # With one objective these are all that tie for the best, of which the leaders need hold only the first.
        among = self._leaders if self.has_several_objectives or not self.has_best else list(self._whole)
        return [with_params(trial, self.settings) for trial in ranking.front(among, self.settings.signs)]

    @property
    def pareto(self) -> "pd.DataFrame":
        """Their rows of `trials`. Under noise, several objectives have the means of each one's repeats."""
        rows = self.trials[self.trials["number"].isin([trial.number for trial in self.pareto_trials])]
        by_objective = zip(*(trial.values for trial in self.pareto_trials), strict=True)
        return rows.assign(**dict(zip(value_columns(self.settings), by_objective, strict=False)))

    @property
    def reference_point(self) -> Array:
        """The values up to which hypervolume is measured. By default they lie just beyond the ends of the front."""
        if self._reference is not None:
            return self._reference
        return ranking.reference_beyond(self.pareto_trials, self.settings.signs)

    def with_reference(self, point: Sequence[float] | Array) -> "Result":
        """The same result with another `reference_point`. Hypervolumes compare only if they share one."""
        if np.shape(point) != (len(self.settings.signs),) or not np.isfinite(point).all():
            raise InputError(f"A reference point is one finite value for each objective, not {point!r}.")
        other = copy.copy(self)
        other._reference = np.array(point, dtype=float)
        return other

    @property
    def hypervolume(self) -> float:
        """The volume of objective space that the front dominates, up to `reference_point`."""
        return ranking.hypervolume(self.pareto_trials, self.settings.signs, self.reference_point)

    @property
    def curve(self) -> Array:
        """After each trial, the best feasible value so far, or with several objectives the hypervolume.

        Until there is such a value, it is the worst infinity. It follows single trials, even if `best_value` is a mean.
        """
        if self.has_several_objectives:
            return self._summary.hypervolumes(self.settings.signs, self.reference_point)
        return self._summary.best_values(self.settings.sign)

    @functools.cached_property
    def trials(self) -> "pd.DataFrame":
        """One row for each trial. It holds no clock or device, so repeats of a study give equal tables."""
        return _data_frame(list(self._whole), self.space, self.settings)

    @property
    def on_bounds(self) -> list[str]:
        """The parameters whose best value is an end of their range."""
        return [
            name
            for name, value in self.best_config.items()
            if not isinstance(p := self.space.parameters[name], Choice)
            and (p.size is None or p.size > 2)
            and (value in (p.low, p.top) or (p.size is None and abs(p.encode(value)) > 1 - 1e-6))
        ]

    def summary(self) -> dict[str, Any]:
        """The outcome as plain data. The counts are of the study's own trials."""
        tally = self._summary.tally
        summary = {
            "objective": self.settings.objective,
            "algo": self.algo,
            "direction": self.direction,
            "seed": self.seed,
            "batch": self.settings.batch,
            "budget": None if self.settings.open_ended else self.settings.budgets[-1],
            "evaluations": tally.trials,
            "failed": tally.failed,
            "pruned": tally.pruned,
            "best_value": self.best_value if self.has_best else None,
            "best_params": self.best_params if self.has_best else None,
            "best_notes": self.best_trial.notes if self.has_best else {},
            "on_bounds": self.on_bounds if self.has_best else [],
            "message": self.message,
        }
        if self.settings.noisy:
            summary["best_standard_error"] = self.best_standard_error if self.has_best else None
            summary["best_repeats"] = self.best_repeats if self.has_best else 0
        if self.settings.inherited:
            summary["inherited"] = self.settings.inherited
        if self.settings.asynchronous:
            summary["asynchronous"] = True
        if tally.infeasible is not None:
            summary["infeasible"] = tally.infeasible
        if self.has_several_objectives:
            front = [
                {"number": each.number, "values": each.values, "params": each.params}
                | ({"notes": each.notes} if each.notes else {})
                for each in self.pareto_trials
            ]
            summary |= {"pareto": front, "hypervolume": self.hypervolume, "reference_point": self.reference_point}
        return to_jsonable(summary)

    @property
    def _whole(self) -> TrialTable:
        return self._table if self._abridgement is None else self._abridgement.whole

    @functools.cached_property
    def _numbers(self) -> Sequence[int]:
        """By position. An abridged study has no gaps."""
        return self._table.numbers() if self._abridgement is None else range(self._summary.length)

    @functools.cached_property
    def _leaders(self) -> list[FinishedTrial]:
        """Some trials that include the best, or the front of several objectives, or else the nearest to feasible."""
        table = self._table
        if self.settings.noisy or not table.blocks:
            return list(table)
        # If every value is the worst infinity there is no step, and the first is the best.
        numbers = {*table.single, *table.blocks[0].numbers[:1], *(self._numbers[at] for at in self._summary.steps[-1:])}
        return [table[number] for number in sorted(numbers)]


def summary_of(result: Result) -> StudySummary:
    """For those who need less than `result.records`, which makes every trial."""
    return result._summary


def leaders_of(result: Result) -> list[FinishedTrial]:
    """Trials that are at hand, among which are the best ones."""
    return result._leaders


def abridgement_of(result: Result) -> Abridgement | None:
    return result._abridgement


def trial_at(result: Result, position: int) -> FinishedTrial:
    number = result._numbers[position]
    return result._table[number] if number in result._table else result._whole[number]


def diversity_of(result: Result) -> Diversity:
    if result._abridgement is not None:
        return result._abridgement.diversity
    return measure_diversity(result._summary, lambda position: trial_at(result, position).key, result.settings.batch)


def _as_shown(trials: Iterable[FinishedTrial], settings: StudySettings) -> tuple[Space, TrialTable]:
    """In one space, and with the outdated ones infeasible. It does not change as the study goes on."""
    table = trials.snapshot() if isinstance(trials, TrialTable) else TrialTable(trials)
    for number in table.single.keys() & settings.outdated:
        table.single[number] = replace(table[number], constraints={**table[number].constraints, OUTDATED: 1.0})
    if not settings.is_define_by_run:
        return settings.space, table
    space, keyed = in_one_space(list(table))
    return space, TrialTable(keyed)


def with_params(trial: FinishedTrial, settings: StudySettings) -> FinishedTrial:
    space, config = trial_in_space(trial, settings.space)
    return replace(trial, params=space.argument(config))


def value_columns(settings: StudySettings) -> list[str]:
    count = len(settings.signs)
    return ["value"] if count == 1 else [f"value_{index}" for index in range(count)]


def parameter_column(name: str, settings: StudySettings) -> str:
    """A parameter's own name, unless the table needs that for itself."""
    is_taken = name in ("number", "value", "state", *value_columns(settings)) or name.startswith("trial_")
    return f"params_{name}" if is_taken else name


def _data_frame(trials: Sequence[FinishedTrial], space: Space, settings: StudySettings) -> "pd.DataFrame":
    import pandas as pd

    def column(attribute: str, dtype: Any) -> Any:
        return pd.Series([getattr(trial, attribute) for trial in trials], dtype=dtype)

    table = {"number": column("number", int)}
    for index, name in enumerate(value_columns(settings)):
        table[name] = pd.Series([each.values[index] if each.values else each.value for each in trials], dtype=float)
    table["state"] = column("state", str)
    configs = [space.config(trial.key) for trial in trials]
    for name, parameter in space.parameters.items():
        # Left to itself, pandas would turn None into NaN and 64 into 64.0.
        dtype = object if isinstance(parameter, Choice) else None
        table[parameter_column(name, settings)] = pd.Series([c.get(name, math.nan) for c in configs], dtype=dtype)
    extras: dict[str, type] = {"seed": int, "error": str, "traceback": str, "notes": object}
    if any(trial.constraints for trial in trials):
        extras |= {"feasible": bool, "constraints": object}
    if settings.inherited:
        extras["inherited"] = bool
    if any(trial.origin for trial in trials):
        extras["origin"] = object
    table |= {f"trial_{name}": column(name, dtype) for name, dtype in extras.items()}
    if settings.noisy:
        table["trial_repeat_of"] = column("repeat_of", "Int64")
    if settings.asynchronous:
        table["trial_arrival"] = pd.Series([each.arrival and each.arrival.position for each in trials], dtype="Int64")
    return pd.DataFrame(table)
