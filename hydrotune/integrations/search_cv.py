"""Our optimizers as a scikit-learn search."""

import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from hydrotune._support.checks import warn
from hydrotune._support.internals.sklearn import BaseSearchCV, is_total_failure, splitter_of
from hydrotune._support.text import counted
from hydrotune.errors import FailedTrialsWarning, InputError
from hydrotune.integrations.sklearn_spaces import SklearnSpace
from hydrotune.search_spaces import Config
from hydrotune.studies import Study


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
        from sklearn.utils import get_tags  # new in 1.6, as this method is

        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = get_tags(self.estimator).target_tags.multi_output
        return tags

    def _run_search(self, evaluate_candidates: Callable[..., Mapping[str, Any]]) -> None:
        space, splits = SklearnSpace(self.space), _SameSplits(splitter_of(self))
        # scikit-learn refuses a call in which every fit fails, so such a batch joins the next one.
        unlisted: list[Config] = []
        failure, has_results = None, False
        with self._study(space) as study:
            while trials := study.ask():
                unlisted += [space.estimator_params(trial.params) for trial in trials]
                try:
                    scores = self._mean_scores(evaluate_candidates(unlisted, cv=splits))[-len(trials) :]
                    unlisted, has_results = [], True
                except ValueError as error:
                    if not is_total_failure(error):
                        raise
                    failure, scores = error, np.full(len(trials), np.nan)
                for trial, score in zip(trials, scores, strict=True):
                    study.tell(trial, score)
        if failure is not None and not has_results:
            raise failure
        if unlisted:
            lacking = counted(len(unlisted), "candidate")
            warn(f"cv_results_ lacks the last {lacking}, whose fits all failed.", FailedTrialsWarning)

    def _study(self, space: SklearnSpace) -> Study:
        seed = self.random_state
        if not isinstance(seed, numbers.Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        return Study(
            space.space,
            algo=self.algo,
            budget=self.budget,
            seed=int(seed),
            batch=self.batch,
            options=self.options,
            direction="maximize",
        )

    def _mean_scores(self, results: Mapping[str, Any]) -> Any:
        for name in (self.refit, "score"):
            if f"mean_test_{name}" in results:
                return results[f"mean_test_{name}"]
        raise InputError("With several scores, refit must name the one that SearchCV is to optimize.")


class _SameSplits:
    """Each batch asks for the splits again, and a shuffling splitter would give it others."""

    def __init__(self, splitter: Any) -> None:
        self._splitter = splitter
        self._splits: list[Any] | None = None

    def split(self, *data: Any, **groups: Any) -> list[Any]:
        if self._splits is None:
            self._splits = list(self._splitter.split(*data, **groups))
        return self._splits
