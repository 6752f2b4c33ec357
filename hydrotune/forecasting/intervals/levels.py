"""The levels of intervals, as users write them."""

import re
from collections.abc import Iterable, Sequence

from hydrotune._support.checks import real_number
from hydrotune.errors import InputError

DEFAULT_LEVEL = 90.0
#: A list, one number, or text such as "80,95".
Numbers = str | float | Iterable[float] | None


def numbers_from(name: str, given: Numbers) -> list[float]:
    if given is None:
        return []
    if isinstance(given, str):
        if re.search(r"\d,0\d\d", given):
            raise InputError(
                f"In {name}, a comma parts one number from the next. Write {given!r} without thousands marks."
            )
        try:
            given = [float(part.strip(" %")) for part in given.split(",")]
        except ValueError:
            raise InputError(f"{name} must be numbers with commas between them, not {given!r}.") from None
    numbers = given if isinstance(given, Iterable) else [given]
    return [real_number(name, number) for number in numbers]


def with_levels(standing: Sequence[float], extra: Numbers) -> tuple[float, ...]:
    """Levels in percent. One under 1 is taken as a share."""
    added = [round(100 * level, 9) if 0 < level < 1 else level for level in numbers_from("levels", extra)]
    if not all(0 < level < 100 for level in added):
        raise InputError(f"levels must lie between 0 and 100 percent, such as 80,95, not {extra!r}.")
    return tuple(dict.fromkeys([*standing, *added]))
