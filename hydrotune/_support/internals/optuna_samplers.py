"""What we need to know of an Optuna sampler that its public interface does not tell."""

import inspect
import random
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeGuard

import numpy as np
from optuna.samplers import (
    BaseGASampler,
    BaseSampler,
    GPSampler,
    GridSampler,
    PartialFixedSampler,
    QMCSampler,
    TPESampler,
)

from hydrotune._support.reproducibility import derive_seed

#: The generators that a user's own sampler may hold.
_PlainGenerator = np.random.RandomState | np.random.Generator | random.Random
#: A seed this large is taken to be the operating system's entropy (64 or 128 bits) rather than a user's choice.
_ENTROPY = 2**32
_CONSTRAINTS_FUNC = "_constraints_func"


class _LazyRandomState(Protocol):
    """Optuna's generator. `_rng` is None until it is seeded or first used."""

    _rng: np.random.RandomState | None

    @property
    def rng(self) -> np.random.RandomState: ...


def reseed(sampler: BaseSampler, rng: np.random.Generator) -> None:
    """Optuna has no way to seed an existing sampler, so its randomness is looked for among its attributes."""
    parts = list(_parts(sampler, set()))
    for state in filter(_is_lazy_state, parts):
        state.rng.seed(int(rng.integers(2**31)))
    for part in parts:
        if isinstance(part, GridSampler):
            rng.shuffle(part._all_grids)  # its constructor fixed the order of the visits
        elif _is_scrambled(part) or isinstance(part, _PlainGenerator):
            _set_seed(part, derive_seed(int(rng.integers(2**31)), _given_seed(part) or 0))


def draw_from_own_seed(sampler: BaseSampler) -> int | None:
    """A number that follows from the sampler's own seed, if it was given one. This advances its generator."""
    parts = list(_parts(sampler, set()))
    for state in filter(_is_lazy_state, parts):
        if getattr(state, "_rng", None) is not None:
            return int(state.rng.randint(2**31))
    for part in parts:
        seed = _given_seed(part)
        if seed is not None:
            return derive_seed(seed)
    return None


def beyond_reseeding(sampler: BaseSampler) -> list[BaseSampler]:
    """The sampler, and those inside it, in which no generator is found.

    All of Optuna's own hold one, even those that are otherwise deterministic: a grid, and a sequence without scrambling.
    """
    return [each for each in inner_samplers(sampler) if not any(map(_is_random, _parts(each, set())))]


def inner_samplers(sampler: BaseSampler) -> list[BaseSampler]:
    """The sampler, and those inside it."""
    return [part for part in _parts(sampler, set()) if isinstance(part, BaseSampler)]


def allowed_values(sampler: BaseSampler) -> dict[str, Sequence[object]]:
    """By parameter, the values of a grid, or a fixed one."""
    allowed: dict[str, Sequence[object]] = {}
    for each in reversed(inner_samplers(sampler)):
        if isinstance(each, GridSampler):
            allowed |= each._search_space
        elif isinstance(each, PartialFixedSampler):
            allowed |= {name: [value] for name, value in each._fixed_params.items()}
    return allowed


def constraints_func_of(sampler: BaseSampler) -> Callable[..., Sequence[float]] | None:
    return next(filter(None, (getattr(part, _CONSTRAINTS_FUNC, None) for part in _parts(sampler, set()))), None)


def remove_constraints_func(sampler: BaseSampler) -> None:
    for part in list(_parts(sampler, set())):
        if getattr(part, _CONSTRAINTS_FUNC, None) is not None:
            setattr(part, _CONSTRAINTS_FUNC, None)


def first_generation_attrs(sampler: BaseSampler) -> dict[str, int]:
    """The system attributes without which a genetic sampler ignores a trial that it did not propose."""
    return {each._get_generation_key(): 0 for each in inner_samplers(sampler) if isinstance(each, BaseGASampler)}


def constructor_arguments(holder: object) -> dict[str, object]:
    """What a sampler, or an object given to one, was made with.

    An argument is looked for in the attribute of its name, with or without an underscore. Other attributes are caches
    and counters, which change with use. The arguments that only switch Optuna's warnings are left out.
    """
    held = {name.lstrip("_"): value for name, value in getattr(holder, "__dict__", {}).items()}
    arguments = {}
    for name in _parameter_names(type(holder)):
        if name in held and not name.startswith("warn_") and not _is_generator(held[name]):
            arguments[name] = held[name]
    if not isinstance(holder, BaseSampler):
        return arguments
    # Optuna's exceptions to that rule. Should one move, the setting is lost but the sampler still runs.
    if isinstance(holder, TPESampler):
        estimator = held.get("parzen_estimator_parameters")
        arguments |= {name: getattr(estimator, name) for name in getattr(estimator, "_fields", ())}
        if getattr(held.get("gamma"), "__name__", "") == "default_gamma":  # it replaces None on first use
            arguments["gamma"] = None
    if isinstance(holder, GPSampler) and "deterministic" in held:
        arguments["deterministic_objective"] = held["deterministic"]
    if isinstance(holder, QMCSampler):
        arguments["seed"] = _chosen_seed(held.get("seed"))
    if isinstance(holder, GridSampler):
        arguments["seed"] = held.get("all_grids")  # all that is left of the seed is the order of the grid
    return _seed_argument(holder) | arguments


def _parameter_names(kind: type) -> set[str]:
    """Of the constructors of a class and its bases, to which it may pass `**options`."""
    constructors = [vars(base).get("__init__") for base in kind.__mro__]
    return {name for each in constructors if inspect.isfunction(each) for name in inspect.signature(each).parameters}


def _seed_argument(sampler: BaseSampler) -> dict[str, object]:
    """Empty if there is no generator, or if it no longer shows whether it was seeded."""
    generator = next(filter(_is_generator, vars(sampler).values()), None)
    if _is_lazy_state(generator):
        generator = generator._rng
        if generator is None:
            return {"seed": None}
    seed = _given_seed(generator)
    return {} if seed is None else {"seed": seed}


def _parts(holder: object, seen: set[int]) -> Iterator[object]:
    """`holder` and what it holds, depth first, looking inside samplers and Optuna's helpers to them."""
    if id(holder) in seen:
        return
    seen.add(id(holder))
    yield holder
    is_optunas = isinstance(holder, BaseSampler) or type(holder).__module__.startswith("optuna.samplers")
    if not is_optunas or _is_lazy_state(holder):
        return
    for value in getattr(holder, "__dict__", {}).values():
        yield from _parts(value, seen)
        if isinstance(value, list | tuple | dict) and not isinstance(holder, GridSampler):  # a grid may be huge
            for member in value.values() if isinstance(value, dict) else value:
                yield from _parts(member, seen)


def _is_lazy_state(part: object) -> TypeGuard[_LazyRandomState]:
    # By name, so that a release which moves the class cannot break the import of this module.
    return type(part).__name__ == "LazyRandomState"


def _is_scrambled(part: object) -> TypeGuard[QMCSampler]:
    """Such a sampler holds a bare seed in place of a generator."""
    return isinstance(part, QMCSampler) and part._scramble


def _is_generator(part: object) -> bool:
    return _is_lazy_state(part) or isinstance(part, _PlainGenerator)


def _is_random(part: object) -> bool:
    return _is_generator(part) or _is_scrambled(part)


def _set_seed(part: QMCSampler | _PlainGenerator, seed: int) -> None:
    if isinstance(part, QMCSampler):
        part._seed = seed
    elif isinstance(part, np.random.Generator):
        part.bit_generator.state = type(part.bit_generator)(seed).state
    else:
        part.seed(seed)


def _given_seed(part: object) -> int | None:
    """The seed that a user gave this generator, if there was one and it can still be told."""
    if _is_scrambled(part):
        return _chosen_seed(part._seed)
    if isinstance(part, np.random.Generator):
        return _chosen_seed(getattr(part.bit_generator.seed_seq, "entropy", None))
    if isinstance(part, np.random.RandomState):
        return _seed_of_unused(part)
    return None


def _chosen_seed(seed: object) -> int | None:
    return int(seed) if isinstance(seed, int | np.integer) and seed < _ENTROPY else None


def _seed_of_unused(generator: np.random.RandomState) -> int | None:
    """Seeding a Mersenne Twister leaves the seed as the first word of its state, until the first draw.

    Nothing else tells a user's seed, which must count, from the system's entropy, which would keep a study from resuming.
    """
    words = generator.get_state(legacy=False)["state"].get("key")
    if words is None:
        return None
    seeded_anew = np.random.RandomState(words[0]).get_state(legacy=False)["state"]["key"]
    return int(words[0]) if np.array_equal(words, seeded_anew) else None
