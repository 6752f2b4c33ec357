"""Parameters as Optuna's distributions, for its samplers and its storage."""

from collections import Counter
from collections.abc import Collection
from typing import Any

from optuna import Trial
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from hydrotune.search_spaces.choice import Choice
from hydrotune.search_spaces.parameter import Float, Int
from hydrotune.search_spaces.space import Config, Space


class OptunaSpace:
    """A space in Optuna's terms. The choices named in `labelled` are shown by their labels, and others by value.

    `is_stored` labels tuples too, which would come back from a storage as lists.
    """

    def __init__(self, space: Space, labelled: Collection[str] = (), *, is_stored: bool = False) -> None:
        self._space = space
        self._shown = {
            name: parameter.labels if name in labelled else _distinct_values(parameter, is_stored)
            for name, parameter in space.parameters.items()
            if isinstance(parameter, Choice)
        }
        self.distributions = {
            name: CategoricalDistribution(self._shown[name]) if isinstance(p, Choice) else _range_distribution(p)
            for name, p in space.parameters.items()
        }

    def params(self, config: Config) -> Config:
        params = {}
        for name, value in config.items():
            parameter = self._space.parameters[name]
            params[name] = self._shown[name][parameter.index(value)] if isinstance(parameter, Choice) else value
        return params

    def distributions_of(self, config: Config) -> dict[str, BaseDistribution]:
        return {name: self.distributions[name] for name in config}

    def suggested_by(self, trial: Trial) -> Config:
        """Only the active parameters are asked for."""
        keyed = self._space.conditions.active_keys(lambda name: self._suggested_key(trial, name))
        return self._space.config([keyed.get(name) for name in self._space.parameters])

    def _suggested_key(self, trial: Trial, name: str) -> float:
        parameter = self._space.parameters[name]
        if isinstance(parameter, Choice):
            return self._shown[name].index(trial.suggest_categorical(name, self._shown[name]))
        asked: Any = self.distributions[name]
        suggest = trial.suggest_int if isinstance(parameter, Int) else trial.suggest_float
        return parameter.snap(suggest(name, asked.low, asked.high, step=asked.step, log=asked.log))


def _distinct_values(choice: Choice, is_stored: bool) -> tuple[Any, ...]:
    """Optuna matches choices by equality, so a label stands in for an object, and for values such as 1 and True."""
    simple = Counter(v for v in choice.values if _is_simple(v) and not (is_stored and isinstance(v, tuple)))
    shown = tuple(
        value if _is_simple(value) and simple[value] == 1 else label
        for value, label in zip(choice.values, choice.labels, strict=True)
    )
    return shown if len(set(shown)) == len(shown) else choice.labels


def _is_simple(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_simple, value))
    return value is None or (isinstance(value, bool | int | float | str) and value == value)  # NaN equals nothing


def _range_distribution(parameter: Float | Int) -> BaseDistribution:
    # Optuna has no steps on a log scale, so there a suggested value is snapped.
    if isinstance(parameter, Int):
        step = 1 if parameter.log else parameter.step
        return IntDistribution(int(parameter.low), int(parameter.top), log=parameter.log, step=step)
    return FloatDistribution(
        parameter.low, parameter.top, log=parameter.log, step=None if parameter.log else parameter.step
    )
