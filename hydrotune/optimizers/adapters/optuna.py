"""Optuna's samplers as our optimizers: three that have names, and any that a user passes as `algo`."""

import functools
import inspect
import io
import math
import os
import pickle
import threading
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence, Set
from enum import Enum
from typing import Any, ClassVar

import cloudpickle
import numpy as np
import optuna
from optuna.samplers import BaseSampler, CmaEsSampler, GPSampler, NSGAIIISampler, NSGAIISampler, TPESampler

from hydrotune._support.checks import whole_number
from hydrotune._support.digests import ObjectDigests
from hydrotune._support.internals import optuna_samplers as internals
from hydrotune._support.internals.optuna import ignore_stop, quietly
from hydrotune._support.reproducibility import one_thread
from hydrotune.errors import InputError
from hydrotune.optimizers.base import AsynchronousOptimizer, Outcome
from hydrotune.search_spaces import Choice, Config
from hydrotune.search_spaces.optuna import OptunaSpace

#: Any other text among a sampler's settings may be a secret, however short.
_OPTUNAS_WORDS, _LONGEST_SETTING = ("halton", "sobol"), 60
#: What a setting may be without having settings of its own.
_PLAIN = (Sequence, Set, Mapping, np.ndarray, np.generic, functools.partial, Enum, os.PathLike)
#: These read a trial's constraints. Any other sampler is told losses in which infeasible trials rank last.
_READ_CONSTRAINTS = (TPESampler, GPSampler, NSGAIISampler, NSGAIIISampler)
#: Sums and squares of values within this size cannot overflow.
_SAFE_VALUE = 1e100
_FORMS_OF_ALGO = (
    "algo must be an optimizer's name, an Optuna sampler object, "
    "or a function such as lambda seed: TPESampler(seed=seed)"
)


class OptunaOptimizer(AsynchronousOptimizer):
    """Drives a sampler through a private in-memory study, with real integer and categorical distributions.

    A trial is running in that study until its outcome is told, so the sampler can keep its proposals away from it.
    """

    handles_objectives = True
    #: Finite losses and constraints are clipped to this size.
    largest_value: ClassVar[float] = math.inf
    #: By parameter, the only values that the sampler will propose.
    allowed_values: ClassVar[Mapping[str, Sequence[object]]] = {}

    @abstractmethod
    def sampler(self, seed: int) -> BaseSampler: ...

    def setup(self) -> None:
        # A grid may name the values of a choice by their labels, such as "64" for 64.
        labelled = [
            name
            for name, allowed in self.allowed_values.items()
            if isinstance(choice := self.space.parameters.get(name), Choice)
            and all(value in choice.labels for value in allowed)
        ]
        with quietly():
            self._optuna_space = OptunaSpace(self.space, labelled)
        #: By ticket, the outcomes since the last proposal. They are told together, as one may show a new constraint.
        self._untold: list[tuple[int | None, Outcome]] = []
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
            self._take_in()
            trial = self._running[ticket] = self._study.ask()
            return self._optuna_space.suggested_by(trial)

    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        self._untold.append((ticket, outcome))

    def _take_in(self) -> None:
        untold, self._untold = self._untold, []
        outcomes = [outcome for _, outcome in untold]
        if self._note_constraints(outcomes) and self._history:
            # Samplers want every trial to have every constraint, and a finished trial cannot be given one.
            history, self._history = [*self._history, *outcomes], []
            self._begin_study()
            self.continue_from(history)
            return
        for ticket, outcome in untold:
            if ticket is not None and ticket in self._running:
                self._finish(self._running.pop(ticket), outcome)
            else:
                self.continue_from([outcome])

    def _finish(self, trial: optuna.Trial, outcome: Outcome) -> None:
        """A failure is told as an infinite loss: samplers ignore failed trials and would keep returning to them."""
        self._history.append(outcome)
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
                    system_attrs=internals.first_generation_attrs(self._study.sampler) if as_generation else {},
                )
                self._study.add_trial(trial)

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
            return {name: self._clipped(worst) if worst > 0 else 1.0 for name, worst in self._worst.items()}
        return {name: self._clipped(outcome.constraints.get(name, 0.0)) for name in self._worst}

    def _values(self, outcome: Outcome) -> list[float]:
        is_plain = self.objectives > 1 or (self._reads_constraints and outcome.losses)
        return [self._clipped(loss) for loss in (outcome.losses if is_plain else [outcome.loss])]

    def _clipped(self, value: float) -> float:
        return min(max(value, -self.largest_value), self.largest_value) if math.isfinite(value) else value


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
    largest_value = _SAFE_VALUE  # its standardisation squares the losses
    defaults: ClassVar[Mapping[str, object]] = {"startup": 10}

    def sampler(self, seed: int) -> BaseSampler:
        startup = whole_number("startup", self.options["startup"], least=0)
        return GPSampler(seed=seed, n_startup_trials=startup)

    def propose(self, ticket: int) -> Config:
        import torch  # noqa: F401  (threadpoolctl limits only the libraries that are loaded)

        with one_thread():
            return super().propose(ticket)


class Nsga2(OptunaOptimizer):
    """Optuna's NSGA-II, with the paper's simulated binary crossover and polynomial mutation. A batch is a generation."""

    title = "Non-dominated Sorting Genetic Algorithm II (Optuna)"
    paper = "Deb, Pratap, Agarwal and Meyarivan (2002), doi:10.1109/4235.996017"
    smallest_batch = 2
    has_population = True
    largest_value = _SAFE_VALUE  # crowding distances subtract the losses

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


def sampler_optimizer(algo: object) -> tuple[type[OptunaOptimizer], BaseSampler]:
    """The class that runs a user's sampler, given as an object or as a function from a seed to one, and a sample of it."""
    unseeded: list[str] = []
    if isinstance(algo, BaseSampler):
        # Copies run, and the sampler itself is left untouched.
        example, frozen = algo, _frozen(algo)
        own_seed = internals.draw_from_own_seed(pickle.loads(frozen))
        make = functools.partial(_reseeded_copy, frozen, own_seed or 0)
        unseeded = sorted({type(sampler).__name__ for sampler in internals.beyond_reseeding(algo)})
    elif callable(algo) and not isinstance(algo, type):
        make = functools.partial(_made_by, algo)
        example, own_seed = make(0), None
    else:
        raise InputError(f"{_FORMS_OF_ALGO}, not {algo!r}.")

    class OwnSampler(OptunaOptimizer):
        title = f"optuna:{type(example).__name__}"
        preferred_seed = own_seed
        allowed_values = internals.allowed_values(example)
        handles_objectives = not any(isinstance(each, CmaEsSampler) for each in internals.inner_samplers(example))

        def sampler(self, seed: int) -> BaseSampler:
            sampler = make(seed)
            # The study calls it, on trials that have their notes, and the sampler is told what it gave.
            internals.remove_constraints_func(sampler)
            return sampler

        def advice(self) -> str | None:
            if not unseeded:
                return None
            return (
                f"No random generator was found in {' or '.join(unseeded)}, so the study's seed does not reach it: "
                "a resumed study may diverge, and repeats may be alike. "
                f"Pass a function that makes the sampler: algo=lambda seed: {unseeded[0]}(seed=seed)."
            )

    return OwnSampler, example


def _reseeded_copy(frozen: bytes, own_seed: int, seed: int) -> BaseSampler:
    """From the study's seed, so that resumes repeat, and restarts and repeats differ."""
    sampler = pickle.loads(frozen)
    internals.reseed(sampler, np.random.default_rng([seed, own_seed]))
    return sampler


def _made_by(factory: Callable[[int], object], seed: int) -> BaseSampler:
    try:
        with quietly():
            sampler = factory(seed)
    except Exception as error:
        raise InputError(f"{_FORMS_OF_ALGO}. Given a seed, yours raised {type(error).__name__}: {error}") from error
    if not isinstance(sampler, BaseSampler):
        raise InputError(f"{_FORMS_OF_ALGO}. Given a seed, yours returned a {type(sampler).__name__}.")
    return sampler


def _frozen(sampler: object) -> bytes:
    """Pickled, for making copies. Some samplers hold locks, which a copy gets anew."""

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, obj: object) -> object:
            for make in (lambda: threading.Lock(), lambda: threading.RLock()):
                if type(obj) is type(make()):
                    return make, ()
            return super().reducer_override(obj)

    buffer = io.BytesIO()
    Pickler(buffer).dump(sampler)
    return buffer.getvalue()


def settings_of(holder: object, enclosing: tuple[int, ...] = ()) -> dict[str, str]:
    """What a sampler or a pruner was made with, as text that is safe to store and the same in every process.

    Each setting is by name, dotted within an object such as another sampler. A collection is one setting, so that its
    members cannot add names. `enclosing` has the ids of the objects around `holder`, to which it may refer back.
    """
    enclosing, settings = (*enclosing, id(holder)), {}
    for name, given in sorted(internals.constructor_arguments(holder).items()):
        value = given.tolist() if isinstance(given, np.ndarray | np.generic) else given
        settings[name] = "..." if id(value) in enclosing else _shown(value)
        if id(value) not in enclosing and not (isinstance(value, _PLAIN) or _code_name(value)):
            settings |= {f"{name}.{inner}": text for inner, text in settings_of(value, enclosing).items()}
    return settings


def _shown(value: object) -> str:
    if isinstance(value, Enum):
        text = f"{type(value).__qualname__}.{value.name}"
    elif value is None or isinstance(value, int | float) or (isinstance(value, str) and value in _OPTUNAS_WORDS):
        text = str(value)
    elif isinstance(value, _PLAIN):
        text = ""
    else:
        text = _code_name(value) or type(value).__qualname__
    return text if 0 < len(text) <= _LONGEST_SETTING else f"digest:{_SettingDigests().of([type(value), value])}"


def _code_name(value: object) -> str | None:
    return getattr(value, "__qualname__", "routine") if isinstance(value, type) or inspect.isroutine(value) else None


class _SettingDigests(ObjectDigests):
    """Code counts by its name, as bytecode differs among Pythons. An object counts by its arguments, as use changes it."""

    def content(self, value: Any, depth: int) -> str:
        if name := _code_name(value):
            return name
        if not isinstance(value, _PLAIN):
            value = [type(value), internals.constructor_arguments(value)]
        elif isinstance(value, Mapping):
            value = sorted(value.items(), key=lambda item: self.of(item[0]))
        return super().content(value, depth)
