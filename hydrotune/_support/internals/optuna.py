"""What we need of Optuna that its public interface does not offer."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import optuna
from optuna.distributions import BaseDistribution
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock
from optuna.trial import FrozenTrial, TrialState


@contextmanager
def quietly() -> Iterator[None]:
    """Keep Optuna's chatter out of our output without changing the user's own logging settings."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def ignore_stop(study: optuna.Study) -> None:
    """Exhaustive samplers call `study.stop` when they finish, and outside Optuna's own loop it raises."""
    vars(study)["stop"] = lambda: None


def finished_trial(
    *,
    state: TrialState,
    values: Sequence[float] | None,
    constraints: Mapping[str, float],
    started: datetime,
    finished: datetime,
    params: Mapping[str, object],
    distributions: dict[str, BaseDistribution],
    user_attrs: Mapping[str, object],
    system_attrs: Mapping[str, object],
    intermediate_values: Mapping[int, float],
) -> FrozenTrial:
    """With its own times, where `optuna.trial.create_trial` would stamp it with the present."""
    template = FrozenTrial(
        number=-1,  # the storage assigns both
        trial_id=-1,
        state=state,
        value=None,
        values=values,
        datetime_start=started,
        datetime_complete=finished,
        params=dict(params),
        distributions=distributions,
        user_attrs=dict(user_attrs),
        system_attrs=dict(system_attrs),
        intermediate_values=dict(intermediate_values),
    )
    for name, value in constraints.items():
        template.set_constraint(name, value)
    return template


def all_trials(study: optuna.Study) -> list[FrozenTrial]:
    """Under `HyperbandPruner`, the study that a sampler gets lists only one bracket's trials."""
    return optuna.Study.get_trials(study, deepcopy=False)


def is_enqueued(trial: FrozenTrial) -> bool:
    return "fixed_params" in trial.system_attrs


def unlocked_journal(path: Path) -> JournalStorage:
    """For a caller that admits only one writer. Optuna's own lock file would outlive a killed process."""
    return JournalStorage(JournalFileBackend(str(path), _NoLock(str(path))))


class _NoLock(JournalFileOpenLock):
    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        pass
