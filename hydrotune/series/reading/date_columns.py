"""Which columns hold the date, and how to join them into one."""

import calendar
import datetime
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.context import Row, cell_at, code_of, is_comment, sample, text_of
from hydrotune.series.reading.numbers import is_number
from hydrotune.series.reading.options import ReadHints
from hydrotune.series.reading.stamps import NUMERIC_KINDS, TIME, ZONES, Stamp, day_text, stamp_of
from hydrotune.series.step import DAY, Step

#: How far down a header may lie.
PREAMBLE = 500
_MIDNIGHT = re.compile(r"[T ]0?0:00(:00)?$")
_HHMM = re.compile(r"([01]?\d|2[0-4])?[0-5]?\d")


@dataclass(frozen=True)
class DateColumns:
    columns: tuple[int, ...]
    text: Callable[[Row], str]
    numeric: str = ""
    #: For a date in parts, the heading of each: its year, its month and so on.
    part_names: Mapping[str, str] = field(default_factory=dict)
    #: Whether a few rows could make another column look like the date.
    has_rival: bool = False

    def stamp(self, row: Row) -> Stamp | None:
        return stamp_of(self.text(row), self.numeric)


def find_date_columns(rows: list[Row], *, numeric: bool, hints: ReadHints | None = None) -> DateColumns | None:
    """With `numeric`, plain numbers may be dates too."""
    probe = sample([row for row in rows if any(map(is_number, row)) or any(map(stamp_of, row))])
    if not probe:
        return None
    # A row or two of data would be outnumbered by the lines above them.
    probe = [row for row in probe if not is_comment(row) and not _is_key_and_value(row)] or probe
    head = [row[1:] if row[:1] == ["#"] and len(row) > len(probe[-1]) else row for row in rows[:PREAMBLE]]
    hints = hints or ReadHints()
    return (
        _evident(probe, head, hints)
        or _named_parts(head, probe)
        or _unnamed_parts(probe, hints)
        or (_numeric(probe, head) if numeric else None)
    )


def _is_key_and_value(row: Row) -> bool:
    """Words, and then one number or date. A row of data has both."""
    are_values = [is_number(cell) or stamp_of(cell) is not None for cell in row]
    return row[0] != "" and not are_values[0] and sum(are_values) == 1


def _texts(probe: list[Row], column: int) -> list[str]:
    return [text_of(cell_at(row, column)) for row in probe]


def _mostly(test: Callable[[str], object], texts: list[str]) -> bool:
    return sum(bool(test(text)) for text in texts) >= (0.6 if len(texts) > 20 else 0.34) * len(texts)


def _evident(probe: list[Row], head: list[Row], hints: ReadHints) -> DateColumns | None:
    columns = [j for j in range(max(map(len, probe))) if _mostly(stamp_of, _texts(probe, j))]
    if not columns:
        return None
    # The most varied column, since another may hold the date of the export.
    variety = {j: len(set(filter(stamp_of, _texts(probe, j)))) for j in columns}
    favoured = hints.date_column if hints.date_column in columns else columns[0]
    column = max(columns, key=lambda j: (variety[j] + 2 * (j == favoured and variety[j] > 1), j == favoured))
    return replace(_with_time(_one_column(column), probe, head), has_rival=column != columns[0])


def _with_time(date: DateColumns, probe: list[Row], head: list[Row]) -> DateColumns:
    """Add the columns after the date that hold its time and zone."""
    column = max(date.columns) + 1
    clock = _clock(_texts(probe, column), _texts(head, column))
    if clock is None:
        return date

    def text(row: Row) -> str:
        day, time = date.text(row), clock(text_of(cell_at(row, column)))
        # A workbook's cell of a date has a midnight of its own.
        return f"{_MIDNIGHT.sub('', day) if time[:1].isdigit() else day} {time}".strip()

    joined = replace(date, columns=(*date.columns, column), text=text, numeric="")
    return _with_time(joined, probe, head) if _mostly(stamp_of, [joined.text(row) for row in probe]) else date


def _clock(texts: list[str], above: list[str]) -> Callable[[str], str] | None:
    """What turns a cell of this column into a time or zone, if it holds them. `above` includes its heading."""
    if _mostly(lambda text: TIME.fullmatch(text) or text.upper() in (*ZONES, "AM", "PM"), texts):
        return lambda text: "24:00" if text == "1900-01-01T00:00:00" else text  # as a workbook has it
    is_hour = "hour" in map(vocabulary.date_part, above)
    is_named = is_hour or any(map(vocabulary.names_time, above))
    padded = [text for text in texts if re.fullmatch(r"[0-2]\d[0-5][05]", text)]
    is_padded = "0000" in padded and len(padded) == len(texts) and not any(map(vocabulary.is_station, above))
    if is_padded or (is_named and _mostly(_HHMM.fullmatch, texts) and any(len(t) > 2 and t.isdigit() for t in texts)):
        return lambda text: f"{text.zfill(4)[:2]}:{text.zfill(4)[2:]}" if text.isdigit() else text
    if is_hour and _mostly(str.isdigit, texts):
        return "{}:00".format
    if is_named and _mostly(_is_fraction, texts) and any("." in text for text in texts):
        return _time_of_fraction
    return None


def _is_fraction(text: str) -> bool:
    return bool(re.fullmatch(r"0(\.\d+)?|1", text))


def _time_of_fraction(text: str) -> str:
    """A spreadsheet's time is a fraction of the day."""
    return "{:02d}:{:02d}".format(*divmod(round(1440 * float(text)), 60)) if _is_fraction(text) else text


def _named_parts(head: list[Row], probe: list[Row]) -> DateColumns | None:
    for row in head:
        names = [text_of(cell).lstrip("#% ") for cell in row]
        parts = {}
        # A calendar's year or month wins over a hydrological one, and then the leftmost.
        for part_of in (vocabulary.hydrological_part, vocabulary.date_part):
            for j in reversed(range(len(names))):
                if part := part_of(names[j]):
                    parts[part] = j
        parts = {part: j for part, j in parts.items() if part == "year" or _mostly(_part_number, _texts(probe, j))}
        if "year" in parts and parts.keys() & {"month", "day-of-year"}:
            return _with_time(_joined(parts, names), probe, head)
    return None


def _unnamed_parts(probe: list[Row], hints: ReadHints) -> DateColumns | None:
    width = Counter(map(len, probe)).most_common(1)[0][0]
    # A station's number may look like a year.
    years = [j for j in range(width) if _mostly(_is_year, _texts(probe, j))]
    for year in sorted(years, key=lambda j: j < (hints.date_column or 0)):
        if dates := _parts_around(year, probe, width, hints):
            return replace(dates, has_rival=year != years[0])
    return None


def _is_year(text: str) -> bool:
    return NUMERIC_KINDS["year"](code_of(text)) is not None


def _parts_around(year: int, probe: list[Row], width: int, hints: ReadHints) -> DateColumns | None:
    def holds(column: int, most: int) -> bool:
        return column >= 0 and _mostly(lambda text: 0 < int(_part_number(text) or 0) <= most, _texts(probe, column))

    years = _texts(probe, year)
    if len(probe) > 3 and len(set(years)) > 0.6 * len(years):
        return None
    if holds(year + 1, 12) and width > year + 2:
        parts = {"year": year, "month": year + 1}
        expected = Step.named(hints.source_step).seconds if hints.source_step else 0
        for part, column, most, longest in (("day", year + 2, 31, DAY), ("hour", year + 3, 24, DAY - 1)):
            # A further part is there if the parts so far repeat from row to row, or if a model's step needs it.
            keys = {tuple(cell_at(row, j) for j in parts.values()) for row in probe}
            is_needed = len(keys) <= max(0.6 * len(probe), 1) or 0 < expected <= longest
            is_ruled_out = hints.is_for_model and len(probe) <= 3 and not 0 < expected <= longest
            if holds(column, most) and width > column + 1 and is_needed and not is_ruled_out:
                parts[part] = column
        return _with_time(_joined(parts, []), probe, [])
    if holds(year - 2, 31) and holds(year - 1, 31):
        return _with_time(_side_by_side((year - 2, year - 1, year)), probe, [])
    if holds(year - 1, 12):
        return _joined({"year": year, "month": year - 1}, [])
    return None


def _part_number(text: str) -> str:
    """The digits of 7, 07, 7.0, 7月 or July."""
    found = re.fullmatch(r"(\d+)(?:[.,]0*)?[年月日时]?", text)
    return found[1] if found else str(vocabulary.month_number(text) or "")


def _joined(parts: dict[str, int], names: list[str]) -> DateColumns:
    last_year = ""

    def text(row: Row) -> str:
        nonlocal last_year
        number = {part: _part_number(text_of(cell_at(row, column))) for part, column in parts.items()}
        # A merged or dittoed year stands only in its first row.
        last_year = number["year"] = number["year"] or (last_year if cell_at(row, parts["year"]) == "" else "")
        if not all(number.values()):
            return " ".join(text_of(cell_at(row, column)) for column in parts.values()).strip()
        time = f" {number['hour']}:{int(number.get('minute', 0)):02d}" if "hour" in number else ""
        if "month" not in number:
            ordinal = datetime.date(2000 if calendar.isleap(int(last_year)) else 2001, 1, 1).toordinal()
            day = datetime.date.fromordinal(ordinal + min(int(number["day-of-year"]), 400) - 1)
            in_year = day.toordinal() - ordinal < 366 and day.year < 2002
            month = day.month if in_year else 13  # which is refused later, with its line
            return f"{last_year}-{month}-{day.day}{time}"
        return day_text(Stamp(int(last_year), int(number["month"]), int(number.get("day", 1)))) + time

    part_names = {part: names[column] if names else "" for part, column in parts.items()}
    return DateColumns(tuple(parts.values()), text, part_names=part_names)


def _numeric(probe: list[Row], head: list[Row]) -> DateColumns | None:
    """A column of numbers is the date if it is named so, or if it runs steadily, as no flow does."""
    columns = range(Counter(map(len, probe)).most_common(1)[0][0])
    named = [
        j for j in columns if any(vocabulary.is_date(t) or vocabulary.date_part(t) == "year" for t in _texts(head, j))
    ]
    for column in [*named, *columns] if len(columns) > 1 else []:
        texts = [text.replace(",", ".") for text in _texts(probe, column)]
        parsed = {kind: list(filter(None, map(parse, texts))) for kind, parse in NUMERIC_KINDS.items()}
        # Nearly any number is some Excel serial, so that reading comes last.
        for kind, stamps in sorted(parsed.items(), key=lambda pair: (pair[0] == "Excel serial", -len(pair[1]))):
            rises = Counter(b > a for a, b in pairwise(stamps) if a != b)
            steady = len(stamps) > 5 and max(rises.values(), default=0) >= 0.9 * (len(stamps) - 1)
            counts_rows = kind == "Excel serial" and (
                {"1", "2"} <= set(_texts(head, column)) or max(stamps, default=(0,))[0] <= 1900
            )
            believable = column in named or (steady and (kind != "Excel serial" or min(stamps).a > 1903))
            if stamps and len(stamps) >= 0.8 * len(texts) - 2 and believable and not counts_rows:
                return _with_time(_one_column(column, kind), probe, head)
    return None


def _one_column(column: int, numeric: str = "") -> DateColumns:
    return DateColumns((column,), lambda row: text_of(cell_at(row, column)).rstrip(","), numeric)


def _side_by_side(columns: tuple[int, ...]) -> DateColumns:
    return DateColumns(columns, lambda row: "/".join([code_of(cell_at(row, j)).rstrip(",") for j in columns]))
