"""Options that several commands share."""

import tomllib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from hydrotune._support.files import JsonObject
from hydrotune.errors import InputError

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

    from hydrotune.series import Record


def _not_an_option(_: object, value: str | tuple[str, ...] | None) -> None:
    """Allowing "-" for standard input would also let a misspelt option through as a file's name."""
    for name in [value] if isinstance(value, str) else value or ():
        if name.startswith("-") and name != "-":
            raise InputError(f"{name} is not a known option here.")


_FILE_OR_DASH = Parameter(allow_leading_hyphen=True, validator=_not_an_option)
Data = Annotated[str, _FILE_OR_DASH, Parameter(help="A gauge record's file, - for standard input, or example.")]
OptionalData = Annotated[str | None, _FILE_OR_DASH]
Json = Annotated[bool, Parameter(help="Print one JSON document.")]
Jobs = Annotated[int, Parameter(help="Worker processes for several gauges. Default: every core.")]


@Parameter(name="*", group="Reading the data")
@dataclass(frozen=True, kw_only=True)
class Layout:
    """What a file may leave open."""

    column: Annotated[str | None, Parameter(help="The flow's column, by name or position.")] = None
    where: Annotated[list[str] | None, Parameter(help="COLUMN=VALUE keeps one station's rows. May be repeated.")] = None
    sheet: Annotated[str | None, Parameter(help="A workbook's sheet.")] = None
    resample: Annotated[str | None, Parameter(help="Average to a longer step, such as monthly.")] = None
    step: Annotated[str | None, Parameter(help="daily, monthly, ...: with --start, for numbers without dates.")] = None
    start: Annotated[str | None, Parameter(help="The first date.")] = None
    date_order: Annotated[str | None, Parameter(help="day-first, month-first or year-first.")] = None
    decimal: Annotated[str | None, Parameter(help="The decimal mark: . or ,")] = None
    unit: Annotated[str | None, Parameter(help="The flow's unit in this file, such as m3/s or cfs.")] = None
    encoding: Annotated[str | None, Parameter(help="Such as gbk.")] = None
    drivers_from: Annotated[
        list[str] | None, Parameter(help="A file whose columns join the drivers by date. May be repeated.")
    ] = None
    outlooks: Annotated[
        str | None, Parameter(help="A file of weather forecasts, with the columns issued, date and the known drivers.")
    ] = None


@Parameter(name="*", group="Reading the data")
@dataclass(frozen=True, kw_only=True)
class Reading(Layout):
    drivers: Annotated[str | None, Parameter(help="Other columns to use as inputs, such as precip,tmean; or all.")] = (
        None
    )

    known: Annotated[
        str | None, Parameter(help="Drivers whose coming values you will supply, such as precip,tmean.")
    ] = None

    def read(self, data: str) -> "Record":
        from hydrotune.readers import read_series

        return read_series(data, **given(self))


@Parameter(name="*", group="What to forecast")
@dataclass(frozen=True, kw_only=True)
class Forecasting:
    levels: Annotated[str | None, Parameter(help="Further intervals, such as 80,95.")] = None
    exceed: Annotated[
        str | None, Parameter(help="Flows, such as 500,800, whose chance of being exceeded is wanted.")
    ] = None
    below: Annotated[str | None, Parameter(help="The same for falling below.")] = None
    total: Annotated[str | None, Parameter(help="FIRST:LAST, such as 1:4: the volume over those leads.")] = None
    traces: Annotated[int | None, Parameter(help="So many equally likely paths.")] = None
    seed: Annotated[int | None, Parameter(help="Of the traces, and of what comes from them. Default: 0.")] = None
    as_of: Annotated[
        str | None, Parameter(help="The last date observed, if the gauge is down. Later rows are coming weather.")
    ] = None
    out: Annotated[Path | None, Parameter(help="A .csv, .json or .nc file to write.")] = None


@Parameter(name="*", group="Workers and storage")
@dataclass(frozen=True, kw_only=True)
class Workers:
    jobs: Annotated[int | None, Parameter(help="Worker processes. Default: every core.")] = None
    devices: Annotated[str | None, Parameter(help="Slots to run on, such as cpu:2,cuda:0,cuda:1.")] = None
    cluster: Annotated[str | None, Parameter(help="A Dask scheduler's address, such as tcp://host:8786.")] = None
    timeout: Annotated[float | None, Parameter(help="Seconds after which a trial is killed.")] = None
    storage: Annotated[str | None, Parameter(help="An Optuna database URL for the trials.")] = None

    def arguments(self) -> JsonObject:
        return {"jobs": -1} | given(self)


@Parameter(name="*", group="Tuning")
@dataclass(frozen=True, kw_only=True)
class Tuning:
    lead: Annotated[int | None, Parameter(help="Forecast 1 to this many steps ahead.")] = None
    test: Annotated[str | None, Parameter(help="The test period, as a share or a first date. Default: 0.2.")] = None
    quick: Annotated[bool, Parameter(help="Shrink budgets, epochs and folds.")] = False
    algo: Annotated[str | None, Parameter(help="The optimizer for every stage.")] = None
    budget: Annotated[int | None, Parameter(help="Evaluations for each stage.")] = None
    pruner: Annotated[str | None, Parameter(help="median or halving, to end hopeless trials early; or none.")] = None
    seed: Annotated[int | None, Parameter(help="Makes the run repeatable. Default: drawn and recorded.")] = None
    set: Annotated[list[str] | None, Parameter(help="KEY=VALUE fixes a setting, such as modes=6. May be repeated.")] = (
        None
    )
    keep_suspects: Annotated[bool, Parameter(help="Use the values that look like errors.")] = False
    ignore_break: Annotated[bool, Parameter(help="Also train on what precedes a change of regime.")] = False
    overwrite: Annotated[bool, Parameter(help="Replace the run that --out holds.")] = False

    def arguments(self) -> JsonObject:
        options = given(self)
        return {"params": parse_assignments("--set", options.pop("set", None)), **options}


def given(options: "DataclassInstance") -> JsonObject:
    """The options of a group that the user set."""
    return {name: value for name, value in asdict(options).items() if value is not None}


def as_flags(options: "DataclassInstance | None") -> dict[str, object]:
    """The same, by the names that the user typed."""
    return {} if options is None else {f"--{name.replace('_', '-')}": value for name, value in given(options).items()}


def parse_assignments(flag: str, assignments: Sequence[str] | None) -> JsonObject:
    """KEY=VALUE pairs. A value is read as in TOML, and as text if it is not valid there."""
    parsed = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"{flag} takes KEY=VALUE, not {assignment!r}.")
        try:
            parsed[key] = tomllib.loads(f"value = {text.lower() if text in ('True', 'False') else text}")["value"]
        except tomllib.TOMLDecodeError:
            try:
                parsed[key] = float(text)  # such as .5
            except ValueError:
                parsed[key] = text
    return parsed


def options_by_algo(assignments: Sequence[str] | None) -> dict[str, JsonObject]:
    """From --option ALGO.KEY=VALUE."""
    options: dict[str, JsonObject] = {}
    for key, value in parse_assignments("--option", assignments).items():
        algo, dot, name = key.rpartition(".")
        if not dot:
            raise InputError(f"Say whose option {key} is, like --option sparrow.{key}={value}.")
        options.setdefault(algo, {})[name] = value
    return options
