"""An Optuna sampler that a user passes as `algo`."""

import io
import pickle
import threading
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import cloudpickle
import numpy as np
from optuna.samplers import BaseSampler, CmaEsSampler

from hydrotune._support.internals.optuna import quietly
from hydrotune._support.internals.optuna_samplers import (
    allowed_values,
    beyond_reseeding,
    constraints_func_of,
    draw_from_own_seed,
    inner_samplers,
    remove_constraints_func,
    reseed,
)
from hydrotune.errors import InputError
from hydrotune.optimizers.adapters.fingerprint import fingerprint
from hydrotune.optimizers.adapters.optuna_samplers import OptunaOptimizer
from hydrotune.search_spaces import Choice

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
