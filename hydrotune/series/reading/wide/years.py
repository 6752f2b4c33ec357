"""The year of a wide table's values, from a row's label or from the title above."""

import re
from dataclasses import dataclass

from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.context import ReadingContext, Row, line_of
from hydrotune.series.reading.numbers import is_number

_YEAR = r"1[5-9]\d\d|2\d\d\d"
_LABEL = re.compile(rf"({_YEAR})(?:年|[.,]0+)?(\s*[-/–]\s*(?:\d\d|\d{{4}}))?")
_IN_TEXT = re.compile(r"(?<![\d.])(1[7-9]\d\d|20\d\d)(?!\d|[.,]\d| ?(?:k?m|ft|mi)[²³23]?\b)")
_FULL_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d{4}年\d+月\d+日")
_MARKED = re.compile(rf"(?i)(?:{_YEAR})\s*[年г]|\b(?:year|wy|a[nñ]n?o|ann[ée]e|jahr|rok)\b|^\W*(?:{_YEAR})\W*$")


@dataclass(frozen=True)
class YearLabel:
    year: int
    #: Such as 1979/80, which starts in `year`.
    is_span: bool
    #: The heading or title that it stands under.
    heading: str


def year_label(text: str, heading: str) -> YearLabel | None:
    found = _LABEL.fullmatch(text)
    return found and YearLabel(int(found[1]), bool(found[2]), heading)


def year_in_titles(rows: list[Row]) -> YearLabel | None:
    """From the last line that marks a number as a year, or else the only year that is mentioned."""
    lines = [line_of(row, " ") for row in reversed(rows) if sum(map(is_number, row)) < 4]
    labels = list(filter(None, map(_year_in, lines)))
    marked = [label for label in labels if _MARKED.search(label.heading)]
    if marked:
        return marked[0]
    return labels[0] if len({label.year for label in labels}) == 1 else None


def _year_in(line: str) -> YearLabel | None:
    text = _FULL_DATE.sub(" ", line)
    years = [int(found[1]) for found in _IN_TEXT.finditer(text) if not _numbers_a_station(text[: found.start()])]
    years = list(dict.fromkeys(years))
    if len(years) == 2 and years[1] == years[0] + 1:
        return YearLabel(years[0], True, line)
    if len(years) != 1:
        return None
    return YearLabel(years[0], bool(re.search(rf"{years[0]} ?[-/–] ?{(years[0] + 1) % 100:02d}\b", text)), line)


def _numbers_a_station(before: str) -> bool:
    words = vocabulary.folded(before).split()
    return bool(words) and words[-1] not in ("river", "basin", "catchment") and vocabulary.is_station(words[-1])


def starting_year(label: YearLabel, first_month: int, reading: ReadingContext) -> int:
    """The calendar year of `first_month`, in twelve months with this label. The first label settles it for all."""
    if first_month == 1 or label.is_span:
        return label.year
    if "year_ends" not in reading.decided and reading.options.start_year is not None:
        reading.decided["year_ends"] = reading.options.start_year < label.year
    elif "year_ends" not in reading.decided and re.search(r"water|^wy$", vocabulary.folded(label.heading)):
        reading.decided["year_ends"] = True
        reading.remark("A water year is named after the year in which it ends (--start changes that).")
    ends = reading.decided.get("year_ends", reading.hints.year_ends)
    if ends is None:
        raise reading.error(
            f"its rows run over New Year, so {label.year} may be the year they start or end in. Give the first month: "
            f"--start {label.year}-{first_month:02d} or --start {label.year - 1}-{first_month:02d}."
        )
    return label.year - 1 if ends else label.year


def year_of_block(titles: list[Row], previous: int | None, first_month: int, line: int, reading: ReadingContext) -> int:
    """The year in which a block of rows starts. `previous` is that of the block above."""
    label, start = year_in_titles(titles), reading.options.start_year
    is_overruled = previous is None and first_month == 1 and start is not None
    if label is not None and not is_overruled and not (label.is_span and first_month == 1):
        return starting_year(label, first_month, reading)
    if start is None:
        raise reading.error(
            f"no title says which year this table is for. Give the first month, like --start 1979-{first_month:02d}.",
            line,
        )
    return start if previous is None else previous + 1
