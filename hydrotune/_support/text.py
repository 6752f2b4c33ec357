"""Numbers, lists, spans of time and URLs as messages and pages show them.

`step` is the name of a record's step, such as "daily" or "6-hour".
"""

import calendar
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from urllib.parse import unquote

_NAMED = {
    "hourly": (1, "hour"),
    "daily": (1, "day"),
    "weekly": (1, "week"),
    "monthly": (1, "month"),
    "quarterly": (3, "month"),
    "yearly": (1, "year"),
    "": (1, "step"),
}
#: A date that stands alone, and is no part of a file's or a column's name.
_DATE = re.compile(r"(?<![^\s(])(on )?(\d{4})-(\d\d)-(\d\d)(?:T(\d\d:\d\d)(:\d\d))?(?=[.,;:)]*(?:\s|$))")
_OPTION = re.compile(r"(?i)([?&;][a-z_]*(?:password|passwd|pwd|secret|token)=)([^&;]*)")
_BEFORE_HOST = re.compile(r"^((?:.*?://)?[^:/]*):(?!//)(.*)@", re.DOTALL)


def number(value: Any) -> str:
    """Four significant digits, without an exponent for ordinary flows."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 9999.5 <= abs(value) < 1e9 else f"{value:.4g}"
    return str(value)


def quantity(value: float | None, unit: str) -> str:
    """With its unit, if it has one."""
    return f"{number(value)} {unit}".rstrip()


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def first_few(texts: Sequence[str], most: int) -> str:
    """Such as "a, b and 3 more"."""
    shown = ", ".join(texts[:most])
    return f"{shown} and {len(texts) - most} more" if len(texts) > most else shown


def assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={number(value) if isinstance(value, float) else value}" for name, value in values.items())


def joined_with_and(texts: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return f"{', '.join(texts[:-1])} and {texts[-1]}" if len(texts) > 1 else "".join(texts)


def split_first_sentence(text: str) -> tuple[str, str]:
    first, stop, rest = text.partition(". ")
    return first + stop.strip(), rest


def _size_and_unit(step: str) -> tuple[int, str]:
    size, _, unit = step.partition("-")
    return _NAMED.get(step) or (int(size), unit)


def duration(step: str, count: int = 1) -> str:
    """Such as "one day", or "12 hours" for two steps of six."""
    size, unit = _size_and_unit(step)
    return f"one {unit}" if size * count == 1 else f"{size * count} {unit}s"


def ahead(step: str, leads: Iterable[int] = (1,)) -> str:
    """Such as "one day ahead", or "1, 2 and 5 to 9 days ahead"."""
    (size, unit), leads = _size_and_unit(step), list(leads)
    if len(leads) == 1:
        return f"{duration(step, leads[0])} ahead"
    parts = []
    for _, pairs in itertools.groupby(enumerate(leads), key=lambda pair: pair[1] - pair[0]):
        run = [str(size * lead) for _, lead in pairs]
        parts += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return f"{joined_with_and(parts)} {unit}s ahead"


def time_unit(step: str) -> str:
    """For a count of steps on an axis or in a column: "days", or "× 6 hours"."""
    size, unit = _size_and_unit(step)
    return f"{unit}s" if size == 1 else f"× {size} {unit}s"


def with_plain_dates(text: str, step: str, *, short: bool = False) -> str:
    """Its ISO dates no finer than the step: the month "2000-05-01" becomes "May 2000", or "2000-05" if `short`."""
    unit = _size_and_unit(step)[1]

    def plain(found: re.Match[str]) -> str:
        on, year, month, day, time, seconds = found.groups("")
        if time:
            return f"{on}{year}-{month}-{day} {time}{'' if seconds == ':00' else seconds}"
        if unit not in ("month", "year") or day != "01" or not "01" <= month <= "12":
            return found[0]
        name = f"{year}-{month}" if short else f"{calendar.month_name[int(month)]} {year}"
        return ("in " if on else "") + (year if unit == "year" and month == "01" else name)

    return _DATE.sub(plain, text)


def password_before_host(url: str) -> str:
    found = _BEFORE_HOST.match(_OPTION.sub(r"\1", url))
    return found[2] if found else ""


def without_password(url: str) -> str:
    """For messages and files. It works on malformed URLs too, and on a password in the query."""
    return _BEFORE_HOST.sub(r"\1@", _OPTION.sub(r"\1", url))


def without_secrets(text: str, url: str) -> str:
    """`text`, such as a driver's error, with every password of `url` masked."""
    for secret in filter(None, [password_before_host(url), *(found[2] for found in _OPTION.finditer(url))]):
        text = text.replace(secret, "***").replace(unquote(secret), "***")
    return text
