"""A JSON document as one table. What it says around its readings becomes the columns parameter, series and unit."""

import json
import re
from typing import Any

from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.containers.json_readings import JsonSeries, series_in
from hydrotune.series.reading.context import ReadingContext, Row, Sheet, listed, require_few_rows
from hydrotune.series.reading.stamps import stamp_of

_OPENING = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{"\]])')


def is_json(text: str) -> bool:
    return bool(_OPENING.match(text))


def json_sheet(text: str, reading: ReadingContext) -> Sheet:
    try:
        found = list(series_in(_parsed(text, reading)))
    except RecursionError:
        raise reading.error("its JSON is nested too deeply to hold readings.") from None
    if not found:
        raise reading.error("this JSON holds no list of readings, each with a date and a value. Check the request.")
    series = _alike(found, reading)
    require_few_rows(sum(len(each.readings) for each in series), reading)
    names = list(dict.fromkeys(name for each in series for name in _names(each)))
    described = {
        "parameter": [_parameter(each) for each in series],
        "series": _labels(series, reading),
        "unit": [_unit(each) for each in series],
    }
    described = {name: texts for name, texts in described.items() if any(texts) and name not in names}
    rows: list[Row] = [[*names, *described]]
    for position, each in enumerate(series):
        shared = [texts[position] for texts in described.values()]
        rows += [[*(item.get(name, "") for name in names), *shared] for item in each.readings]
    captions = {position: _own_units(name, series[0]) for position, name in enumerate(names)}
    labels = frozenset(range(len(names), len(rows[0])))
    reading.row_noun = "reading"
    return Sheet(rows, list(range(len(rows))), headed=True, captions=captions, labels=labels)


def _parsed(text: str, reading: ReadingContext) -> Any:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        try:  # JSON Lines
            return [json.loads(line) for line in text.split("\n") if line.strip()]
        except json.JSONDecodeError:
            raise reading.error(
                f"its JSON is damaged or cut short ({error.msg}). Fetch it again.", error.lineno
            ) from None
    return [document] if _is_one_reading(document) else document


def _is_one_reading(document: Any) -> bool:
    """As a file of JSON Lines with one line is."""
    if not isinstance(document, dict) or any(isinstance(value, dict | list) for value in document.values()):
        return False
    return any(vocabulary.is_value(key) or vocabulary.is_flow(key) for key in document)


def _names(series: JsonSeries) -> list[str]:
    return list(dict.fromkeys(name for item in series.readings for name in item))


def _alike(found: list[JsonSeries], reading: ReadingContext) -> list[JsonSeries]:
    """The likeliest series, with all that lie where it does or have its shape. The user chooses among those."""

    def rank(series: JsonSeries) -> tuple[bool, bool, int]:
        names = _names(series)
        says_flow = any(map(vocabulary.is_flow, [*series.path[-1:], *names]))
        return says_flow, any(map(vocabulary.is_value, names)), len(series.readings)

    best = max(found, key=rank)
    shape = set(_names(best))
    kept = [each for each in found if each.path == best.path or set(_names(each)) == shape]
    if unused := {".".join(each.path) for each in found} - {".".join(each.path) for each in kept}:
        reading.remark(f"Not used: the lists {listed(sorted(unused))}.")
    return kept


def _parameter(series: JsonSeries) -> str:
    """What is measured, by a key such as variableName, or by the key of the readings themselves."""
    texts = [text for path, text in series.about.items() if any(map(vocabulary.names_quantity, path))]
    telling = (text for text in [*texts, *series.path[::-1]] if vocabulary.is_flow(text) or vocabulary.non_flow(text))
    return next(telling, "")


def _unit(series: JsonSeries) -> str:
    """Under a key such as unit, unit.unitCode or ts_unitsymbol. A key such as elevation.unit is another thing's."""
    for path, text in series.about.items():
        is_own = all(map(_describes_readings, path[:-1])) and _describes_readings(path[-1], leaf=True)
        if is_own and any(map(vocabulary.names_unit, path)) and text and not text.isdigit():
            return text
    return ""


def _describes_readings(key: str, *, leaf: bool = False) -> bool:
    if vocabulary.names_unit(key) or vocabulary.names_quantity(key):
        return True
    return vocabulary.folded(key) in (("name", "symbol", "code", "value") if leaf else ("meta", "metadata"))


def _own_units(name: str, series: JsonSeries) -> tuple[str, ...]:
    """From an object with a unit for each column, such as "daily_units": {"river_discharge": "m³/s"}."""
    return tuple(text for path, text in series.about.items() if path[1:] == (name,) and "unit" in path[0].lower())


def _labels(series: list[JsonSeries], reading: ReadingContext) -> list[str]:
    """A name for each series that the next download will have too."""
    if len(series) == 1:
        wanted = reading.selections().get("series", "")
        is_wanted = not wanted or wanted in (*series[0].about.values(), ".".join(series[0].path), "1")
        return [wanted if is_wanted else "another"]
    paths = [path for path in series[0].about if re.search(r"name|code|\b(id|no)\b", vocabulary.folded(" ".join(path)))]
    choices = [[each.about.get(path, "") for each in series] for path in sorted(paths, key=len)]
    choices.append([".".join(each.path) for each in series])
    choices += [[each.about.get(path, "") for each in series] for path in series[0].about]
    for texts in choices:
        if all(texts) and len(set(texts)) == len(series) and not any(map(stamp_of, texts)):
            return texts
    return [str(position + 1) for position in range(len(series))]
