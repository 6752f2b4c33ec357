"""What a file says of a column: its quantity, its station, its statistic and its unit.

Newer data are converted by their unit, so a doubtful one is left out.
"""

import re
from collections.abc import Callable, Sequence

from hydrotune._support.checks import warn
from hydrotune.errors import RecordWarning
from hydrotune.readers.cells import is_number, label_key, label_of, text_after_number, values_for
from hydrotune.readers.context import Decisions, ReadingContext, listed
from hydrotune.readers.tables.table import Column, Table
from hydrotune.series import vocabulary
from hydrotune.series.quantities import BRACKETS
from hydrotune.series.units import flow_unit

_PHRASE_ENDS = re.compile(rf"[()\[\]（）:;=\"\t]|,(?!\d{{3}})|(?<![^\s(\[]){vocabulary.IN}\s(?=\S)|\s-\s")
#: Units that are also words, or that end the names of other things: flow_in, flow_ml.
_WORDS = ("in", "l", "L", "cf", "ml", "gl", "gal", "maf", "In", "IN")
#: Before a unit, these make it another: 1000 cfs, log cfs.
_MULTIPLES = re.compile(r"(?i)(?<![a-z\d])(x? ?10+|1e\d+|10\^?\d|k|thousands?|millions?|log\d*|ln|sqrt|per)(?![a-z\d])")
#: Any unit, also one that we cannot convert.
_ANY_UNIT = re.compile(
    r"(?i)(?:[x×*]?\s*1[\d^⁰¹²³⁴⁵⁶⁷⁸⁹e,]*\s*|[万亿百千]+)?"
    r"(?:[kcmdhµμu]?[mlgs]|ft|feet|foot|met(?:er|re)s?|in|cf[sm]|cms|af|mc|pa|ntu|fnu|ppm|°\s?[cf]?|deg\s?[cf]?|%|米|方)"
    r"[\^*]*[23²³]?(?:\s*[/·.* ]\s*[a-zµμ]{1,5}\^?[-⁻]?[123¹²³]?)*"
)
#: A unit in a line above the data, after the phrases that lead up to it.
_Mention = tuple[list[str], str]


def check_quantity(table: Table, flow: Column, unit: str, reading: ReadingContext) -> None:
    """A level can be forecast like a flow, but must not pass for one."""
    if not (kind := _other_quantity(table, flow, unit)):
        return
    reading.decided["quantity"] = kind
    is_trained_on = flow.name == reading.hints.get("column") and vocabulary.non_flow(flow.name) == kind
    if reading.hints.get("quantity") == kind or is_trained_on:
        return
    if reading.options.get("column") is None:
        expected = "which the model was not trained on" if reading.is_for_model else "not flow"
        raise reading.error(
            f"{flow.name!r} holds {kind}, {expected}. Fetch the right series, or to use it anyway, pass "
            f"--column {flow.name!r}."
        )
    finding = f"{flow.name!r} holds {kind}, not flow."
    reading.remark(finding)
    warn(f"In {reading.name}, {finding} Check that it is the series you meant.", RecordWarning)


def _descriptions(table: Table) -> list[str]:
    """What columns such as "parameter" say that the rows measure."""
    return [
        table.meaning(column.name, label_of(column.values[0]))
        for column in table.columns
        if vocabulary.is_quantity(column.name) and not vocabulary.names_unit(column.name) and len(column.values) == 1
    ]


def _other_quantity(table: Table, flow: Column, unit: str) -> str:
    """Such as "water level". Empty if the file says that the column is flow, or says nothing."""
    described = _descriptions(table)
    own = [flow.name, *flow.captions]
    # The values of a long table may be called "flow" whichever quantity was chosen.
    for text in [*described, *own] if vocabulary.is_plain(flow.name) else [*own, *described]:
        if vocabulary.non_flow(text) or vocabulary.is_flow(text):
            return vocabulary.non_flow(text)
    if kind := vocabulary.non_flow_by_unit(unit):
        return kind
    return _in_preamble(table.preamble) if flow.is_unnamed or vocabulary.statistic_of(flow.name) else ""


def _in_preamble(preamble: Sequence[str]) -> str:
    """By a line such as "Parameter: stage", or by the title. Others may give the gauge's own elevation, or its datum."""
    telling = [line for line in preamble if vocabulary.names_quantity(line)]
    if not any(map(vocabulary.is_flow, preamble)) and not values_for(vocabulary.names_station, preamble[:1]):
        telling += [line for line in preamble[:1] if not vocabulary.is_key_and_number(line)]
    if any(map(vocabulary.is_flow, telling)):
        return ""
    return next(filter(None, map(vocabulary.non_flow, telling)), "")


def station_and_statistic(table: Table, flow: Column) -> Decisions:
    """Those that the file states."""
    labels = [
        column for column in table.columns if column is not flow and len(set(map(label_key, column.values[:9]))) == 1
    ]
    constants = {column.name: label_of(column.values[0]) for column in labels if column.is_coded}

    def stated(is_key: Callable[[str], bool]) -> list[str]:
        return [value for name, value in constants.items() if is_key(name)] + values_for(is_key, table.preamble)

    # A bare id may number the rows, and so may the first column of a file without a header.
    doubtful = ("id", "column 1")
    stations = stated(lambda key: vocabulary.names_station(key) and vocabulary.folded(key) not in doubtful)
    stations = [text for text in stations if not re.search(r"\d\.\d+[,; °]", text)]  # a location may be coordinates
    stations = stations or stated(lambda key: vocabulary.folded(key) in doubtful)
    # A spreadsheet drops the zeros of a code such as 00003.
    codes = [text.zfill(5) for text in stated(lambda key: vocabulary.folded(key) in ("statistic id", "stat cd"))]
    texts = [*flow.captions[::-1], flow.name, *stated(vocabulary.names_statistic), *codes]
    found = Decisions()
    if station := max(stations, key=vocabulary.is_station_number, default=""):
        found["station"] = station
    if statistic := next(filter(None, map(vocabulary.statistic_of, texts + _descriptions(table))), ""):
        found["statistic"] = statistic
    return found


def stated_unit(table: Table, flow: Column, reading: ReadingContext) -> str:
    """Empty if the file does not say."""
    # These two can contradict themselves, which is an error wherever else the unit is stated.
    beside = _beside_numbers(flow, reading)
    in_column = _in_unit_column(table, flow, reading)
    unit = _in_name(flow.name) or _in_captions(flow.captions) or beside or in_column or _by_code(flow.name)
    if not unit and _is_sole_series(table, flow):
        unit = next(filter(None, map(_in_description, _descriptions(table))), "")
    found = _units_in(table.preamble)
    # A legend's line starts as the column's name does: "rain: daily total [mm]".
    name = f"{vocabulary.folded(flow.name)} "
    legend = (each for before, each in found if name.startswith(f"{vocabulary.folded(before[0])} "))
    if unit := unit or next(legend, ""):
        return unit
    is_other = _other_quantity(table, flow, "") or vocabulary.is_other_quantity(flow.name)
    if not is_other and _is_only_flow(table, flow):
        unit = _of_flow(found, is_sole=_is_sole_series(table, flow), is_title=len(table.preamble) == 1)
    if not unit and not flow.says_flow and _is_sole_series(table, flow):
        unit = _of_other_quantity(found, table.preamble)
    return unit


def _is_unit(text: str) -> bool:
    # One that is built on a known unit, such as cfs-days, at least labels the results.
    if flow_unit(text) is not None or _is_of_volume(re.split("[-/]", text)[0]):
        return True
    # "L" and "m sim" are of the same shape as "m" and "m3 s-1".
    return bool(vocabulary.non_flow_by_unit(text) or (_ANY_UNIT.fullmatch(text) and re.search(r"[\d²³/]|^cf", text)))


def _is_of_volume(text: str) -> bool:
    """Only a flow has such a unit, whereas a depth may be the rain's."""
    unit = flow_unit(text)
    return unit is not None and unit.amount.kind == "volume" and text not in _WORDS


def _in_name(name: str) -> str:
    """In brackets, or as its ending."""
    bracketed = [text.strip() for text in BRACKETS.findall(name)]
    parts = [part.strip() for text in bracketed for part in re.split(rf"[,;:] |\b{vocabulary.IN} ", text)]
    if unit := next(filter(_is_unit, [*parts, *bracketed]), ""):
        return unit
    name = BRACKETS.sub("", name).strip()
    for start in (0, *(separator.end() for separator in re.finditer(r"[\s_,.]+", name))):
        ending = _spelled_out(name[start:])
        if flow_unit(ending) and ending not in _WORDS and (start > 0 or vocabulary.is_flow(name) or "/" in name):
            return "" if _MULTIPLES.search(name[:start]) else ending
    return ""


def _spelled_out(ending: str) -> str:
    """A name cannot hold a slash, so it has mm_day for mm/day, and m3s for m3/s."""
    with_slash = re.sub(r"[_.](?=[a-z]+$)|(?:(?<=3)|(?<=^l)|(?<=^mm))(?=(s|d|day)$)", "/", ending)
    return with_slash if flow_unit(with_slash) else ending


def _in_captions(captions: Sequence[str]) -> str:
    texts = [caption.strip("()[]（） ") for caption in captions]
    unit = next((text for text in texts if _is_unit(text) and text not in _WORDS), "")
    return unit or next((_in_name(text) for text in captions if vocabulary.is_flow(text)), "")


def _by_code(text: str) -> str:
    """The USGS's codes for discharge."""
    return "ft³/s" if re.search(r"(?<!\d)0006[01](?!\d)", text) else ""


def _in_description(text: str) -> str:
    """Such as "Streamflow, ft³/s", "flow_ls", or an address that ends in "flow-m-86400-m3s-qualified"."""
    if not vocabulary.mentions_flow(text):
        return ""
    rates = [_spelled_out(word) for word in text.split("-")[1:] if (unit := flow_unit(word)) and unit.period]
    return _in_name(text) or _by_code(text) or next(iter(rates), "")


def _count_different(units: Sequence[str]) -> int:
    """Among those that we know, however they are spelled."""
    return len({(unit.amount, unit.period) for unit in map(flow_unit, units) if unit})


def _only_unit(units: Sequence[str], flow: Column, reading: ReadingContext) -> str:
    if _count_different(units) > 1:
        raise reading.error(f"{flow.name!r} has values in {listed(units)}. Convert them all to one unit.")
    return units[0] if units else ""


def _beside_numbers(flow: Column, reading: ReadingContext) -> str:
    endings = dict.fromkeys(
        text_after_number(cell) for cell in flow.values if isinstance(cell, str) and not cell[-1].isdigit()
    )
    # A letter or two is a flag, unless every number has it.
    units = [text for text in endings if (flow_unit(text) or text in ("cm", "m", "ft")) and text not in _WORDS]
    is_on_all = len(endings) == 1 and not any(str(cell)[-1].isdigit() for cell in flow.values)
    return _only_unit([text for text in units if len(text) > 2 or is_on_all], flow, reading)


def _in_unit_column(table: Table, flow: Column, reading: ReadingContext) -> str:
    for column in table.columns:
        if column is flow or not vocabulary.names_unit(column.name):
            continue
        units = [text for text in map(label_of, column.values) if _is_unit(text)]
        if owner := _owner(column.name):
            is_own = owner in vocabulary.folded(flow.name)
        else:
            is_own = _is_sole_series(table, flow) or (_is_only_flow(table, flow) and all(map(_is_of_volume, units)))
        if units and is_own:
            return _only_unit(units, flow, reading)
    return ""


def _owner(key: str) -> str:
    """What a key such as "stage unit" is the unit of. Empty for "Unit of measure"."""
    owner = re.sub(r"\b(units?|of|measure(ment)?|code|name|symbol|ts)\b", "", vocabulary.folded(key)).strip()
    return "" if vocabulary.names_unit(owner) else owner


def _is_sole_series(table: Table, flow: Column) -> bool:
    """A column of means may have its extremes beside it."""
    others = [column.name for column in table.beside(flow)]
    is_with_extremes = vocabulary.is_mean(flow.name) and all(map(vocabulary.is_extreme, others))
    return vocabulary.is_value(flow.name) or not others or is_with_extremes


def _is_only_flow(table: Table, flow: Column) -> bool:
    """No other column says flow, in what may be another unit."""
    return not any(column.says_flow and not vocabulary.is_extreme(column.name) for column in table.beside(flow))


def _units_in(preamble: Sequence[str]) -> list[_Mention]:
    """But for those of a figure, such as the record flood."""
    found = []
    for line in preamble:
        phrases = list(filter(None, (phrase.strip(" #.") for phrase in _PHRASE_ENDS.split(line))))
        for position, phrase in enumerate(phrases[1:], 1):
            before, after = phrases[:position], phrases[position + 1 : position + 2]
            is_of_figure = any(map(is_number, after)) or _MULTIPLES.search(" ".join([before[-1], *after]))
            if phrase not in _WORDS and _is_unit(phrase) and not is_of_figure:
                found.append((before, phrase))
    return found


def _of_flow(found: list[_Mention], *, is_sole: bool, is_title: bool) -> str:
    units = []
    for before, unit in found:
        is_named = any(map(vocabulary.is_flow, before[-2:])) or (is_title and is_sole and _is_of_volume(unit))
        is_keyed = vocabulary.names_unit(before[-1]) and (is_sole or _is_of_volume(unit))
        is_of_other = vocabulary.is_other_quantity(before[-1]) or vocabulary.non_flow(" ".join(before))
        if flow_unit(unit) and (is_named or is_keyed) and not is_of_other:
            units.append(unit)
    return units[0] if _count_different(units) == 1 else ""


def _of_other_quantity(found: list[_Mention], preamble: Sequence[str]) -> str:
    """Metres may also be the gauge's height above the sea, but centimetres are its readings."""
    has_flows = any(map(vocabulary.is_flow, preamble))
    for before, unit in found:
        is_keyed = vocabulary.names_unit(before[-1]) and not _owner(before[-1]) and not _is_of_volume(unit)
        is_titled = len(preamble) == 1 and not has_flows and vocabulary.non_flow_by_unit(unit)
        if is_keyed or is_titled or (unit in ("cm", "см") and (not has_flows or vocabulary.non_flow(before[-1]))):
            return unit
    return ""
