"""What a reading is told beforehand, and what it passes on to a later one."""

import functools
import re
import shlex
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import Any, TypedDict, TypeVar

from hydrotune._support.checks import refuse_unknown
from hydrotune._support.text import first_few
from hydrotune.errors import InputError
from hydrotune.series.record import Record
from hydrotune.series.step import Step

#: For each way of writing a date, where its year, month and day stand.
DATE_ORDERS = {"day-first": [2, 1, 0], "month-first": [2, 0, 1], "year-first": [0, 1, 2]}
Where = Mapping[str, object] | Sequence[str] | str


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The options of `read_series`, which bind. None leaves a question to the file."""

    column: str | int | None = None
    drivers: str | Sequence[str] | None = None
    where: Where | None = None
    sheet: str | int | None = None
    step: str | None = None
    start: object = None
    resample: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    known: str | Sequence[str] | None = None
    outlooks: object = None
    drivers_from: object = None
    unit: str | None = None

    def __post_init__(self) -> None:
        for option in ("step", "resample"):
            if (step := getattr(self, option)) is not None:
                object.__setattr__(self, option, Step.named(str(step).lower()).name)
        if self.date_order is not None:
            refuse_unknown("date order", [self.date_order], DATE_ORDERS)
        if self.decimal is not None:
            refuse_unknown("decimal", [self.decimal], [".", ","])

    @classmethod
    def from_mapping(cls, options: Mapping[str, Any]) -> "ReadOptions":
        refuse_unknown("reading option", options, [option.name for option in fields(cls)])
        return cls(**options)

    @property
    def start_year(self) -> int | None:
        digits = str(self.start)[:4]
        return int(digits) if digits.isdigit() else None

    @property
    def start_month(self) -> int | None:
        found = re.match(r"\d{4}[-/](\d\d?)", str(self.start))
        return int(found[1]) if found else None


class WaterYear(TypedDict):
    """How a file's column of years, under `heading`, differs from the calendar."""

    heading: str
    first_month: int
    #: Whether the file's month 1 is `first_month`.
    counts_months: bool
    #: Whether a year is named after the calendar year in which it ends.
    ends: bool


class Decisions(TypedDict, total=False):
    """What a reading settled. It is saved with a model as `Record.read_options`, so a key is there only if it arose."""

    sheet: str
    encoding: str
    #: Whether a row that runs over New Year is named after the year in which it ends.
    year_ends: bool
    where: dict[str, str]
    decimal: str
    date_order: str
    resample: str
    #: The file's own step, before it was averaged.
    source_step: str
    #: Whether newer data begin within the first period that they were averaged over.
    starts_midway: bool
    #: The drivers that came from other files.
    joined: list[str]
    #: The position of the date, where another column could be taken for it.
    date_column: int
    water_year: WaterYear
    rounded_times: bool
    utc_midnights: bool
    #: The offset from UTC, in seconds, that the times were put in.
    standard_offset: int
    #: By column, those that only its other values show to be codes.
    missing_codes: dict[str, list[float]]
    #: The column that filled the flow's gaps.
    filled_from: str
    #: What the values are, if not flows.
    quantity: str
    station: str
    #: Such as "mean" or "maximum", over each of the file's own steps.
    statistic: str


@dataclass(frozen=True, kw_only=True)
class ReadHints:
    """How a model's training file was read. These settle only what a newer file leaves open."""

    column: str | None = None
    #: None unless the data are for a model, which needs exactly these.
    drivers: tuple[str, ...] | None = None
    last_year: int | None = None
    sheet: str | None = None
    encoding: str | None = None
    year_ends: bool | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    date_order: str | None = None
    resample: str | None = None
    source_step: str | None = None
    joined: Sequence[str] = ()
    date_column: int | None = None
    water_year: WaterYear | None = None
    rounded_times: bool = False
    #: Whether the model's steps lie between whole minutes.
    has_odd_seconds: bool = False
    utc_midnights: bool | None = None
    standard_offset: int | None = None
    missing_codes: Mapping[str, list[float]] = field(default_factory=dict)
    filled_from: str | None = None
    quantity: str | None = None

    @property
    def is_for_model(self) -> bool:
        return self.drivers is not None

    @classmethod
    def from_record(cls, earlier: Record) -> "ReadHints":
        decided: dict[str, Any] = {"source_step": earlier.step, **earlier.read_options}
        return cls(
            column=earlier.column,
            drivers=tuple(earlier.drivers),
            last_year=int(earlier.label(len(earlier) - 1)[:4]),
            has_odd_seconds=bool(earlier.start != earlier.start.astype("M8[m]")),
            **{hint.name: decided[hint.name] for hint in fields(cls) if hint.name in decided},
        )


def names_in(given: str | Sequence[str] | None, columns: Sequence[str]) -> list[str]:
    """A list, or text with commas between the names. A column's own name may hold a comma."""
    if isinstance(given, str):
        return [given] if given in columns else [name.strip() for name in given.split(",")]
    return [str(name) for name in given or ()]


# FOLD What the stages of one reading share.
#: Text as the file has it, or a number from a typed source.
Cell = str | float
Row = list[Cell]
T = TypeVar("T")

COMMENT_MARKS = ("#", "%", "//", "!")
MOST_BYTES = 250_000_000
MOST_STEPS = 5_000_000
_MOST_COLUMNS = 20_000
_MOST_CELLS = 50_000_000
_SPREADSHEET_ERROR = re.compile(r"#(N/?[A-Z]|[A-Z/0]+[!?])")
_ZERO_WIDTH = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\xad"))


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    #: For each row, its line in the file.
    lines: list[int]
    #: " " for any white space, and "" for a source that has cells of its own.
    delimiter: str = ""
    #: Whether the first row is known to be the header.
    headed: bool = False
    #: The lines above the data, but for the header.
    preamble: Sequence[str] = ()
    #: By position, what else the file says of a column, such as its unit in a row under the header.
    captions: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    #: The columns that are known to be no measurements.
    labels: frozenset[int] = frozenset()
    #: By name, for a workbook's other sheets that may continue it, what loads their first so many rows, or all.
    others: Mapping[str, Callable[[int | None], "Sheet"]] = field(default_factory=dict)


@dataclass
class ReadingContext:
    name: str
    options: ReadOptions
    hints: ReadHints = field(default_factory=ReadHints)
    #: What was decided, to become the hints of a later reading.
    decided: Decisions = field(default_factory=Decisions)
    remarks: list[str] = field(default_factory=list)
    #: What an error calls a row, where the source has no lines.
    row_noun: str = "line"

    def error(self, problem: str, line: int | None = None) -> InputError:
        place = self.name if line is None else f"{self.name}, {self.row_noun} {line}"
        return InputError(f"{place}: {problem}")

    @contextmanager
    def blaming(self, problem: str) -> Iterator[None]:
        """Around a library that opens the file, and may raise anything at damage. Its cause goes in the braces."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:
            # What follows the first sentence is advice for the library's own users.
            raise self.error(problem.format(" ".join(str(error).split()).partition(". ")[0])) from error

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)

    def several(self, column: str, values: Sequence[str]) -> InputError:
        choice = shlex.quote(f"{column}={values[0]}")
        choice = choice if choice.startswith("'") else f"'{choice}'"
        return self.error(
            f"it holds several series, told apart by {column!r}: {listed(values)}. Choose one, like --where {choice}."
        )

    def shuffled_months(self) -> InputError:
        return self.error("it seems to have a column for each month. Put those in order, after the years or the days.")

    def absent_value(self, line: int) -> InputError:
        return self.error("a value is absent, and spaces cannot show which. Write NA in its place.", line)

    def unreadable(self, what: str, cell: Cell, line: int) -> InputError:
        """`what` dates the row, such as its year."""
        return self.error(f"cannot read the {what} {cell!r}. Correct or remove the row.", line)

    def asked_selections(self) -> dict[str, str]:
        """The option `where`, as a value for each column's name."""
        where = self.options.where
        if where is None or isinstance(where, Mapping):
            return {name: str(value) for name, value in (where or {}).items()}
        pairs = [text.partition("=") for text in ([where] if isinstance(where, str) else where)]
        if not all(equals for _, equals, _ in pairs):
            raise self.error("--where takes COLUMN=VALUE.")
        return {name.strip(): value.strip() for name, _, value in pairs}

    def selections(self) -> dict[str, str]:
        """Those asked for, and those made in a model's training file."""
        return {**self.hints.where, **self.asked_selections()}

    def limit(self, count: int, most: int, things: str) -> None:
        """Called with a count that was made before anything of that size is built."""
        if count > most:
            raise self.error(f"it is over the size limit of {most:,} {things}. Keep only the gauge that you need.")

    def limit_table(self, rows: int, columns: int, size: int = MOST_BYTES) -> None:
        """A format that stores no empty cells could span any number of them, but its real ones take some of its `size`."""
        self.limit(rows, MOST_STEPS, "rows")
        self.limit(columns, _MOST_COLUMNS, "columns")
        most = min(_MOST_CELLS, 50_000 + 50 * size)
        self.limit(rows * columns, most, f"cells, with {rows:,} rows of {columns:,} columns, even if most are empty")

    def limit_repeats(self, content: bytes) -> None:
        """No record says the same over and over, and that is how a small archive comes to hold a huge file."""
        end = len(content.rstrip(b",; \t\r\n\x00"))  # a spreadsheet may add a million empty rows
        piece = content[end // 2 : end // 2 + 4000]
        if end > 500_000 and content.count(piece, 0, end) * len(piece) > 0.75 * end:
            raise self.error("it is one piece of text repeated, over the size limit of 500 kB for that. Check it.")


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if cell.is_integer() else repr(cell)


def label_of(cell: Cell) -> str:
    """With plain single spaces, since a non-breaking or zero-width one cannot be seen."""
    return " ".join(text_of(cell).translate(_ZERO_WIDTH).split())


def code_of(cell: Cell) -> str:
    """A whole number without the ".0" that pandas gives it in a column with gaps. Other text is as it was."""
    text = text_of(cell)
    return text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text


@functools.lru_cache(4096)
def label_key(cell: Cell) -> str:
    """Equal for all spellings of one label. A spreadsheet drops the leading zeros of a station's number."""
    return unicodedata.normalize("NFKC", code_of(label_of(cell))).lower().lstrip("0")


def same_label(cell: Cell, wanted: object) -> bool:
    return label_key(cell) == label_key(str(wanted))


def line_of(row: Row, delimiter: str) -> str:
    """A row of a preamble as text."""
    return (" " if delimiter == " " else ", ").join(text_of(cell) for cell in row if cell != "")


def preamble_of(rows: Iterable[Row], delimiter: str) -> list[str]:
    return [line_of(row, delimiter) for row in rows if not is_blank(row)]


def values_for(is_key: Callable[[str], bool], preamble: Iterable[str]) -> list[str]:
    """What lines such as "Station: 0143" or "station, id, 0143" give for the keys that are wanted."""
    pairs = (re.fullmatch(r"([^:=]+)(?:[:=],?|,)\s*(\S.*)", line) for line in preamble)
    return [pair[2] for pair in pairs if pair and is_key(pair[1])]


def is_blank(row: Row) -> bool:
    return row.count("") == len(row)


def is_comment(row: Row) -> bool:
    """A spreadsheet's #N/A is none."""
    return isinstance(row[0], str) and row[0].startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.fullmatch(row[0])


def cell_at(row: Row, column: int) -> Cell:
    return row[column] if column < len(row) else ""


def sample(rows: list[T], size: int = 150) -> list[T]:
    """A few short runs from all over, so that neither a preamble nor a footer dominates."""
    if len(rows) <= size:
        return rows
    run = size // 5
    return [row for part in range(5) for row in rows[(len(rows) - run) * (2 * part + 1) // 10 :][:run]]


def listed(names: Iterable[object], most: int = 8) -> str:
    return first_few([repr(name) for name in names], most)
