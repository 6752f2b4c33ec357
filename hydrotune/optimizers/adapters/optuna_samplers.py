"""Optuna's samplers under our contract."""

import math
from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.samplers import BaseSampler, GPSampler, NSGAIIISampler, NSGAIISampler, TPESampler

from hydrotune._support.checks import whole_number
from hydrotune._support.internals.optuna import ignore_stop, quietly
from hydrotune._support.internals.optuna_samplers import first_generation_attrs
from hydrotune._support.threads import one_thread
from hydrotune.optimizers.asynchronous.base import AsynchronousOptimizer
from hydrotune.optimizers.base import Outcome
from hydrotune.search_spaces import Config
from hydrotune.search_spaces.optuna import OptunaSpace
from hydrotune.search_spaces.parameter import key_of

#: These read a trial's constraints. Any other sampler is told losses in which infeasible trials rank last.
_READ_CONSTRAINTS = (TPESampler, GPSampler, NSGAIISampler, NSGAIIISampler)


class OptunaOptimizer(AsynchronousOptimizer):
    """Drives a sampler through a private in-memory study, with real integer and categorical distributions.

    A trial is running in that study until its outcome is told, so the sampler can keep its proposals away from it.
    """

    handles_objectives = True

    @abstractmethod
    def sampler(self, seed: int) -> BaseSampler: ...

    def told(self, loss: float) -> float:
        return loss

    def labelled_choices(self) -> Collection[str]:
        return ()

    def setup(self) -> None:
        with quietly():
            self._optuna_space = OptunaSpace(self.space, self.labelled_choices())
        self._history: list[Outcome] = []
        #: By name, the worst value of each constraint so far.
        self._worst: dict[str, float] = {}
        self._begin_study()

    def start_from(self, outcomes: Sequence[Outcome]) -> None:
        self._add(outcomes, as_generation=False)

    def continue_from(self, outcomes: Sequence[Outcome]) -> None:
        self._add(outcomes, as_generation=True)

    def propose(self, ticket: int) -> Config:
        with quietly():
            self._running[ticket] = self._study.ask()
            return self._suggest_all(self._running[ticket])

    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        self._take_in([ticket], [outcome])

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        self._take_in(range(len(outcomes)), outcomes)

    def _take_in(self, tickets: Sequence[int | None], outcomes: Sequence[Outcome]) -> None:
        has_new_constraint = self._note_constraints(outcomes)
        if has_new_constraint and self._history:
            # Samplers want every trial to have every constraint, and a finished trial cannot be given one.
            history, self._history = [*self._history, *outcomes], []
            self._begin_study()
            self.continue_from(history)
            return
        for ticket, outcome in zip(tickets, outcomes, strict=True):
            if ticket is not None and ticket in self._running:
                self._finish(self._running.pop(ticket), outcome)
            else:
                self.continue_from([outcome])

    def _finish(self, trial: optuna.Trial, outcome: Outcome) -> None:
        """A failure is told as an infinite loss: samplers ignore failed trials and would keep returning to them."""
        self._history.append(outcome)
        with quietly():
            for name, value in self._constraints(outcome).items():
                trial.set_constraint(name, value)
            self._study.tell(trial, self._values(outcome))

    def _begin_study(self) -> None:
        with quietly():
            sampler = self.sampler(int(self.rng.integers(2**31)))
            self._study = optuna.create_study(sampler=sampler, directions=["minimize"] * self.objectives)
        ignore_stop(self._study)
        self._running: dict[int, optuna.Trial] = {}

    def _add(self, outcomes: Sequence[Outcome], *, as_generation: bool) -> None:
        self._note_constraints(outcomes)
        self._history += outcomes
        with quietly():
            for outcome in outcomes:
                trial = optuna.trial.create_trial(
                    params=self._optuna_space.params(outcome.params),
                    distributions=self._optuna_space.distributions_of(outcome.params),
                    values=self._values(outcome),
                    constraints=self._constraints(outcome),
                    system_attrs=first_generation_attrs(self._study.sampler) if as_generation else {},
                )
                self._study.add_trial(trial)

    def _suggest_all(self, trial: optuna.Trial) -> Config:
        space = self.space

        def suggested(name: str) -> float:
            sampled = _suggest(trial, name, self._optuna_space.distributions[name])
            return key_of(space.parameters[name], self._optuna_space.value(name, sampled))

        keyed = space.conditions.active_keys(suggested)
        return space.config([keyed.get(name) for name in space.parameters])

    @property
    def _reads_constraints(self) -> bool:
        return isinstance(self._study.sampler, _READ_CONSTRAINTS)

    def _note_constraints(self, outcomes: Sequence[Outcome]) -> bool:
        """Returns whether any is new to a sampler that reads them."""
        known = len(self._worst)
        for outcome in outcomes if self._reads_constraints else ():
            for name, value in outcome.constraints.items():
                self._worst[name] = max(self._worst.get(name, value), value)
        return len(self._worst) > known

    def _constraints(self, outcome: Outcome) -> dict[str, float]:
        """A failed trial breaks them all, or it would rank above the infeasible ones."""
        if not outcome.constraints and math.inf in outcome.losses:
            return {name: self.told(worst) if worst > 0 else 1.0 for name, worst in self._worst.items()}
        return {name: self.told(outcome.constraints.get(name, 0.0)) for name in self._worst}

    def _values(self, outcome: Outcome) -> list[float]:
        is_plain = self.objectives > 1 or (self._reads_constraints and outcome.losses)
        return [self.told(loss) for loss in (outcome.losses if is_plain else [outcome.loss])]


def _suggest(trial: optuna.Trial, name: str, distribution: BaseDistribution) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return trial.suggest_categorical(name, distribution.choices)
    if isinstance(distribution, IntDistribution):
        return trial.suggest_int(
            name, distribution.low, distribution.high, step=distribution.step, log=distribution.log
        )
    assert isinstance(distribution, FloatDistribution)
    return trial.suggest_float(name, distribution.low, distribution.high, step=distribution.step, log=distribution.log)


def _safe_from_overflow(loss: float) -> float:
    return min(max(loss, -1e100), 1e100) if math.isfinite(loss) else loss


class Tpe(OptunaOptimizer):
    """Optuna's multivariate TPE. A batch is drawn with the constant liar, which keeps its points apart."""

    title = "Tree-structured Parzen Estimator (Optuna)"
    paper = "Bergstra, Bardenet, Bengio and Kégl (2011), NeurIPS 24"
    defaults: ClassVar[Mapping[str, object]] = {"startup": 10}

    def sampler(self, seed: int) -> BaseSampler:
        startup = whole_number("startup", self.options["startup"], least=0)
        by_branch = bool(self.space.conditions)
        return TPESampler(seed=seed, n_startup_trials=startup, multivariate=True, group=by_branch, constant_liar=True)


class GaussianProcess(OptunaOptimizer):
    """Optuna's Gaussian-process search. Its cost grows with the cube of the trials, so it suits budgets under 200."""

    title = "Gaussian-process Bayesian search (Optuna)"
    paper = "Ament, Daulton, Eriksson, Balandat and Bakshy (2023), NeurIPS 36"
    defaults: ClassVar[Mapping[str, object]] = {"startup": 10}

    def sampler(self, seed: int) -> BaseSampler:
        startup = whole_number("startup", self.options["startup"], least=0)
        return GPSampler(seed=seed, n_startup_trials=startup)

    def propose(self, ticket: int) -> Config:
        import torch  # noqa: F401  (threadpoolctl limits only the libraries that are loaded)

        with one_thread():
            return super().propose(ticket)

    def told(self, loss: float) -> float:
        # Its standardisation squares the losses.
        return _safe_from_overflow(loss)


class Nsga2(OptunaOptimizer):
    """Optuna's NSGA-II, with the paper's simulated binary crossover and polynomial mutation. A batch is a generation."""

    title = "Non-dominated Sorting Genetic Algorithm II (Optuna)"
    paper = "Deb, Pratap, Agarwal and Meyarivan (2002), doi:10.1109/4235.996017"
    smallest_batch = 2
    has_population = True

    def default_batch(self) -> int:
        # About as many generations as members, up to the paper's population of 100.
        return min(max(round(math.sqrt(self.budget)), 4), 100)

    def sampler(self, seed: int) -> BaseSampler:
        return NSGAIISampler(
            seed=seed,
            population_size=self.batch,
            crossover=optuna.samplers.nsgaii.SBXCrossover(),
            mutation=optuna.samplers.nsgaii.PolynomialMutation(),
        )

    def start_from(self, outcomes: Sequence[Outcome]) -> None:
        self.continue_from(outcomes)

    def told(self, loss: float) -> float:
        # Crowding distances subtract the losses.
        return _safe_from_overflow(loss)
