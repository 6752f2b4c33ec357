"""One cell as a date. What only the whole column can decide is left open."""

import datetime
import functools
import math
import re
from collections.abc import Callable
from typing import NamedTuple

from hydrotune.readers.cells import Cell, text_of
from hydrotune.series import vocabulary

ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "AEST": 10, "AEDT": 11} | {
    f"{zone}{kind}T": offset + (kind == "D")
    for zone, offset in {"A": -4, "E": -5, "C": -6, "M": -7, "P": -8, "AK": -9, "H": -10}.items()
    for kind in "SD"
}
TIME = re.compile(
    r"(\d{1,2})(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?|[时点](?:(\d{1,2})分)?)\s*([ap]m)?\s*"
    rf"({'|'.join(ZONES)})?\s*(?:([+-])(\d\d?):?(\d\d)?)?",
    re.IGNORECASE,
)
_ENDS_IN_TIME = re.compile(rf"(?<=[\sT_日]){TIME.pattern}$", re.IGNORECASE)
_IGNORED = re.compile(
    r"(?i)\b(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b|(?<=\d)(st|nd|rd|th)\b|\b(de|of)\b"
)
_EXCEL_EPOCH = datetime.datetime(1899, 12, 30)
_ENGLISH_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WHOLE = re.compile(r"(-?\d{1,19})(?:\.0*)?")
#: Counts from 1970, by how many make a second.
UNIX_KINDS = {f"Unix {prefix}seconds": 1000**power for power, prefix in enumerate(("", "milli", "micro", "nano"))}


class Stamp(NamedTuple):
    """Three numbers: year, month and day when `ordered`, and otherwise as they were written."""

    a: int
    b: int
    c: int
    ordered: bool = True
    seconds: int = 0
    #: From UTC, in seconds.
    offset: int | None = None


def stamp_of(cell: Cell, numeric: str = "") -> Stamp | None:
    """A date that is evidently one; or, with `numeric`, also a number of that kind: see `NUMERIC_KINDS`."""
    text = text_of(cell)
    if numeric and (stamp := NUMERIC_KINDS[numeric](text.replace(",", "."))):
        return stamp
    if len(text) > 60:
        return None
    time = _ENDS_IN_TIME.search(text) if len(text) > 10 else None
    if time is None:
        return _day_of(text)
    day = text[: time.start()].rstrip("T_ ,")
    stamp = _day_of(day) or _compact(day)
    hour, minute, second, chinese_minute, half, zone, sign, offset_hours, offset_minutes = time.groups()
    hours = int(hour)
    if half:
        hours = hours % 12 + (12 if half.lower() == "pm" else 0)
    seconds = 3600 * hours + 60 * int(minute or chinese_minute or 0) + round(float((second or "0").replace(",", ".")))
    offset = 3600 * ZONES[zone.upper()] if zone else None
    if sign:
        offset = int(f"{sign}1") * (3600 * int(offset_hours) + 60 * int(offset_minutes or 0))
    return Stamp(*stamp[:4], seconds, offset) if stamp and seconds <= 86_400 else None


def day_text(stamp: Stamp, *, dotted: bool = False) -> str:
    """Text that `stamp_of` reads as this day, with the same questions left open."""
    if not stamp.ordered:
        return ("." if dotted else "/").join(f"{number:02d}" for number in stamp[:3])
    if stamp.a < 100 and 1 <= stamp.b <= 12:
        return f"{stamp.c} {_ENGLISH_MONTHS[stamp.b - 1]} {stamp.a:02d}"
    return f"{stamp.a}-{stamp.b}-{stamp.c}"


@functools.lru_cache(4096)
def _day_of(text: str) -> Stamp | None:
    if found := re.fullmatch(r"(\d{4})\s*(?:[-/_年M]|-?M)\s*(\d\d?)\s*(?:[-/_月]\s*(?:(\d\d?)\s*[日号]?)?)?", text):
        return Stamp(int(found[1]), int(found[2]), int(found[3] or 1))
    if found := re.fullmatch(r"(\d{4})[.] ?(\d\d?)[.] ?(\d\d?)[.]?", text):
        return Stamp(int(found[1]), int(found[2]), int(found[3]))
    if found := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d\d|\d{4})[.]?", text):
        return Stamp(int(found[1]), int(found[3]), int(found[4]), ordered=False)
    if found := re.fullmatch(r"(\d\d?)[-/](\d{4})", text):
        return Stamp(int(found[2]), int(found[1]), 1)
    if found := re.fullmatch(r"(\d{4})(?:[- ]?Q([1-4])|年)", text):
        return Stamp(int(found[1]), 3 * int(found[2] or 1) - 2, 1)
    if found := re.fullmatch(r"(\d{8})[-/_ T](\d{4}|\d{6})(Z?)", text):
        stamp = _compact(found[1] + found[2])
        return stamp._replace(offset=0) if stamp and found[3] else stamp
    return _with_month_name(text)


def _with_month_name(text: str) -> Stamp | None:
    text = _IGNORED.sub(" ", text)
    words, numbers = re.findall(r"[^\W\d]+", text), re.findall(r"\d+", text)
    month = vocabulary.month_number(words[0]) if len(words) == 1 else None
    if month is None or len(numbers) not in (1, 2) or re.search(r"[^\w\s,./'-]", text):
        return None
    if len(numbers) == 2 and len(numbers[0]) == 4:
        numbers.reverse()
    *day, year = numbers
    if len(year) not in (2, 4) or (day and len(day[0]) > 2):
        return None
    return Stamp(int(year), month, int(day[0]) if day else 1)


def _compact(text: str) -> Stamp | None:
    """197901, 19790131, 1979013106 and so on."""
    found = re.fullmatch(r"(1[5-9]\d\d|2\d\d\d)(0[1-9]|1[0-2])(?:([0-3]\d)T?([0-2]\d)?(\d\d)?(\d\d)?)?", text)
    if found is None:
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in found.groups())
    return Stamp(year, month, day if found[3] else 1, seconds=3600 * hour + 60 * minute + second)


def _dotted(text: str) -> Stamp | None:
    """01.1979, or 1979.01 and its October, which a spreadsheet shortens to 1979.1."""
    if found := re.fullmatch(r"(\d{4})\.(0[1-9]|1[0-2]?)", text):
        return Stamp(int(found[1]), int(found[2].ljust(2, "0")), 1)
    found = re.fullmatch(r"(0?[1-9]|1[0-2])\.(\d{4})", text)
    return found and Stamp(int(found[2]), int(found[1]), 1)


def _year(text: str) -> Stamp | None:
    return Stamp(int(text), 1, 1) if re.fullmatch(r"1[5-9]\d\d|2[01]\d\d", text) else None


def _decimal_year(text: str) -> Stamp | None:
    """R's way with monthly series: 1979, 1979.083, ..., or the middles of the months."""
    if not re.fullmatch(r"(1[5-9]|2[01])\d\d(\.\d+)?", text):
        return None
    return Stamp(int(text[:4]), min(int(float(text) % 1 * 12 + 0.1), 11) + 1, 1)


def _month_and_short_year(text: str) -> Stamp | None:
    found = re.fullmatch(r"(0?[1-9]|1[0-2])[-/](\d\d)", text)
    return found and Stamp(int(found[2]), int(found[1]), 1)


def unix_kind(texts: list[str]) -> str:
    """Which of `UNIX_KINDS` a column of numbers is, if any. Near 1970, no one cell can show that."""
    counts = {abs(int(found[1])) for found in map(_WHOLE.fullmatch, texts) if found}
    step = math.gcd(*counts) if len(counts) > 2 else 1
    high = sorted(counts)[9 * (len(counts) - 1) // 10] if counts else 0  # a mistyped one must not decide
    if high < 1e7 and step % 60:
        return ""
    # A unit is too long if the times would pass the year 2286, or all lie thousands of whole minutes apart.
    return next((kind for kind, size in UNIX_KINDS.items() if high < 1e10 * size and step % (60_000 * size)), "")


def _unix_time(per_second: int, text: str) -> Stamp | None:
    found = _WHOLE.fullmatch(text)
    if found is None or abs(int(found[1])) >= 1e10 * per_second:
        return None
    moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=int(found[1]) // per_second)
    return Stamp(moment.year, moment.month, moment.day, seconds=int(found[1]) // per_second % 86_400, offset=0)


def _serial(text: str) -> Stamp | None:
    if not re.fullmatch(r"\d{1,5}(\.\d*)?", text):
        return None
    # Excel counts a 29 February 1900 that never was.
    moment = _EXCEL_EPOCH + datetime.timedelta(days=float(text) < 61, minutes=round(1440 * float(text)))
    return Stamp(moment.year, moment.month, moment.day, seconds=3600 * moment.hour + 60 * moment.minute)


#: Dates that could also be flows or station numbers, in the order in which they are tried.
NUMERIC_KINDS: dict[str, Callable[[str], Stamp | None]] = {
    "compact": _compact,
    "dotted": _dotted,
    "year": _year,
    "decimal year": _decimal_year,
    "month and year": _month_and_short_year,
    "Excel serial": _serial,
    **{kind: functools.partial(_unix_time, per_second) for kind, per_second in UNIX_KINDS.items()},
}
