"""What a reading is told beforehand, and what it passes on to a later one."""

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
        object.__setattr__(self, "step", _step_name(self.step))
        object.__setattr__(self, "resample", _step_name(self.resample))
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
    #: The drivers that came from other files.
    joined: list[str]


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

    @property
    def is_for_model(self) -> bool:
        return self.drivers is not None

    @classmethod
    def from_record(cls, earlier: Record) -> "ReadHints":
        decided = earlier.read_options
        return cls(
            column=earlier.column,
            drivers=tuple(earlier.drivers),
            last_year=int(earlier.label(len(earlier) - 1)[:4]),
            sheet=decided.get("sheet"),
            encoding=decided.get("encoding"),
            year_ends=decided.get("year_ends"),
            where=decided.get("where", {}),
            decimal=decided.get("decimal"),
            date_order=decided.get("date_order"),
            resample=decided.get("resample"),
            source_step=decided.get("source_step", earlier.step),
            joined=decided.get("joined", ()),
        )


def names_in(given: str | Sequence[str] | None, columns: Sequence[str]) -> list[str]:
    """A list, or text with commas between the names. A column's own name may hold a comma."""
    if isinstance(given, str):
        return [given] if given in columns else [name.strip() for name in given.split(",")]
    return [str(name) for name in given or ()]


def _step_name(step: str | None) -> str | None:
    return None if step is None else Step.named(str(step).lower()).name
