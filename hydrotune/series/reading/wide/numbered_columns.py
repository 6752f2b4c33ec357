"""Tables with a column for each day of the month, or for each hour of the day."""

import re
from dataclasses import dataclass

from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.context import ReadingContext, Row, Sheet, cell_at, sample, text_of
from hydrotune.series.reading.date_columns import PREAMBLE, DateColumns, find_date_columns
from hydrotune.series.reading.missing_codes import is_filler
from hydrotune.series.reading.numbers import is_number
from hydrotune.series.reading.stamps import Stamp, day_text
from hydrotune.series.reading.water_years import in_calendar_years
from hydrotune.series.reading.wide.headers import NumberedHeader, Run, is_read_as_it_stands, month_of, numbered_header
from hydrotune.series.reading.wide.long_table import LongTable, days_in, require_filler
from hydrotune.series.reading.wide.years import year_in_titles, year_of_block

_DAYS = range(1, 32)
_DAY_STEM = re.compile(r".*\b(d|day|dia|tag|jour|giorno|dag)\b.*|[日일].*")
_HOUR_STEM = re.compile(r"|(00 ?)+(h|uhr)?|.*\b(h|he|hr|hour|hora|heure|stunde|uhr)\b.*|[時时点시].*")


@dataclass(frozen=True)
class _Months:
    #: By row, the year and the month.
    of_rows: dict[int, tuple[int, int]]
    #: Where they were read from.
    columns: tuple[int, ...]


def unfold_days_across(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    header = numbered_header(sheet, [_DAYS]) or _unnamed_days(sheet)
    if header is None:
        return None
    indices = _value_rows(sheet, header)
    dates = _leading_dates(sheet, header, indices)
    months = (
        _from_titles(sheet, header, indices, reading) if dates is None else _from_dates(sheet, dates, indices, reading)
    )
    if months is None or not _are_days(sheet, header, months, reading) or is_read_as_it_stands(header, "day", reading):
        return None

    kept = [position for position in range(header.first) if position not in months.columns]
    long = LongTable(sheet, header.at, header.cells, kept, [run.stem for run in header.runs])
    for index in indices:
        row, line = sheet.rows[index], sheet.lines[index]
        if index not in months.of_rows:
            label = " ".join(text_of(row[position]) for position in months.columns)
            if vocabulary.is_summary(label):
                continue
            raise reading.unreadable("date", label, line)
        year, month = months.of_rows[index]
        length = days_in(year, month)
        if sheet.delimiter == " " and len(row) <= header.runs[0].positions[length] and index != indices[-1]:
            raise reading.absent_value(line)
        long.check_width(index, reading)
        for day in _DAYS:
            cells = [cell_at(row, run.positions[day]) for run in header.runs]
            if day <= length:
                long.add(index, day_text(Stamp(year, month, day)), cells)
            else:
                require_filler(cells[0], year, month, day, line, reading)
    reading.remark("Unfolded a table with a column for each day of the month.")
    return long.sheet()


def _unnamed_days(sheet: Sheet) -> NumberedHeader | None:
    """Without a header, the days can only be the last 31 columns."""
    first = max(map(len, sample(sheet.rows)), default=0) - len(_DAYS)
    if sheet.headed or not 0 < first <= 6:
        return None
    if any(sum(not is_number(cell) and cell != "" for cell in row) > len(_DAYS) for row in sheet.rows[:PREAMBLE]):
        return None
    return NumberedHeader(-1, [], [Run("", {day: first + day - 1 for day in _DAYS})])


def _are_days(sheet: Sheet, header: NumberedHeader, months: _Months, reading: ReadingContext) -> bool:
    """They might be 31 gauges, but those would have values on the 30th of February too."""
    run = header.runs[0]
    if _DAY_STEM.fullmatch(vocabulary.folded(run.stem)):
        return True
    absent_days = [
        cell_at(sheet.rows[index], run.positions[day])
        for index, month in months.of_rows.items()
        for day in _DAYS[days_in(*month) :]
    ]
    if not absent_days:
        is_named = header.at >= 0 and (not run.stem or vocabulary.is_plain(run.stem))
        return is_named or (reading.hints.source_step == "daily" and header.at >= 0)
    in_long_months = [
        cell_at(sheet.rows[index], run.positions[31])
        for index, month in months.of_rows.items()
        if days_in(*month) == 31
    ]
    is_dead_gauge = len(absent_days) > 14 and not any(map(is_number, in_long_months))
    return sum(map(is_filler, absent_days)) > 0.9 * len(absent_days) and not is_dead_gauge


def _from_dates(sheet: Sheet, dates: DateColumns, indices: list[int], reading: ReadingContext) -> _Months | None:
    """None unless each row is a month."""
    stamps = {index: stamp for index in indices if (stamp := dates.stamp(sheet.rows[index]))}
    is_day_first = _is_day_first([stamp for stamp in stamps.values() if not stamp.ordered], reading)
    ordered = [
        s if s.ordered else Stamp(s.c, s.b, s.a) if is_day_first else Stamp(s.c, s.a, s.b) for s in stamps.values()
    ]
    if not stamps or len({stamp[:3] for stamp in ordered}) > 1.2 * len({stamp[:2] for stamp in ordered}):
        return None
    if dates.part_names:
        ordered = in_calendar_years([stamp._replace(c=1) for stamp in ordered], dates.part_names, {}, reading).stamps
    months = {index: (stamp.a, stamp.b) for index, stamp in zip(stamps, ordered, strict=True) if 1 <= stamp.b <= 12}
    return _Months(months, dates.columns)


def _is_day_first(stamps: list[Stamp], reading: ReadingContext) -> bool:
    """A month is dated by its first day, or by one that no month could be."""
    if reading.options.date_order is not None:
        return reading.options.date_order == "day-first"
    return sum(s.a == 1 or s.a > 12 for s in stamps) >= sum(s.b == 1 or s.b > 12 for s in stamps)


def _from_titles(sheet: Sheet, header: NumberedHeader, indices: list[int], reading: ReadingContext) -> _Months | None:
    """For rows that name only their month, under a line with the year."""
    counts = [sum(bool(month_of(sheet.rows[i][column])) for i in indices) for column in range(header.first)]
    if header.at < 0 or max(counts) <= len(indices) / 2:
        return None
    column = counts.index(max(counts))
    months: dict[int, tuple[int, int]] = {}
    year: int | None = None
    last_month, last_index = 0, -1
    for index in indices:
        if (month := month_of(sheet.rows[index][column])) is None:
            continue
        titles = sheet.rows[last_index + 1 : index]
        if year is None or month < last_month or year_in_titles(titles) is not None:
            year = year_of_block(titles, year, 1, sheet.lines[index], reading)
        months[index] = year, month
        last_month, last_index = month, index
    return _Months(months, (column,))


def unfold_hours_across(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    header = numbered_header(sheet, [range(24), range(1, 25)])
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
    if has_times or (is_monthly and not _expects_hours(reading)) or not _are_hours(header, sheet, reading):
        return None

    kept = [position for position in range(header.first) if position not in dates.columns]
    long = LongTable(sheet, header.at, header.cells, kept, [run.stem for run in header.runs])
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


def _expects_hours(reading: ReadingContext) -> bool:
    return "hourly" in (reading.options.step, reading.hints.source_step)


def _are_hours(header: NumberedHeader, sheet: Sheet, reading: ReadingContext) -> bool:
    """They might be 24 gauges, or the members of an ensemble."""
    stem = header.runs[0].stem
    is_evident = _expects_hours(reading) or _HOUR_STEM.fullmatch(vocabulary.folded(stem))
    if not (is_evident or vocabulary.is_plain(stem)) or is_read_as_it_stands(header, "hour", reading):
        return False
    if not is_evident:
        raise reading.error(
            "its 24 numbered columns may be the hours of each day, or 24 series. Pass --step hourly, or choose a "
            f"series, like --column {header.cells[header.first]!r}.",
            sheet.lines[header.at],
        )
    return True


def _value_rows(sheet: Sheet, header: NumberedHeader) -> list[int]:
    """Not titles, and not the header where it is repeated."""
    repeated = sheet.rows[header.at] if header.at >= 0 else None
    return [
        index
        for index in range(header.at + 1, len(sheet.rows))
        if sheet.rows[index] != repeated and any(map(is_number, sheet.rows[index][header.first :]))
    ]


def _leading_dates(sheet: Sheet, header: NumberedHeader, indices: list[int]) -> DateColumns | None:
    def leading(row: Row) -> Row:
        # One value stays, since the last column is never taken for a part of the date.
        return [*(cell_at(row, position) for position in range(header.first)), 0.5]

    names = header.cells[: header.first]
    return find_date_columns([names, *(leading(sheet.rows[index]) for index in indices)], numeric=True)
