"""Tables with a column for each day of the month, or for each hour of the day."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from hydrotune.readers import vocabulary
from hydrotune.readers.context import ReadingContext, Row, Sheet, cell_at, sample, text_of
from hydrotune.readers.date_columns import PREAMBLE, DateColumns, find_date_columns, in_calendar_years
from hydrotune.readers.missing_codes import is_filler
from hydrotune.readers.numbers import is_number
from hydrotune.readers.stamps import Stamp, day_text
from hydrotune.readers.wide import parts

_NUMBERED = re.compile(r"(\D*)(\d\d?)(?:st|nd|rd|th)?((?::00){0,2}\D*(?:3\D*)?)")
#: By row, the year and the month.
_Months = dict[int, tuple[int, int]]
_DAYS = range(1, 32)
_DAY_STEM = re.compile(r".*\b(d|day|dia|tag|jour|giorno|dag)\b.*|[日일].*")
_HOUR_STEM = re.compile(r"|(00 ?)+(h|uhr)?|.*\b(h|he|hr|hour|hora|heure|stunde|uhr)\b.*|[時时点시].*")


@dataclass(frozen=True)
class _Run:
    """Columns such as Flow01 to Flow31."""

    #: The name without its number.
    stem: str
    #: By number.
    positions: dict[int, int]


@dataclass(frozen=True)
class _Header:
    #: Its row, or -1 if the table has none.
    at: int
    cells: Row
    #: Without those of flags.
    runs: list[_Run]

    @property
    def first(self) -> int:
        """The columns before this one say which date and station a row is for."""
        return min(min(run.positions.values()) for run in self.runs)


def unfold_days_across(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    header = _numbered_header(sheet, [_DAYS]) or _unnamed_days(sheet)
    if header is None:
        return None
    indices = _value_rows(sheet, header)
    dates = _leading_dates(sheet, header, indices)
    if dates is None:
        months, columns = _from_titles(sheet, header, indices, reading)
    else:
        months, columns = _from_dates(sheet, dates, indices, reading), dates.columns
    if not months or not _are_days(sheet, header, months, reading) or _is_read_as_it_stands(header, "day", reading):
        return None

    kept = [position for position in range(header.first) if position not in columns]
    long = parts.LongTable(sheet, header.at, header.cells, kept, [run.stem for run in header.runs])
    for index in indices:
        row, line = sheet.rows[index], sheet.lines[index]
        if index not in months:
            label = " ".join(text_of(row[position]) for position in columns)
            if vocabulary.is_summary(label):
                continue
            raise reading.unreadable("date", label, line)
        year, month = months[index]
        length = parts.days_in(year, month)
        if sheet.delimiter == " " and len(row) <= header.runs[0].positions[length] and index != indices[-1]:
            raise reading.absent_value(line)
        long.check_width(index, reading)
        for day in _DAYS:
            cells = [cell_at(row, run.positions[day]) for run in header.runs]
            if day <= length:
                long.add(index, day_text(Stamp(year, month, day)), cells)
            else:
                parts.require_filler(cells[0], year, month, day, line, reading)
    reading.remark("Unfolded a table with a column for each day of the month.")
    return long.sheet()


def _unnamed_days(sheet: Sheet) -> _Header | None:
    """Without a header, the days can only be the last 31 columns."""
    first = max(map(len, sample(sheet.rows)), default=0) - len(_DAYS)
    if sheet.headed or not 0 < first <= 6:
        return None
    if any(sum(not is_number(cell) and cell != "" for cell in row) > len(_DAYS) for row in sheet.rows[:PREAMBLE]):
        return None
    return _Header(-1, [], [_Run("", {day: first + day - 1 for day in _DAYS})])


def _are_days(sheet: Sheet, header: _Header, months: _Months, reading: ReadingContext) -> bool:
    """They might be 31 gauges, but those would have values on the 30th of February too."""
    run = header.runs[0]
    if _DAY_STEM.fullmatch(vocabulary.folded(run.stem)):
        return True
    absent_days = [
        cell_at(sheet.rows[index], run.positions[day])
        for index, month in months.items()
        for day in _DAYS[parts.days_in(*month) :]
    ]
    if not absent_days:
        is_named = header.at >= 0 and (not run.stem or vocabulary.is_plain(run.stem))
        return is_named or (reading.hints.source_step == "daily" and header.at >= 0)
    in_long_months = [
        cell_at(sheet.rows[index], run.positions[31]) for index, month in months.items() if parts.days_in(*month) == 31
    ]
    is_dead_gauge = len(absent_days) > 14 and not any(map(is_number, in_long_months))
    return sum(map(is_filler, absent_days)) > 0.9 * len(absent_days) and not is_dead_gauge


def _from_dates(sheet: Sheet, dates: DateColumns, indices: list[int], reading: ReadingContext) -> _Months:
    """Empty unless each row is a month."""
    stamps = {index: stamp for index in indices if (stamp := dates.stamp(sheet.rows[index]))}
    is_day_first = _is_day_first([stamp for stamp in stamps.values() if not stamp.ordered], reading)
    ordered = [
        s if s.ordered else Stamp(s.c, s.b, s.a) if is_day_first else Stamp(s.c, s.a, s.b) for s in stamps.values()
    ]
    if not stamps or len({stamp[:3] for stamp in ordered}) > 1.2 * len({stamp[:2] for stamp in ordered}):
        return {}
    if dates.part_names:
        ordered, _ = in_calendar_years([stamp._replace(c=1) for stamp in ordered], dates.part_names, {}, reading)
    return {index: (stamp.a, stamp.b) for index, stamp in zip(stamps, ordered, strict=True) if 1 <= stamp.b <= 12}


def _is_day_first(stamps: list[Stamp], reading: ReadingContext) -> bool:
    """A month is dated by its first day, or by one that no month could be."""
    if reading.options.date_order is not None:
        return reading.options.date_order == "day-first"
    return sum(s.a == 1 or s.a > 12 for s in stamps) >= sum(s.b == 1 or s.b > 12 for s in stamps)


def _from_titles(
    sheet: Sheet, header: _Header, indices: list[int], reading: ReadingContext
) -> tuple[_Months, tuple[int, ...]]:
    """For rows that name only their month, under a line with the year. Also returns the months' column."""
    counts = [sum(bool(parts.month_of(sheet.rows[i][column])) for i in indices) for column in range(header.first)]
    if header.at < 0 or max(counts) <= len(indices) / 2:
        return {}, ()
    column = counts.index(max(counts))
    months: _Months = {}
    year: int | None = None
    last_month, last_index = 0, -1
    for index in indices:
        if (month := parts.month_of(sheet.rows[index][column])) is None:
            continue
        titles = sheet.rows[last_index + 1 : index]
        if year is None or month < last_month or parts.year_in_titles(titles) is not None:
            year = parts.year_of_block(titles, year, 1, sheet.lines[index], reading)
        months[index] = year, month
        last_month, last_index = month, index
    return months, (column,)


def unfold_hours_across(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    header = _numbered_header(sheet, [range(24), range(1, 25)])
    if header is None:
        return None
    indices = _value_rows(sheet, header)
    dates = _leading_dates(sheet, header, indices)
    if dates is None:
        return None
    stamps = [dates.stamp(sheet.rows[index]) for index in indices]
    days = {stamp[:3] for stamp in stamps if stamp}
    has_times = len({stamp.seconds for stamp in stamps if stamp}) > 1
    is_monthly = len(days) > 1 and any(all(day[part] == 1 for day in days) for part in (0, 2))
    expected = "hourly" in (reading.options.step, reading.hints.source_step)
    if has_times or (is_monthly and not expected) or not _are_hours(header, sheet, reading, are_expected=expected):
        return None

    kept = [position for position in range(header.first) if position not in dates.columns]
    long = parts.LongTable(sheet, header.at, header.cells, kept, [run.stem for run in header.runs])
    last = max(header.runs[0].positions.values())
    for index, stamp in zip(indices, stamps, strict=True):
        row = sheet.rows[index]
        if stamp is None:
            if vocabulary.is_summary(dates.text(row)):
                continue
            raise reading.unreadable("date", dates.text(row), sheet.lines[index])
        if sheet.delimiter == " " and len(row) <= last and index != indices[-1]:
            raise reading.absent_value(sheet.lines[index])
        long.check_width(index, reading)
        day = day_text(stamp, dotted="." in dates.text(row))
        for hour in header.runs[0].positions:
            long.add(index, f"{day} {hour:02d}:00", [cell_at(row, run.positions[hour]) for run in header.runs])
    reading.remark("Unfolded a table with a column for each hour.")
    return long.sheet()


def _are_hours(header: _Header, sheet: Sheet, reading: ReadingContext, *, are_expected: bool) -> bool:
    """They might be 24 gauges, or the members of an ensemble."""
    stem = header.runs[0].stem
    is_evident = are_expected or _HOUR_STEM.fullmatch(vocabulary.folded(stem))
    if not (is_evident or vocabulary.is_plain(stem)) or _is_read_as_it_stands(header, "hour", reading):
        return False
    if not is_evident:
        raise reading.error(
            "its 24 numbered columns may be the hours of each day, or 24 series. Pass --step hourly, or choose a "
            f"series, like --column {header.cells[header.first]!r}.",
            sheet.lines[header.at],
        )
    return True


def _value_rows(sheet: Sheet, header: _Header) -> list[int]:
    """Not titles, and not the header where it is repeated."""
    repeated = sheet.rows[header.at] if header.at >= 0 else None
    return [
        index
        for index in range(header.at + 1, len(sheet.rows))
        if sheet.rows[index] != repeated and any(map(is_number, sheet.rows[index][header.first :]))
    ]


def _leading_dates(sheet: Sheet, header: _Header, indices: list[int]) -> DateColumns | None:
    def leading(row: Row) -> Row:
        # One value stays, since the last column is never taken for a part of the date.
        return [*(cell_at(row, position) for position in range(header.first)), 0.5]

    names = header.cells[: header.first]
    return find_date_columns([names, *(leading(sheet.rows[index]) for index in indices)], numeric=True)


def _numbered_header(sheet: Sheet, counts: Sequence[range]) -> _Header | None:
    """The header whose names count through one of `counts`, in any order and whatever lies between them."""
    for index, row in parts.wide_rows(sheet.rows, min(map(len, counts))):
        numbered: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for position, cell in enumerate(row):
            if found := _NUMBERED.fullmatch(text_of(cell)):
                numbered[f"{found[1]}{found[3]}".strip(" _.")].append((int(found[2]), position))
        runs = [
            _Run(stem, dict(pairs))
            for stem, pairs in numbered.items()
            if not vocabulary.is_flag(stem) and sorted(n for n, _ in pairs) in map(list, counts)
        ]
        if not runs:
            continue
        cells: Row = [text_of(row[0]).lstrip("#%/! "), *row[1:]]
        if _Header(index, cells, runs).first > 0:
            return _Header(index, cells, runs)
        # The date's column has no name, and between spaces no cell either.
        runs = [_Run(run.stem, {number: at + 1 for number, at in run.positions.items()}) for run in runs]
        return _Header(index, ["", *cells], runs)
    return None


def _is_read_as_it_stands(header: _Header, part: str, reading: ReadingContext) -> bool:
    """Whether a column of the table itself is asked for, such as the month's mean, or one of 24 gauges."""
    asked = str(reading.options.column or reading.hints.column or "")
    names = [vocabulary.folded(text_of(cell)) for cell in header.cells]
    if asked == "all" or "," in asked:
        return True
    if asked and vocabulary.folded(asked) in names:
        position = names.index(vocabulary.folded(asked))
    elif found := re.fullmatch(r"(?:column )?([1-9]\d?)", asked):
        position = int(found[1]) - 1
    else:
        return False
    if any(position in run.positions.values() for run in header.runs):
        reading.remark(f"Read only {asked!r}. If there is a column for each {part}, leave out --column to read all.")
    return True
