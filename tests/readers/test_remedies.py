"""Whatever a refusal tells the user to do must give the right flows."""

import ast
import gzip
import inspect
import re
import shlex
from dataclasses import dataclass, field

import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from tests.readers.files import (
    DAYS,
    HOURS,
    MONTHS,
    YEAR,
    assert_flows,
    days_across,
    days_by_months,
    flows,
    hours_across,
    hydrological,
    lines,
    opened,
    read,
    sorted_as_text,
    waterml,
    workbook,
    years_by_months,
    zipped,
)
from tests.support import ROOT


@dataclass(frozen=True)
class Refusal:
    content: str | bytes
    #: Words of the message.
    advice: str
    expected: pd.Series
    #: The file once the advice is followed. Without it, the advice's own options are passed.
    mended: str | bytes | None = None
    options: dict = field(default_factory=dict)
    #: The training file, if the content is a model's newer data.
    trained_on: str | None = None
    trained_with: dict = field(default_factory=dict)

    def read(self, content, **options):
        earlier = read(self.trained_on, drivers="all", **self.trained_with) if self.trained_on else None
        return read(content, like=earlier, **self.options | options)

    def message(self):
        with pytest.raises(InputError) as refused:
            self.read(self.content)
        return str(refused.value)


def options_in(advice):
    words = shlex.split(re.sub(r"(?<=--column):", "", advice[advice.index("--") :]))
    return {name[2:].replace("-", "_"): value for name, value in zip(words[::2], words[1::2], strict=True)}


def dated(values, *dates):
    return pd.Series(values, pd.DatetimeIndex(dates))


FEW = DAYS[:8]
GOOD = lines(FEW)
SECOND = f"2011-01-02,{FEW.iloc[1]}"
WITHOUT_SECOND = FEW.mask(FEW.index.day == 2)
TWO = lines(FEW, "{d:%Y-%m-%d},{v},{d.day}.5", "date,Mill Creek,O'Hara")
STATIONS = lines(FEW, "St Mary's,{d:%Y-%m-%d},{v}", "station,date,flow") + lines(2 * FEW, "B,{d:%Y-%m-%d},{v}", "")
UNORDERED = "date,flow\n01/02/2000,1\n01/03/2000,2\n"
THOUSANDS = "2000-01-01\t1,234\n2000-01-02\t2,500\n"
DEKADS = dated([1, 2, 3, 4, 5, 6], *(f"2011-{month}-{day}" for month in (1, 2) for day in (1, 11, 21)))
IRREGULAR = pd.concat([HOURS[:30], HOURS[30:].shift(freq="7min")])
WATER_YEARS = flows(24, "MS", "2010-10-01")
LEAP_YEAR = flows(366, start="2012")
APRIL = flows(30, start="2011-04-01")
FROM_OCTOBER = flows(60, start="2010-10-01")
HYDRO_MONTHS = "water year,hydro month,day,flow\n" + "".join(
    f"2011,{d.month - 9},{d.day},{v}\n" for d, v in FROM_OCTOBER.items()
)
STAGES = lines(FEW, "{d:%Y-%m-%d},stage,{v}", "date,parameter,value")

BY_OPTION = [
    Refusal(TWO, "--column: 'Mill Creek'", FEW),
    Refusal(lines(FEW, header="date,stage"), "--column 'stage'", FEW),
    Refusal(lines(FEW, header="date,South"), "--column 'South'", FEW, trained_on=lines(FEW, header="date,North")),
    Refusal(STAGES, "--column 'value'", FEW, trained_on=GOOD),
    Refusal(STATIONS, """--where 'station=St Mary'"'"'s'""", FEW),
    Refusal(STATIONS.replace("station", "ort").replace("St Mary's", "A"), "--where 'ort=A'", FEW),
    Refusal(waterml(("Streamflow", "cfs", FEW), ("Streamflow", "cfs", 2 * FEW)), "--where 'series=1'", FEW),
    Refusal("1.5\n2.5\n", "--step monthly --start 1979-01", dated([1.5, 2.5], "1979-01", "1979-02")),
    Refusal(lines(FEW[:1]), "--step daily", FEW[:1]),
    Refusal(UNORDERED, "--date-order day-first", dated([1, 2], "2000-02-01", "2000-03-01")),
    Refusal(UNORDERED, "--date-order month-first", dated([1, 2], "2000-01-02", "2000-01-03")),
    Refusal(THOUSANDS, "--decimal .", dated([1234, 2500], "2000-01-01", "2000-01-02")),
    Refusal(THOUSANDS, "--decimal ,", dated([1.234, 2.5], "2000-01-01", "2000-01-02")),
    Refusal(lines(DAYS), "--resample monthly", DAYS.resample("MS").mean(), options={"step": "monthly"}),
    Refusal(lines(DEKADS), "--resample monthly", dated([2, 5], "2011-01", "2011-02")),
    Refusal(lines(IRREGULAR, "{d},{v}"), "--resample daily", HOURS.resample("D").mean()),
    Refusal(
        lines(MONTHS[3:4]), "--step monthly", MONTHS[3:4], trained_on=lines(DAYS), trained_with={"resample": "monthly"}
    ),
    Refusal(years_by_months(WATER_YEARS), "--start 2010-10", WATER_YEARS),
    Refusal(years_by_months(WATER_YEARS), "--start 2011-10", WATER_YEARS.shift(12, freq="MS")),
    Refusal(days_by_months(YEAR, title=""), "--start 1979-01", flows(365, start="1979-01-01")),
    Refusal(hours_across(HOURS, "Q{}"), "--step hourly", HOURS),
    Refusal(hours_across(HOURS, "Q{}"), "--column 'Q0'", HOURS[::24]),
    Refusal(hydrological(APRIL), "--start 2011-04", APRIL, options={"column": 4}),
    Refusal(hydrological(APRIL), "--start 2011-06", flows(30, start="2011-06-01"), options={"column": 4}),
    Refusal(HYDRO_MONTHS, "--start 2010-10", FROM_OCTOBER),
]

SPACED = "date level flow\n2000-01-01 1 2\n2000-01-02 3\n2000-01-03 1 4\n"
WIDE, YEARBOOK, YEARS = days_across(DAYS), days_by_months(YEAR), years_by_months(MONTHS)
WITH_COMMA = WIDE.replace(str(DAYS.iloc[3]), str(DAYS.iloc[3]).replace(".", ","), 1)
BOOK = workbook([["date", "flow"], *([d.to_pydatetime(), v] for d, v in FEW.items())])
JSON = waterml(("Streamflow", "cfs", FEW))

BY_MENDING = [
    Refusal(GOOD + "2011-01-02,99\n", "Remove the wrong row", FEW, GOOD),
    Refusal(GOOD.replace("01-02", "02-30"), "Correct the row", FEW, GOOD),
    Refusal(GOOD.replace("01-02", "01-O2"), "Correct or remove the row", WITHOUT_SECOND, GOOD.replace(SECOND, "")),
    Refusal(GOOD.replace(SECOND, "2011-01-02,2.3.4"), "empty it", WITHOUT_SECOND, GOOD.replace(SECOND, "2011-01-02,")),
    Refusal(GOOD + "9011-01-09,1\n", "Correct its year, or remove the row", FEW, GOOD),
    Refusal(GOOD.replace(".", ","), "with semicolons", FEW, GOOD.replace(",", ";").replace(".", ",")),
    Refusal(GOOD + "date,B\n2011-01-09,1\n", "Put each in a file of its own", FEW, GOOD),
    Refusal(SPACED, "Write NA", dated([2, 3, 4], *(f"2000-01-0{d}" for d in "123")), SPACED.replace(" 3", " NA 3")),
    Refusal(GOOD.replace(SECOND, f"{SECOND} cfs") + "2011-01-09,1 m3/s", "one unit", FEW, GOOD),
    Refusal(lines(IRREGULAR[:31], "{d},{v}"), "remove the rows that do", HOURS[:30], lines(HOURS[:30], "{d},{v}")),
    Refusal(lines(FEW), "Give more", DAYS.resample("MS").mean(), lines(DAYS), {"resample": "monthly"}),
    Refusal(WITH_COMMA, "Look for decimal commas", DAYS, WIDE),
    Refusal(WIDE.replace("2011,2,", "2011,2O,"), "Correct or remove the row", DAYS, WIDE),
    Refusal(YEARBOOK.replace("\n12,", "\nl2,"), "Correct or remove the row", YEAR, YEARBOOK),
    Refusal(days_by_months(LEAP_YEAR), "Check the year", LEAP_YEAR, days_by_months(LEAP_YEAR, "2012\n")),
    Refusal(YEARS.replace("\n2012", "\n2O12"), "Correct or remove the row", MONTHS, YEARS),
    Refusal(years_by_months(MONTHS, range(11, -1, -1)), "Put those in order", MONTHS, YEARS),
    Refusal(sorted_as_text(MONTHS, "%Y", "year"), "Put those in order", MONTHS, YEARS),
    Refusal(sorted_as_text(YEAR, "%d", "day"), "Put those in order", YEAR, YEARBOOK),
    Refusal(zipped(a=GOOD, b="notes"), "Unpack the one with the flows", FEW, GOOD),
    Refusal(zipped(a=GOOD).replace(SECOND.encode(), b""), "Save it again", FEW, zipped(a=GOOD)),
    Refusal(gzip.compress(GOOD.encode())[:40], "Save it again", FEW, gzip.compress(GOOD.encode())),
    Refusal(b"\xd0\xcf\x11\xe0" + bytes(600), "Save it again as a plain xlsx", FEW, BOOK),
    Refusal(b"Rar!\x1a\x07\x00" + GOOD.encode(), "unpack it", FEW, GOOD),
    Refusal(JSON[:-30], "Fetch it again", FEW, JSON),
    Refusal(waterml(), "Check the request", FEW, JSON),
    Refusal(STAGES, "Fetch the right series", FEW, STAGES.replace("stage", "discharge"), trained_on=GOOD),
    Refusal(
        GOOD, "Add that column", FEW, TWO.replace("Mill Creek", "flow"), trained_on=TWO.replace("Mill Creek", "flow")
    ),
]


@pytest.mark.parametrize("case", [*BY_OPTION, *BY_MENDING], ids=lambda case: case.advice)
def test_the_advice_gives_the_right_flows(case):
    assert case.advice in case.message()
    record = case.read(case.content, **options_in(case.advice)) if case.mended is None else case.read(case.mended)
    assert_flows(record, case.expected)


RAIN = lines(FEW + 1, header="date,rain")
WITH_RAIN = lines(FEW, "{d:%Y-%m-%d},{v},{d.day}.5", "date,flow,rain")
LATER_SNOW = "date,rain,snow\n" + lines(FEW + 1, "{d:%Y-%m-%d},{v},", "") + "2011-01-09,1,2.5\n2011-01-10,1,3.5\n"
OUTLOOKS = "issued,date,rain\n2011-01-02,2011-01-03,4\n"
#: Messages that name an option and leave its value to the user: the advice, the file, and the options before and after.
BY_OWN_VALUE = [
    ("Check --encoding", GOOD.encode("utf-16"), {"encoding": "utf-8"}, {"encoding": "utf-16"}),
    ("give its --encoding", GOOD.encode("cp500"), {}, {"encoding": "cp500"}),
    ("--sheet is for workbooks", GOOD, {"sheet": 1}, {}),
    ("--where takes COLUMN=VALUE", STATIONS, {"where": "St Mary's"}, {"where": "station=St Mary's"}),
    (
        "like 1979-01-01",
        "\n".join(map(str, FEW)),
        {"step": "daily", "start": "1/1/11"},
        {"step": "daily", "start": "2011-01-01"},
    ),
    ("with --drivers-from", GOOD, {"like": WITH_RAIN}, {"like": WITH_RAIN, "drivers_from": RAIN}),
    ("in --drivers", GOOD, {"drivers_from": LATER_SNOW}, {"drivers_from": LATER_SNOW, "drivers": "rain"}),
    ("Give daily values", GOOD, {"drivers_from": lines(MONTHS, header="date,rain")}, {"drivers_from": RAIN}),
    ("named in --known", WITH_RAIN, {"outlooks": OUTLOOKS}, {"outlooks": OUTLOOKS, "known": "rain"}),
    (
        "needs one for each",
        WITH_RAIN,
        {"outlooks": OUTLOOKS.replace("rain", "x"), "known": "rain"},
        {"outlooks": OUTLOOKS, "known": "rain"},
    ),
]


def read_with(content, like=None, **options):
    files = {name: opened(options[name]) for name in ("drivers_from", "outlooks") if name in options}
    return read(content, like=like and read(like, drivers="all"), **options | files)


def message_with(content, options):
    with pytest.raises(InputError) as refused:
        read_with(content, **options)
    return str(refused.value)


@pytest.mark.parametrize(("advice", "content", "before", "after"), BY_OWN_VALUE, ids=[row[0] for row in BY_OWN_VALUE])
def test_the_option_that_is_named_gives_the_right_flows(advice, content, before, after):
    assert advice in message_with(content, before)
    assert_flows(read_with(content, **after), FEW)


def flags_in(texts):
    return {flag.replace("-", "_") for text in texts for flag in re.findall(r"--([a-z][a-z-]+)", text)}


def test_refusals_name_only_real_options_and_the_advice_for_each_is_tried():
    cases = [*BY_OPTION, *BY_MENDING]
    messages = [case.message() for case in cases] + [message_with(row[1], row[2]) for row in BY_OWN_VALUE]
    tried = flags_in([*(case.advice for case in BY_OPTION), *(row[0] for row in BY_OWN_VALUE)])
    # No file is refused for lack of these.
    assert (
        flags_in(messages)
        == tried
        == set(inspect.signature(ht.read_series).parameters) - {"source", "unit", "outlooks"}
    )


def texts_outside_remarks(node):
    if isinstance(node, ast.Constant):
        yield str(node.value)
    elif not (isinstance(node, ast.Expr | ast.Assign) and ast.unparse(node).startswith("reading.remark")):
        for child in ast.iter_child_nodes(node):
            yield from texts_outside_remarks(child)


def test_every_refusal_that_names_an_option_is_tried():
    """Only the source can show a message that no case brings about."""
    messages = [case.message() for case in BY_OPTION] + [message_with(row[1], row[2]) for row in BY_OWN_VALUE]
    modules = (ast.parse(file.read_bytes()) for file in (ROOT / "hydrotune" / "readers").rglob("*.py"))
    naming = [text for module in modules for text in texts_outside_remarks(module) if flags_in([text])]
    assert len(naming) > 15
    assert [text for text in naming if not any(text in message for message in messages)] == []
