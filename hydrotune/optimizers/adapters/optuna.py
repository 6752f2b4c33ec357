"""Optuna's samplers under our contract."""

import functools
import hashlib
import inspect
import io
import math
import os
import pickle
import threading
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Set
from enum import Enum
from typing import Any, ClassVar

import cloudpickle
import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.samplers import BaseSampler, CmaEsSampler, GPSampler, NSGAIIISampler, NSGAIISampler, TPESampler

from hydrotune._support.checks import whole_number
from hydrotune._support.internals.optuna import ignore_stop, quietly
from hydrotune._support.internals.optuna_samplers import (
    allowed_values,
    beyond_reseeding,
    constraints_func_of,
    constructor_arguments,
    draw_from_own_seed,
    first_generation_attrs,
    inner_samplers,
    remove_constraints_func,
    reseed,
)
from hydrotune._support.threads import one_thread
from hydrotune.errors import InputError
from hydrotune.optimizers.base import AsynchronousOptimizer, Outcome
from hydrotune.search_spaces import Choice, Config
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


# FOLD An Optuna sampler that a user passes as `algo`.
_FORMS_OF_ALGO = (
    "algo must be an optimizer's name, an Optuna sampler object, "
    "or a function such as lambda seed: TPESampler(seed=seed)"
)


class OwnSampler(OptunaOptimizer):
    """A subclass is made for each sampler, which it is given as `example`. `Resolved` explains the attributes."""

    configuration: ClassVar[Mapping[str, str]] = {}
    allowed_values: ClassVar[Mapping[str, Sequence[object]]] = {}
    constraints_func: ClassVar[Callable[..., Sequence[float]] | None] = None

    def __init_subclass__(cls, example: BaseSampler | None = None) -> None:
        if example is None:  # a worker rebuilds the class, and then sets its attributes
            return
        cls.title = f"optuna:{type(example).__name__}"
        cls.allowed_values = allowed_values(example)
        cls.constraints_func = constraints_func_of(example)
        cls.handles_objectives = not any(isinstance(each, CmaEsSampler) for each in inner_samplers(example))

    @abstractmethod
    def new_sampler(self, seed: int) -> BaseSampler: ...

    def sampler(self, seed: int) -> BaseSampler:
        sampler = self.new_sampler(seed)
        # The study calls it, on trials that have their notes, and the sampler is told what it gave.
        remove_constraints_func(sampler)
        return sampler

    def labelled_choices(self) -> list[str]:
        """A grid may name the values of a choice by their labels, such as "64" for 64."""
        return [
            name
            for name, allowed in self.allowed_values.items()
            if isinstance(choice := self.space.parameters.get(name), Choice)
            and all(value in choice.labels for value in allowed)
        ]


def sampler_optimizer(algo: object) -> type[OwnSampler]:
    """The class that runs a user's sampler, given as an object or as a function from a seed to one."""
    if isinstance(algo, BaseSampler):
        return _from_object(algo)
    if callable(algo) and not isinstance(algo, type):
        return _from_factory(algo)
    raise InputError(f"{_FORMS_OF_ALGO}, not {algo!r}.")


def _from_object(template: BaseSampler) -> type[OwnSampler]:
    """It runs copies. The sampler itself is left untouched."""
    frozen = _frozen(template)
    own_seed = draw_from_own_seed(pickle.loads(frozen))
    settings = {**fingerprint(template), "given_as": "object"}
    unseeded = sorted({type(sampler).__name__ for sampler in beyond_reseeding(template)})

    class Sampler(OwnSampler, example=template):
        preferred_seed = own_seed
        configuration = settings

        def new_sampler(self, seed: int) -> BaseSampler:
            # Reseeded from the study's seed, so that resumes repeat, and restarts and repeats differ.
            fresh = pickle.loads(frozen)
            reseed(fresh, np.random.default_rng([seed, own_seed or 0]))
            return fresh

        def advice(self) -> str | None:
            if not unseeded:
                return None
            return (
                f"No random generator was found in {' or '.join(unseeded)}, so the study's seed does not reach it: "
                "a resumed study may diverge, and repeats may be alike. "
                f"Pass a function that makes the sampler: algo=lambda seed: {unseeded[0]}(seed=seed)."
            )

    return Sampler


def _from_factory(factory: Callable[[int], object]) -> type[OwnSampler]:
    example = _made_by(factory, seed=0)
    # An object is reseeded in another way, so equal settings would not mean equal trials.
    settings = {**fingerprint(example), "given_as": "function"}

    class Sampler(OwnSampler, example=example):
        configuration = settings

        def new_sampler(self, seed: int) -> BaseSampler:
            return _made_by(factory, seed)

    return Sampler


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


# FOLD A sampler's settings as text that is safe to store and the same in every process.
#: Any other text may be a secret, however short.
_OPTUNAS_WORDS = ("halton", "sobol")
_LONGEST_TEXT = 60


def fingerprint(sampler: object) -> dict[str, str]:
    """Each setting by name, dotted within an object such as another sampler.

    A collection is one setting, so that its members cannot add names. A setting that cannot be told is left out.
    """
    return _settings(sampler, enclosing=())


def _settings(holder: object, enclosing: tuple[int, ...]) -> dict[str, str]:
    """`enclosing` has the ids of the objects around `holder`, to which it may refer back."""
    if id(holder) in enclosing:
        return {}
    enclosing = (*enclosing, id(holder))
    settings = {}
    for name, value in sorted(constructor_arguments(holder).items()):
        text = _text(value, enclosing)
        if text is None:
            settings[name] = type(value).__qualname__
            settings |= {f"{name}.{inner}": text for inner, text in _settings(value, enclosing).items()}
        else:
            settings[name] = text if len(text) <= _LONGEST_TEXT else _digest(text)
    return settings


def _text(value: object, enclosing: tuple[int, ...]) -> str | None:
    """None for an object that has settings of its own."""
    if id(value) in enclosing:
        return "..."
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Enum):
        return f"{type(value).__qualname__}.{value.name}"
    if value is None or isinstance(value, int | float):
        return repr(value)
    if isinstance(value, str | bytes | os.PathLike):
        return str(value) if value in _OPTUNAS_WORDS else _digest(repr(value))
    if isinstance(value, type) or inspect.isroutine(value):
        return str(getattr(value, "__qualname__", "routine"))
    inside = (*enclosing, id(value))
    if isinstance(value, functools.partial):
        return _digest(*_members([value.func, value.args, value.keywords], inside))
    if isinstance(value, Mapping):
        return _digest(*sorted(_members(value.items(), inside)))
    if isinstance(value, Set):
        return _digest(*sorted(_members(value, inside)))
    if isinstance(value, Sequence):
        return _digest(*_members(value, inside))
    return None


def _members(values: Iterable[object], enclosing: tuple[int, ...]) -> list[str]:
    return [_text(value, enclosing) or f"{type(value).__qualname__}{_settings(value, enclosing)}" for value in values]


def _digest(*texts: str) -> str:
    return "sha256:" + hashlib.sha256(repr(texts).encode()).hexdigest()[:12]
