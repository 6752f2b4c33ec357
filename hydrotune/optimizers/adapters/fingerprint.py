"""A sampler's settings as text that is safe to store and the same in every process."""

import functools
import hashlib
import inspect
import os
from collections.abc import Iterable, Mapping, Sequence, Set
from enum import Enum

import numpy as np

from hydrotune._support.internals.optuna_samplers import constructor_arguments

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
