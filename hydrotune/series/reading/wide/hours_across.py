"""Tables with a row for each day and a column for each hour."""

import re

from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.context import ReadingContext, Sheet, cell_at
from hydrotune.series.reading.stamps import day_text
from hydrotune.series.reading.wide.headers import NumberedHeader, is_read_as_it_stands, numbered_header
from hydrotune.series.reading.wide.long_table import LongTable
from hydrotune.series.reading.wide.row_dates import leading_dates, value_rows

_HOUR_STEM = re.compile(r"|(00 ?)+(h|uhr)?|.*\b(h|he|hr|hour|hora|heure|stunde|uhr)\b.*|[時时点시].*")


def unfold_hours_across(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    header = numbered_header(sheet, [range(24), range(1, 25)])
    if header is None:
        return None
    indices = value_rows(sheet, header)
    dates = leading_dates(sheet, header, indices)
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
