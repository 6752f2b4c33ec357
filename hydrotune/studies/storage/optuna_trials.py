"""Optuna's finished trials as our records, and the reverse."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import optuna
from optuna.distributions import BaseDistribution, check_distribution_compatibility
from optuna.trial import FrozenTrial
from optuna.trial import TrialState as OptunaState

from hydrotune._support.files import to_jsonable
from hydrotune._support.internals.optuna import finished_trial, quietly
from hydrotune.search_spaces import Choice, Space
from hydrotune.search_spaces.optuna import OptunaSpace
from hydrotune.search_spaces.parameter import as_parameter, as_stored, matching_key, parameter_from_json
from hydrotune.studies.table import Arrival, Suggestion, TrialRecord, TrialState, record_in_space, value_or_values

OPTUNA_STATES: dict[TrialState, OptunaState] = {
    "complete": OptunaState.COMPLETE,
    "failed": OptunaState.FAIL,
    "pruned": OptunaState.PRUNED,
}
STATES = {theirs: ours for ours, theirs in OPTUNA_STATES.items()}


def record_of(trial: FrozenTrial) -> TrialRecord:
    """Of a trial that Optuna ran."""
    value, values = value_or_values(trial.values or [])
    started, finished = trial.datetime_start, trial.datetime_complete
    return TrialRecord(
        number=trial.number,
        seed=0,
        key=(),
        state=STATES[trial.state],
        value=value,
        values=values,
        constraints=dict(sorted(trial.constraints.items())),
        error="It failed in Optuna." if trial.state == OptunaState.FAIL else "",
        reports=dict(sorted(trial.intermediate_values.items())),
        notes=to_jsonable(trial.user_attrs),
        started=started.timestamp() if started else 0.0,
        seconds=(finished - started).total_seconds() if started and finished else 0.0,
        suggestions={name: _suggestion(trial, name) for name in trial.params},
    )


def _suggestion(trial: FrozenTrial, name: str) -> Suggestion:
    parameter = as_parameter(name, trial.distributions[name])
    key = matching_key(parameter, trial.params[name])
    if key is None:  # an enqueued value may lie outside its range
        parameter = as_parameter(name, (trial.params[name],) * 2)
        key = float(trial.params[name])
    return Suggestion(as_stored(parameter), key)


def with_constraints(record: TrialRecord, declared: Space, function: Callable[..., Sequence[float]]) -> TrialRecord:
    """With those that a sampler's `constraints_func` gives it, named by their positions as Optuna names them."""
    if record.state != "complete":
        return record
    try:
        values = [float(value) for value in function(_frozen(record, declared))]
        if any(map(math.isnan, values)):
            raise ValueError("a constraint is NaN")
    except Exception as error:
        reason = f"The sampler's constraints_func raised {type(error).__name__}: {error}"
        return replace(record, state="failed", value=math.nan, values=(), constraints={}, error=reason)
    constraints = {**{str(position): value for position, value in enumerate(values)}, **record.constraints}
    return replace(record, constraints=dict(sorted(constraints.items())))


def _frozen(record: TrialRecord, declared: Space) -> FrozenTrial:
    space, config = record_in_space(record, declared)
    with quietly():
        shown = OptunaSpace(space)
        trial = optuna.trial.create_trial(
            params=shown.params(config),
            distributions=shown.distributions_of(config),
            values=record.values or [record.value],
            user_attrs=record.notes,
            intermediate_values=dict(record.reports),
        )
    trial.number = record.number
    return trial


# FOLD A record as one of Optuna's trials. What Optuna's own tools can show is in its fields, and the rest in an attribute.
ATTRIBUTE = "hydrotune"
#: These fields of a record are stored only when they are set, which for the numbers may be to 0.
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

    def frozen(self, record: TrialRecord, declared: Space) -> FrozenTrial:
        space, config = record_in_space(record, declared)
        if space is not self._space:
            self._space, self._shown = space, OptunaSpace(space, labelled=self._labelled(space), is_stored=True)
        if record.suggestions:
            config = {name: value for name, value in config.items() if self._may_show(name)}
        started = datetime.fromtimestamp(record.started)
        shown = {"error": record.error, "traceback": record.traceback, "notes": record.notes}
        return finished_trial(
            state=OPTUNA_STATES[record.state],
            values=record.values or (None if math.isnan(record.value) else [record.value]),
            constraints=record.constraints,
            started=started,
            finished=started + timedelta(seconds=record.seconds),
            params=self._shown.params(config),
            distributions=self._shown.distributions_of(config),
            # Optuna numbers trials in the order they finish, so ours is an attribute.
            user_attrs={"number": record.number, **{name: content for name, content in shown.items() if content}},
            system_attrs={ATTRIBUTE: _attribute(record)},
            intermediate_values=record.reports,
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


def _attribute(record: TrialRecord) -> dict[str, object]:
    ours: dict[str, object] = {
        "key": list(record.key),
        "seed": record.seed,
        "device": record.device,
        "started": record.started,
        "seconds": record.seconds,
    }
    ours |= {name: getattr(record, name) for name in _OPTIONAL if getattr(record, name)}
    ours |= {name: getattr(record, name) for name in _NUMBERS if getattr(record, name) is not None}
    if record.arrival is not None:
        ours["arrival"] = list(record.arrival)
    if record.suggestions:
        ours["suggestions"] = [[name, each.parameter.to_json(), each.key] for name, each in record.suggestions.items()]
    return ours


def read_record(trial: FrozenTrial) -> TrialRecord:
    ours = trial.system_attrs[ATTRIBUTE]
    value, values = value_or_values(trial.values or [])
    return TrialRecord(
        number=trial.user_attrs["number"],
        seed=ours["seed"],
        key=tuple(ours["key"]),
        state=STATES[trial.state],
        value=value,
        values=values,
        constraints=dict(sorted(trial.constraints.items())),
        error=trial.user_attrs.get("error", ""),
        traceback=trial.user_attrs.get("traceback", ""),
        reports=dict(sorted(trial.intermediate_values.items())),
        notes=trial.user_attrs.get("notes", {}),
        device=ours["device"],
        started=ours["started"],
        seconds=ours["seconds"],
        arrival=Arrival(*ours["arrival"]) if "arrival" in ours else None,
        suggestions={
            name: Suggestion(parameter_from_json(asked), key) for name, asked, key in ours.get("suggestions", ())
        },
        **{name: ours[name] for name in (*_OPTIONAL, *_NUMBERS) if name in ours},
    )
