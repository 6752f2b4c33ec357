"""What a reading is told beforehand, and what it passes on to a later one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, TypedDict

from hydrotune._support.checks import refuse_unknown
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
