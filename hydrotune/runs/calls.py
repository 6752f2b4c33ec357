"""The Python call that started a run, as text that its report can offer for repeating it."""

import functools
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import PurePath
from typing import ParamSpec, TypeVar

from hydrotune._support.urls import without_password

P = ParamSpec("P")
R = TypeVar("R")

_CALL: ContextVar[str | None] = ContextVar("call", default=None)
#: These change no result, and a report adds the seed.
_LEFT_OUT = {"out", "overwrite", "announce", "jobs", "devices", "cluster", "storage", "progress", "seed"}
_LONGEST_ARGUMENT = 300


def current_call() -> str | None:
    return _CALL.get()


def records_its_call(function: Callable[P, R]) -> Callable[P, R]:
    """For a public function that writes a report."""
    positional = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def recorded(*arguments: P.args, **keywords: P.kwargs) -> R:
        texts = [_as_code(value, name) for name, value in zip(positional, arguments, strict=False)]
        texts += [f"{name}={_as_code(value, name)}" for name, value in keywords.items() if name not in _LEFT_OUT]
        token = _CALL.set(f"ht.{function.__name__}({', '.join(texts)})")
        try:
            return function(*arguments, **keywords)
        finally:
            _CALL.reset(token)

    return recorded


def _as_code(value: object, name: str) -> str:
    """A table, a function or the like cannot be written out, so it goes by its argument's name."""
    if isinstance(value, PurePath):
        value = str(value)
    text = repr(value) if _is_literal(value) else name
    return text if len(text) <= _LONGEST_ARGUMENT else name


def _is_literal(value: object) -> bool:
    if isinstance(value, str):
        has_password = "://" in value and without_password(value) != value
        return not has_password
    if type(value) is dict:
        return _is_literal(list(value.items()))
    if type(value) is list or type(value) is tuple:
        return len(value) <= _LONGEST_ARGUMENT and all(map(_is_literal, value))
    return value is None or type(value) in (bool, int, float)
