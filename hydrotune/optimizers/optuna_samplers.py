"""Optuna's samplers under our contract."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import optuna

from hydrotune._checks import whole_number
from hydrotune._optuna import quietly
from hydrotune.optimizers.base import Optimizer, Outcome
from hydrotune.search_spaces import Config
from hydrotune.search_spaces.distributions import distributions, from_optuna, to_optuna


class OptunaOptimizer(Optimizer):
    """Drives a sampler through a private in-memory study, with real integer and categorical distributions."""

    @abstractmethod
    def sampler(self, seed: int) -> optuna.samplers.BaseSampler: ...

    def setup(self) -> None:
        self._distributions = distributions(self.space)
        self._asked: list[optuna.Trial] = []
        with quietly():
            self._study = optuna.create_study(sampler=self.sampler(int(self.rng.integers(2**31))))

    def start_from(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            params = to_optuna(self.space, outcome.params)
            trial = optuna.trial.create_trial(params=params, distributions=self._distributions, value=outcome.loss)
            self._study.add_trial(trial)

    def ask(self) -> list[Config]:
        with quietly():
            self._asked = [self._study.ask(self._distributions) for _ in range(self.batch)]
        return [from_optuna(self.space, trial.params) for trial in self._asked]

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        with quietly():
            # A failure is told as an infinite loss: samplers ignore failed trials and would keep returning to them.
            for trial, outcome in zip(self._asked, outcomes, strict=True):
                self._study.tell(trial, outcome.loss)


class Tpe(OptunaOptimizer):
    """Optuna's multivariate TPE. A batch is drawn with the constant liar, which keeps its points apart."""

    title = "Tree-structured Parzen Estimator (Optuna)"
    paper = "Bergstra, Bardenet, Bengio and Kégl (2011), NeurIPS 24"
    defaults: ClassVar[Mapping[str, Any]] = {"startup": 10}

    def sampler(self, seed: int) -> optuna.samplers.BaseSampler:
        startup = whole_number("startup", self.options["startup"], least=0)
        return optuna.samplers.TPESampler(seed=seed, n_startup_trials=startup, multivariate=True, constant_liar=True)
