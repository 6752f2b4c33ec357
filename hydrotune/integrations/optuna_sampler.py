"""Our optimizers as an Optuna sampler."""

import copy
import threading
from collections.abc import Mapping, Sequence
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from hydrotune._support.reproducibility import draw_seed
from hydrotune.integrations.optuna_search import OptunaSearch
from hydrotune.search_spaces import Space
from hydrotune.studies.request import StudyRequest


class OptunaSampler(BaseSampler):
    """Puts any of hydrotune's optimizers into an Optuna study, and goes on from the trials that it already has.

    Optimizers propose in batches. A trial that starts while the whole batch is running gets random values, so with
    `n_jobs`, raise `batch` well above it.

    Args:
        algo: The optimizer's name.
        budget: The number of trials that the study is to have. The optimizer's schedules follow it. Beyond it, the
            search goes on as if the budget had been doubled.
        seed, batch, options: As for `hydrotune.optimize`.
    """

    def __init__(
        self,
        algo: str | None = None,
        *,
        budget: int | None = None,
        seed: int | None = None,
        batch: int | None = None,
        options: Mapping[str, object] | None = None,
    ) -> None:
        seed = draw_seed() if seed is None else seed
        self._request = StudyRequest.of(algo=algo, budget=budget, seed=seed, batch=batch, options=options, cache=True)
        self._request.sample_optimizer(Space.revealed({}))  # refuses a bad option now
        self._searches: dict[str, OptunaSearch] = {}
        self._lock = threading.RLock()

    def __getstate__(self) -> dict[str, object]:
        """A running optimizer cannot be pickled. A copy goes on from the study's trials instead."""
        return {"_request": self._request}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _searches={}, _lock=threading.RLock())

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """A trial's values are all chosen together, but need no space that every trial shares."""
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {name: self.sample_independent(study, trial, name, each) for name, each in search_space.items()}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        with self._lock:
            search = self._searches.get(study.study_name)
            if search is None or not search.follows(trial):
                search = self._searches[study.study_name] = OptunaSearch(self._request)
            return search.answer(study, trial, param_name, param_distribution)

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> None:
        finished = copy.copy(trial)
        finished.state, finished.values = state, values
        with self._lock:
            if (search := self._searches.get(study.study_name)) is not None:
                search.finish(finished)
