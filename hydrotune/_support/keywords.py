"""Keywords that a public function does not have."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from hydrotune._support.checks import unknown_name
from hydrotune.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")


class _UnknownKeywordError(InputError, TypeError):
    """Also a TypeError, which is what Python raises for one."""


def hints_at_our_names(function: Callable[P, R]) -> Callable[P, R]:
    """An unknown keyword is refused with the one that was probably meant."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        for name in keywords:
            if name not in known:
                raise _UnknownKeywordError(str(unknown_name("keyword", name, known)))
        return function(*arguments, **keywords)

    return checked
