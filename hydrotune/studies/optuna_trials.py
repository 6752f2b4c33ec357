"""Optuna's finished trials as our records, and the reverse."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import optuna
from optuna.trial import FrozenTrial
from optuna.trial import TrialState as OptunaState

from hydrotune._support.files import to_jsonable
from hydrotune._support.internals.optuna import quietly
from hydrotune.search_spaces import Space
from hydrotune.search_spaces.optuna import OptunaSpace
from hydrotune.search_spaces.parameter import as_parameter, as_stored, matching_key
from hydrotune.studies.record import Suggestion, TrialRecord, TrialState, record_in_space, value_or_values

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
