"""Our optimizers as a scikit-learn search, over spaces as its searches take them."""

import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.base import is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils import check_random_state, get_tags

from hydrotune._support.files import JsonObject
from hydrotune._support.internals.sklearn import BaseSearchCV, is_total_failure
from hydrotune.errors import InputError
from hydrotune.search_spaces import Choice, Config, Float, Int, Parameter, Space
from hydrotune.search_spaces.choice import plain
from hydrotune.search_spaces.parameter import as_parameter, lenient_choice
from hydrotune.studies.ask_tell import Study

#: Any other distribution is searched by its quantiles, short of its tails, which may be infinite.
_QUANTILES = Float(0.001, 0.999)
#: One that can only be drawn from is known by so many draws.
_DRAWS = 1000
_WHICH = "space"


class SearchCV(BaseSearchCV):  # type: ignore[misc]
    """As `RandomizedSearchCV`, with one of hydrotune's optimizers choosing the candidates.

    Args:
        estimator: Any estimator, such as a `Pipeline`.
        space: By the estimator's parameter: a `Float`, `Int`, `Choice`, (low, high), a list of values or one of
            `scipy.stats`'s distributions. Or a list of such dicts, of which each candidate comes from one.
        algo, budget, batch, options: As for `hydrotune.optimize`. `n_jobs` spreads a batch's fits.
        random_state: Fixes the candidates.
        scoring, refit: With several scores, `refit` names the one to optimize.
        cv, n_jobs, verbose, pre_dispatch, error_score, return_train_score: As for `RandomizedSearchCV`.
    """

    def __init__(
        self,
        estimator: Any,
        space: Any,
        *,
        algo: object = None,
        budget: int = 100,
        batch: int | None = None,
        options: Mapping[str, object] | None = None,
        random_state: Any = None,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        error_score: float | str = np.nan,
        return_train_score: bool = False,
    ) -> None:
        super().__init__(
            estimator=estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.space = space
        self.algo = algo
        self.budget = budget
        self.batch = batch
        self.options = options
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = get_tags(self.estimator).target_tags.multi_output
        return tags

    def _run_search(self, evaluate_candidates: Callable[..., dict[str, Any]]) -> None:
        seed = self.random_state
        seed = int(seed if isinstance(seed, numbers.Integral) else check_random_state(seed).randint(2**31 - 1))
        space = _SklearnSpace(self.space, seed)
        # `fit` has already listed splits that were given as such, and may have used them up.
        splits = None if isinstance(self.cv, Iterable) and not hasattr(self.cv, "split") else _SameSplits(self)
        # scikit-learn refuses a call in which every fit fails, so such a batch joins the next one.
        unlisted: list[Config] = []
        failure, results = None, None
        search: JsonObject = {"algo": self.algo, "budget": self.budget, "batch": self.batch, "options": self.options}
        # With the cache, each row of scikit-learn's results is one candidate, and it names the best itself.
        with Study(space.space, seed=seed, direction="maximize", cache=True, **search) as study:
            while trials := study.ask():
                unlisted += [space.estimator_params(trial.params) for trial in trials]
                try:
                    results = evaluate_candidates(unlisted, cv=splits)
                    scores, unlisted = self._mean_scores(results)[-len(trials) :], []
                except ValueError as error:
                    if not is_total_failure(error):
                        raise
                    failure, scores = error, np.full(len(trials), np.nan)
                for trial, score in zip(trials, scores, strict=True):
                    study.tell(trial, score)
        if failure is not None and results is None:
            raise failure
        if unlisted and results is not None:  # the last one goes with a candidate that works, whose row is then removed
            working = results["params"][int(np.argmin(np.isnan(self._mean_scores(results))))]
            results = evaluate_candidates([*unlisted, working], cv=splits)
            for name, column in results.items():
                results[name] = (
                    rankdata(column[:-1], "min").astype(column.dtype) if name.startswith("rank_") else column[:-1]
                )

    def _mean_scores(self, results: Mapping[str, Any]) -> Any:
        for name in (self.refit, "score"):
            if f"mean_test_{name}" in results:
                return results[f"mean_test_{name}"]
        raise InputError("With several scores, refit must name the one that SearchCV is to optimize.")


class _SameSplits:
    """Each batch asks for the splits again, and a shuffling splitter would give it others."""

    def __init__(self, search: SearchCV) -> None:
        self._search = search
        self._splits: list[Any] | None = None

    def split(self, inputs: Any, targets: Any, **groups: Any) -> list[Any]:
        if self._splits is None:
            splitter = check_cv(self._search.cv, targets, classifier=is_classifier(self._search.estimator))
            self._splits = list(splitter.split(inputs, targets, **groups))
        return self._splits


class _SklearnSpace:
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
