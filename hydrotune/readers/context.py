"""What one reading is told, what it decides and says, and the limits that it keeps to."""

import re
import shlex
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypedDict, cast

from hydrotune._support.checks import refuse_unknown
from hydrotune._support.text import first_few
from hydrotune.errors import InputError
from hydrotune.options import ReadKeywords, only
from hydrotune.series.record import Record
from hydrotune.series.step import Step

#: For each way of writing a date, where its year, month and day stand.
DATE_ORDERS = {"day-first": [2, 1, 0], "month-first": [2, 0, 1], "year-first": [0, 1, 2]}
MOST_BYTES = 250_000_000
MOST_STEPS = 5_000_000
_MOST_COLUMNS = 20_000
_MOST_CELLS = 50_000_000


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


class Hints(Decisions, total=False):
    """How a model's training file was read. These settle only what a newer file leaves open."""

    column: str
    #: There only if the data are for a model, which needs exactly these.
    drivers: tuple[str, ...]
    last_year: int
    #: Whether the model's steps lie between whole minutes.
    has_odd_seconds: bool


def hints_of(earlier: Record) -> Hints:
    return {
        "column": earlier.column,
        "drivers": tuple(earlier.drivers),
        "last_year": int(earlier.label(len(earlier) - 1)[:4]),
        "has_odd_seconds": bool(earlier.start != earlier.start.astype("M8[m]")),
        "source_step": earlier.step,
        **cast(Decisions, earlier.read_options),
    }


def checked_options(options: Mapping[str, object]) -> ReadKeywords:
    """Those that are given, with each step under its usual name."""
    refuse_unknown("reading option", options, ReadKeywords.__annotations__)
    given = only(ReadKeywords, options)
    given |= {name: Step.named(str(given[name]).lower()).name for name in ("step", "resample") if name in given}
    for name, choices in {"date_order": list(DATE_ORDERS), "decimal": [".", ","]}.items():
        if name in given:
            refuse_unknown(name.replace("_", " "), [given[name]], choices)
    return cast(ReadKeywords, given)


@dataclass
class ReadingContext:
    name: str
    #: These bind. One that is absent leaves its question to the file.
    options: ReadKeywords
    hints: Hints
    #: What was decided, to become the hints of a later reading.
    decided: Decisions = field(default_factory=Decisions)
    remarks: list[str] = field(default_factory=list)
    #: What an error calls a row, where the source has no lines.
    row_noun: str = "line"

    @property
    def is_for_model(self) -> bool:
        return "drivers" in self.hints

    @property
    def expected_step(self) -> str:
        return self.options.get("step") or self.hints.get("source_step", "")

    @property
    def start_year(self) -> int | None:
        digits = str(self.options.get("start"))[:4]
        return int(digits) if digits.isdigit() else None

    @property
    def start_month(self) -> int | None:
        found = re.match(r"\d{4}[-/](\d\d?)", str(self.options.get("start")))
        return int(found[1]) if found else None

    def error(self, problem: str, line: int | None = None, kind: type[InputError] = InputError) -> InputError:
        place = self.name if line is None else f"{self.name}, {self.row_noun} {line}"
        return kind(f"{place}: {problem}")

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

    def absent_value(self, line: int) -> InputError:
        return self.error("a value is absent, and spaces cannot show which. Write NA in its place.", line)

    def unreadable(self, what: str, cell: object, line: int) -> InputError:
        """`what` dates the row, such as its year."""
        return self.error(f"cannot read the {what} {cell!r}. Correct or remove the row.", line)

    def asked_selections(self) -> dict[str, str]:
        """The option `where`, as a value for each column's name."""
        where = self.options.get("where")
        if where is None or isinstance(where, Mapping):
            return {name: str(value) for name, value in (where or {}).items()}
        pairs = [text.partition("=") for text in ([where] if isinstance(where, str) else where)]
        if not all(equals for _, equals, _ in pairs):
            raise self.error("--where takes COLUMN=VALUE.")
        return {name.strip(): value.strip() for name, _, value in pairs}

    def selections(self) -> dict[str, str]:
        """Those asked for, and those made in a model's training file."""
        return {**self.hints.get("where", {}), **self.asked_selections()}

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


def listed(names: Iterable[object], most: int = 8) -> str:
    return first_few([repr(name) for name in names], most)


def names_in(given: str | Sequence[str] | None, columns: Sequence[str]) -> list[str]:
    """A list, or text with commas between the names. A column's own name may hold a comma."""
    if isinstance(given, str):
        return [given] if given in columns else [name.strip() for name in given.split(",")]
    return [str(name) for name in given or ()]
