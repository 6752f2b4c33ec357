"""Spaces as scikit-learn's searches take them."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from hydrotune.errors import InputError
from hydrotune.search_spaces import Choice, Config, Float, Int, Parameter, Space
from hydrotune.search_spaces.parameter import as_parameter, lenient_choice
from hydrotune.search_spaces.values import plain

#: Any other distribution is searched by its quantiles, short of its tails, which may be infinite.
_QUANTILES = Float(0.001, 0.999)
#: One that can only be drawn from is known by so many draws.
_DRAWS = 1000
_WHICH = "space"


class SklearnSpace:
    """A dict, or a list of dicts to choose among. Here a list is a choice, and SciPy's distributions are ranges."""

    def __init__(self, declared: Any, seed: int) -> None:
        listed = declared if isinstance(declared, list | tuple) else [declared]
        if not listed or not all(isinstance(each, Mapping) for each in listed):
            raise InputError(
                f"The space of SearchCV is a dict of parameters, or a list of such dicts, not {declared!r}."
            )
        parameters: dict[str, Parameter] = {_WHICH: Choice(range(len(listed)))} if len(listed) > 1 else {}
        #: By our name: the estimator's, and the function that turns a quantile into its value, if it is one.
        self._meanings: dict[str, tuple[str, Callable[[float], object] | None]] = {}
        rng = np.random.RandomState(seed)
        for index, entries in enumerate(listed):
            own = {name: _parameter(name, entry) for name, entry in entries.items()}
            Space.revealed(own)  # refuses a bad condition, in the user's own names
            for name, parameter in own.items():
                when = {f"{index} {parent}": wanted for parent, wanted in (parameter.when or {}).items()}
                parameters[f"{index} {name}"] = parameter.only_when(when | ({_WHICH: index} if len(listed) > 1 else {}))
                self._meanings[f"{index} {name}"] = (
                    name,
                    _quantile_function(entries[name], rng) if parameter is _QUANTILES else None,
                )
        self.space = Space(parameters)

    def estimator_params(self, config: Config) -> Config:
        params = {}
        for ours, (name, quantile) in self._meanings.items():
            if ours in config:
                params[name] = config[ours] if quantile is None else quantile(config[ours])
        return params


def _parameter(name: str, entry: Any) -> Parameter:
    if hasattr(entry, "rvs"):
        return _from_scipy(entry)
    if isinstance(entry, range) and len(entry) > 1:
        return Int(min(entry), max(entry), step=abs(entry.step))
    is_pair = isinstance(entry, tuple) and len(entry) == 2 and all(map(_is_number, entry))
    if isinstance(entry, Sequence | np.ndarray) and not isinstance(entry, str) and not is_pair:
        return lenient_choice(entry)
    return as_parameter(name, entry)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _from_scipy(distribution: Any) -> Parameter:
    kind = getattr(getattr(distribution, "dist", None), "name", "")
    if kind not in ("uniform", "randint", "loguniform", "reciprocal"):
        return _QUANTILES
    low, high = distribution.support()
    if kind == "uniform":
        return Float(low, high)
    if kind == "randint":
        return Int(low, high)
    return Float(low, high, log=True) if low > 0 else _QUANTILES


def _quantile_function(distribution: Any, rng: np.random.RandomState) -> Callable[[float], object]:
    """Its values have the type of the distribution's draws."""
    if hasattr(distribution, "ppf"):
        kind: Any = type(plain(distribution.rvs(random_state=rng)))
        return lambda share: kind(distribution.ppf(share))
    draws: list[Any] = [plain(distribution.rvs(random_state=rng)) for _ in range(_DRAWS)]
    try:
        draws = sorted(draws)
    except (TypeError, ValueError):
        draws.sort(key=repr)
    return lambda share: draws[int(share * _DRAWS)]
