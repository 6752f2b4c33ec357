"""The trial that an Optuna objective gets."""

import numbers
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any, NoReturn

from hydrotune.errors import InputError
from hydrotune.search_spaces import Space
from hydrotune.search_spaces.numeric import Float, Int
from hydrotune.search_spaces.parameter import Parameter, as_stored, lenient_choice, lenient_range, value_of
from hydrotune.studies.proposal import Proposal
from hydrotune.studies.record import Suggestion
from hydrotune.studies.task import Task
from hydrotune.studies.trial import RunningTrial, TrialPruned, swapped

if TYPE_CHECKING:
    from optuna.distributions import BaseDistribution


class OptunaTrial(RunningTrial):
    """Optuna's interface, beside `seed`, `device`, `folder` and `notes`. `params` holds what has been asked for."""

    def __init__(self, task: Task, proposal: Proposal, device: str = "cpu") -> None:
        super().__init__(task, {}, device)
        self._proposal = proposal
        self._answers: dict[str, Suggestion] = {}
        self._values: dict[str, Any] = {}
        #: Lightning's pruning callback reads it.
        self._trial_id = self.number

    def suggest_float(
        self, name: str, low: float, high: float, *, step: float | None = None, log: bool = False
    ) -> float:
        return self._suggest(name, lenient_range(Float, low, high, step=step, log=log))

    def suggest_int(self, name: str, low: int, high: int, step: int = 1, log: bool = False) -> int:
        return self._suggest(name, lenient_range(Int, int(low), int(high), step=int(step), log=log))

    def suggest_categorical(self, name: str, choices: Iterable[object]) -> Any:
        return self._suggest(name, lenient_choice(choices))

    def suggest_uniform(self, name: str, low: float, high: float) -> float:
        return self.suggest_float(name, low, high)

    def suggest_loguniform(self, name: str, low: float, high: float) -> float:
        return self.suggest_float(name, low, high, log=True)

    def suggest_discrete_uniform(self, name: str, low: float, high: float, q: float) -> float:
        return self.suggest_float(name, low, high, step=q)

    def report(self, value: float, step: int) -> None:  # type: ignore[override]
        """Record an intermediate value for `should_prune`. As in Optuna, a step is rounded down."""
        if isinstance(value, numbers.Integral) and not float(step).is_integer():
            raise swapped(step, value, "Without a space, it is trial.report(value, step), as in Optuna.")
        self._add_report(int(step), value)

    def should_prune(self) -> bool:
        return self._is_hopeless()

    def set_user_attr(self, key: str, value: object) -> None:
        self.notes[key] = value

    @property
    def user_attrs(self) -> dict[str, Any]:
        return dict(self.notes)

    @property
    def constraints(self) -> dict[str, float]:
        return dict(self._constraints)

    @property
    def datetime_start(self) -> datetime:
        return datetime.fromtimestamp(self._started)

    @property
    def distributions(self) -> "dict[str, BaseDistribution]":
        from hydrotune.search_spaces.optuna import OptunaSpace

        return OptunaSpace(Space.revealed({name: s.parameter for name, s in self._answers.items()})).distributions

    @property
    def study(self) -> "_StudyView":
        return _StudyView(self._task.signs)

    def _suggest(self, name: str, parameter: Parameter) -> Any:
        if not isinstance(name, str):
            raise InputError(f"A parameter's name must be text, not {name!r}.")
        if name not in self._values:
            # The objects among a choice's values stay here, and the study knows them by name.
            self._answers[name] = self._proposal.answer(name, as_stored(parameter))
            self._values[name] = value_of(parameter, self._answers[name].key)
            self.params = dict(self._values)
            if self._proposal.only_asks and self._answers.keys() >= self._proposal.planned.keys():
                raise TrialPruned
        return self._values[name]

    def _suggested(self) -> Mapping[str, Suggestion]:
        return dict(self._answers)


class _StudyView:
    """Only the directions, which pruning callbacks read."""

    #: Lightning's looks here for a database that its processes share.
    _storage = None

    def __init__(self, signs: Iterable[int]) -> None:
        from optuna.study import StudyDirection

        self.directions = [StudyDirection.MINIMIZE if sign > 0 else StudyDirection.MAXIMIZE for sign in signs]
        self.direction = self.directions[0]

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"trial.study has no {name} in hydrotune, where a trial cannot see the others.")
