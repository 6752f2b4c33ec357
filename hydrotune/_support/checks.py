"""Checks of user input that many packages share, and the errors and warnings that they give."""

import difflib
import functools
import inspect
import math
import numbers
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

from hydrotune.errors import HydrotuneError, HydrotuneWarning, IgnoredSettingWarning, InputError

#: What Optuna, scikit-learn and mealpy call our settings.
OUR_NAMES = {
    "n_trials": "budget",
    "n_iter": "budget",
    "max_evals": "budget",
    "n_jobs": "jobs",
    "sampler": "algo",
    "directions": "direction",
    "callbacks": "callback",
    "study_name": "name",
    "show_progress_bar": "progress",
    "random_state": "seed",
    "pop_size": "batch",
}
_NOTING: ContextVar[tuple[list[str], ...]] = ContextVar("noting", default=())
P = ParamSpec("P")
R = TypeVar("R")


def warn(message: str, category: type[Warning] = HydrotuneWarning) -> None:
    """The warning points at the user's own call."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and str(frame.f_globals.get("__name__")).startswith("hydrotune."):
        frame, level = frame.f_back, level + 1
    for noted in _NOTING.get():
        noted.append(message)
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def warnings_noted() -> Iterator[list[str]]:
    """What `warn` is given within this, whether or not the user's filters show it."""
    noted: list[str] = []
    token = _NOTING.set((*_NOTING.get(), noted))
    try:
        yield noted
    finally:
        _NOTING.reset(token)


def failure_reason(error: Exception) -> str:
    """For a job that fails alone."""
    return str(error) if isinstance(error, HydrotuneError) else f"{type(error).__name__}: {error}"


def warn_ignored(settings: Mapping[str, object], reason: str) -> None:
    """For those of `settings`, by name, that were given. `reason` completes "... has no effect"."""
    given = [name for name, value in settings.items() if value is not None and value is not False]
    if given:
        verb = "has" if len(given) == 1 else "have"
        warn(f"{', '.join(given)} {verb} no effect {reason}.", IgnoredSettingWarning)


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one."""
    by_lower_case = {option.lower(): option for option in known}
    typed = str(name).lower()
    close = difflib.get_close_matches(typed, by_lower_case, cutoff=0.55)
    # Of two that are equally near, such as "lead" and "seed" to "leed", people get the first letter right.
    close.sort(key=lambda option: (-difflib.SequenceMatcher(None, option, typed).ratio(), option[:1] != typed[:1]))
    if OUR_NAMES.get(typed) in by_lower_case:
        close = [OUR_NAMES[typed]]
    hint = f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""
    choices = f"Choose from: {', '.join(by_lower_case.values())}." if by_lower_case else "There are none to set."
    return InputError(f"Unknown {kind} {name!r}.{hint} {choices}")


def missing_extra(need: str, extra: str) -> InputError:
    return InputError(f'{need} needs the extra {extra!r}. In your clone of hydrotune, run: pip install ".[{extra}]"')


def refuse_unknown(kind: str, names: Iterable[object], known: Collection[str]) -> None:
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise unknown_name(kind, name, known)


def real_number(name: str, value: object, *, least: float = -math.inf, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < least:
        raise InputError(f"{name} must be at least {least:g}, not {value}.")
    if float(value) > most:
        raise InputError(f"{name} must be at most {most:g}, not {value}.")
    return float(value)


def positive_number(name: str, value: object) -> float:
    number = real_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be above 0, not {value}.")
    return number


def whole_number(name: str, value: object, *, least: float = -math.inf, most: float = math.inf) -> int:
    number = real_number(name, value, least=least, most=most)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    return int(value) if isinstance(value, numbers.Integral) else int(number)


def like_default(name: str, value: object, default: object) -> object:
    """`value`, checked against and converted to the type of its default."""
    if isinstance(default, bool | str):
        if not isinstance(value, type(default)):
            wanted = "text" if isinstance(default, str) else "true or false"
            raise InputError(f"{name} must be {wanted}, not {value!r}.")
        return value
    if isinstance(default, int):
        return whole_number(name, value)
    return real_number(name, value) if isinstance(default, float) else value


def differences(before: object, after: object, path: str = "") -> list[str]:
    """What changed between two JSON documents, as phrases for an error message."""
    if not (isinstance(before, dict) and isinstance(after, dict)):
        return [] if repr(before) == repr(after) else [f"{path} was {before!r} and is now {after!r}"]
    found = []
    for key in {**before, **after}:
        inner = f"{path}.{key}" if path else key
        if key in before and key in after:
            found += differences(before[key], after[key], inner)
        else:
            found.append(f"{inner} was {'removed' if key in before else 'added'}")
    return found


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
