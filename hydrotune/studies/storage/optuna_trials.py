"""Our finished trials as Optuna's, and the reverse.

A stored trial has what Optuna's own tools can show in its fields, and the rest in an attribute.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import optuna
from optuna.distributions import BaseDistribution, check_distribution_compatibility
from optuna.trial import FrozenTrial
from optuna.trial import TrialState as OptunaState

from hydrotune._support.files import JsonObject, to_jsonable
from hydrotune._support.internals.optuna import finished_trial, quietly
from hydrotune.search_spaces import Choice, Space
from hydrotune.search_spaces.optuna import OptunaSpace
from hydrotune.search_spaces.parameter import as_parameter, as_stored, matching_key
from hydrotune.studies.table import (
    Arrival,
    FinishedTrial,
    Suggestion,
    TrialState,
    suggestions_from_json,
    suggestions_to_json,
    trial_in_space,
    value_or_values,
)

OPTUNA_STATES: dict[TrialState, OptunaState] = {
    "complete": OptunaState.COMPLETE,
    "failed": OptunaState.FAIL,
    "pruned": OptunaState.PRUNED,
}
STATES = {theirs: ours for ours, theirs in OPTUNA_STATES.items()}


def from_optuna(trial: FrozenTrial) -> FinishedTrial:
    """Of a trial that Optuna ran."""
    started, finished = trial.datetime_start, trial.datetime_complete
    return FinishedTrial(
        **_outcome_of(trial),
        number=trial.number,
        seed=0,
        key=(),
        error="It failed in Optuna." if trial.state == OptunaState.FAIL else "",
        notes=to_jsonable(trial.user_attrs),
        started=started.timestamp() if started else 0.0,
        seconds=(finished - started).total_seconds() if started and finished else 0.0,
        suggestions={name: _suggestion(trial, name) for name in trial.params},
    )


def _outcome_of(trial: FrozenTrial) -> JsonObject:
    """Those of our fields that Optuna has too."""
    value, values = value_or_values(trial.values or [])
    constraints, reports = dict(sorted(trial.constraints.items())), dict(sorted(trial.intermediate_values.items()))
    return {
        "state": STATES[trial.state],
        "value": value,
        "values": values,
        "constraints": constraints,
        "reports": reports,
    }


def _suggestion(trial: FrozenTrial, name: str) -> Suggestion:
    parameter = as_parameter(name, trial.distributions[name])
    key = matching_key(parameter, trial.params[name])
    if key is None:  # an enqueued value may lie outside its range
        parameter = as_parameter(name, (trial.params[name],) * 2)
        key = float(trial.params[name])
    return Suggestion(as_stored(parameter), key)


def with_constraints(
    finished: FinishedTrial, declared: Space, function: Callable[..., Sequence[float]]
) -> FinishedTrial:
    """With those that a sampler's `constraints_func` gives it, named by their positions as Optuna names them."""
    if finished.state != "complete":
        return finished
    try:
        values = [float(value) for value in function(_frozen(finished, declared))]
        if any(map(math.isnan, values)):
            raise ValueError("a constraint is NaN")
    except Exception as error:
        reason = f"The sampler's constraints_func raised {type(error).__name__}: {error}"
        return replace(finished, state="failed", value=math.nan, values=(), constraints={}, error=reason)
    constraints = {**{str(position): value for position, value in enumerate(values)}, **finished.constraints}
    return replace(finished, constraints=dict(sorted(constraints.items())))


def _frozen(finished: FinishedTrial, declared: Space) -> FrozenTrial:
    space, config = trial_in_space(finished, declared)
    with quietly():
        shown = OptunaSpace(space)
        trial = optuna.trial.create_trial(
            params=shown.params(config),
            distributions=shown.distributions_of(config),
            values=finished.values or [finished.value],
            user_attrs=finished.notes,
            intermediate_values=dict(finished.reports),
        )
    trial.number = finished.number
    return trial


ATTRIBUTE = "hydrotune"
#: A trial's fields that Optuna's tools show as its user attributes, and those that are in `ATTRIBUTE`.
_SHOWN, _ALWAYS = ("error", "traceback", "notes"), ("seed", "device", "started", "seconds")
#: These are there only when they are set, which for the numbers may be to 0.
_OPTIONAL = ("inherited", "inherited_folder", "pruner_notes", "origin")
_NUMBERS = ("retried_after", "repeat_of")


class TrialWriter:
    """Choices are stored by their values where Optuna keeps those apart and as they are, and else by their labels."""

    def __init__(self) -> None:
        self._space: Space | None = None
        self._first_distributions: dict[str, BaseDistribution] = {}

    def note(self, trial: FrozenTrial) -> None:
        """A trial that is already stored."""
        self._first_distributions = trial.distributions | self._first_distributions

    def frozen(self, finished: FinishedTrial, declared: Space) -> FrozenTrial:
        space, config = trial_in_space(finished, declared)
        if space is not self._space:
            self._space, self._shown = space, OptunaSpace(space, labelled=self._labelled(space), is_stored=True)
        if finished.suggestions:
            config = {name: value for name, value in config.items() if self._may_show(name)}
        started = datetime.fromtimestamp(finished.started)
        shown = {name: getattr(finished, name) for name in _SHOWN if getattr(finished, name)}
        return finished_trial(
            state=OPTUNA_STATES[finished.state],
            values=finished.values or (None if math.isnan(finished.value) else [finished.value]),
            constraints=finished.constraints,
            started=started,
            finished=started + timedelta(seconds=finished.seconds),
            params=self._shown.params(config),
            distributions=self._shown.distributions_of(config),
            # Optuna numbers trials in the order they finish, so ours is an attribute.
            user_attrs={"number": finished.number, **shown},
            system_attrs={ATTRIBUTE: _attribute(finished)},
            intermediate_values=finished.reports,
        )

    def _labelled(self, space: Space) -> list[str]:
        """A choice that is stored by its labels stays so."""
        first = {name: getattr(each, "choices", None) for name, each in self._first_distributions.items()}
        return [
            name
            for name, each in space.parameters.items()
            if isinstance(each, Choice) and first.get(name) == each.labels
        ]

    def _may_show(self, name: str) -> bool:
        """Optuna's databases refuse a name that changes its kind or its choices."""
        distribution = self._shown.distributions[name]
        try:
            check_distribution_compatibility(self._first_distributions.setdefault(name, distribution), distribution)
        except ValueError:
            return False
        return True


def _attribute(finished: FinishedTrial) -> dict[str, object]:
    ours = {"key": list(finished.key)} | {name: getattr(finished, name) for name in _ALWAYS}
    ours |= {name: getattr(finished, name) for name in _OPTIONAL if getattr(finished, name)}
    ours |= {name: getattr(finished, name) for name in _NUMBERS if getattr(finished, name) is not None}
    if finished.arrival is not None:
        ours["arrival"] = list(finished.arrival)
    if finished.suggestions:
        ours["suggestions"] = suggestions_to_json(finished)
    return ours


def read_trial(trial: FrozenTrial) -> FinishedTrial:
    ours = trial.system_attrs[ATTRIBUTE]
    return FinishedTrial(
        **_outcome_of(trial),
        number=trial.user_attrs["number"],
        key=tuple(ours["key"]),
        arrival=Arrival(*ours["arrival"]) if "arrival" in ours else None,
        suggestions=suggestions_from_json(ours.get("suggestions", ())),
        **{name: trial.user_attrs[name] for name in _SHOWN if name in trial.user_attrs},
        **{name: ours[name] for name in (*_ALWAYS, *_OPTIONAL, *_NUMBERS) if name in ours},
    )
