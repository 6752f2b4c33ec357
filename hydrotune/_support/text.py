"""Numbers and lists as people read them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any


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
