"""A JSON document as one table. What it says around its readings becomes columns such as parameter, series and unit."""

import html
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from hydrotune.readers.cells import Cell, Row, Sheet, is_number, sample, text_of
from hydrotune.readers.context import ReadingContext, listed
from hydrotune.readers.dates.stamps import stamp_of, unix_kind
from hydrotune.readers.formats.arrays import cell_of
from hydrotune.series import vocabulary
from hydrotune.series.units import flow_unit

_OTHER_PAGE = re.compile(r"(odata |iot )?(next|prev)( page| link| url| page token)?|exceeded transfer limit")
_WRAPPERS = ("meta", "metadata", "header", "properties", "name", "symbol", "code", "value")
#: The keys that lead to a value.
_Keys = tuple[str, ...]
#: One reading's values, by name.
_Item = dict[str, Cell]


@dataclass(frozen=True)
class _Series:
    path: _Keys
    readings: list[_Item]
    #: What the objects around the readings say, the nearest first.
    about: dict[_Keys, str]

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for item in self.readings for name in item))


def json_sheet(text: str, reading: ReadingContext) -> Sheet:
    try:
        found = list(_series_in(_parsed(text, reading)))
    except RecursionError:
        raise reading.error("its JSON is nested too deeply to hold readings.") from None
    if not found:
        raise reading.error("this JSON holds no list of readings, each with a date and a value. Check the request.")
    series = _alike(found, reading)
    names = list(dict.fromkeys(name for each in series for name in each.names))
    reading.limit_table(sum(len(each.readings) for each in series), len(names), len(text))
    described = {
        "parameter": [_parameter(each) for each in series],
        "series": _labels(series, reading),
        "unit": [_unit(each) for each in series],
        "station": [_station(each) for each in series],
        "statistic": [_statistic(each) for each in series],
    }
    described = {name: texts for name, texts in described.items() if any(texts) and name not in names}
    rows: list[Row] = [[*names, *described]]
    for position, each in enumerate(series):
        shared = [texts[position] for texts in described.values()]
        rows += [[*(item.get(name, "") for name in names), *shared] for item in each.readings]
    # An object may have a unit for each column, such as "daily_units": {"river_discharge": "m³/s"}.
    units = [(path[1:], text) for path, text in series[0].about.items() if "unit" in path[0].lower()]
    captions = {j: tuple(text for keys, text in units if keys == (name,)) for j, name in enumerate(names)}
    labels = frozenset(range(len(names), len(rows[0])))
    reading.row_noun = "reading"
    return Sheet(rows, list(range(len(rows))), headed=True, captions=captions, labels=labels)


def _parsed(text: str, reading: ReadingContext) -> Any:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        try:  # JSON Lines
            document = [json.loads(line) for line in text.split("\n") if line.strip()]
        except json.JSONDecodeError:
            problem = f"its JSON is damaged or cut short ({error.msg}). Fetch it again."
            raise reading.error(problem, error.lineno) from None
    if _has_other_pages(document[-1] if isinstance(document, list) and document else document):
        raise reading.error(
            "it is one page of a longer answer, and the other pages are missing. Fetch it again with a limit that "
            "holds every reading, such as limit=50000, or for a shorter period."
        )
    # JSON Lines may have only one line.
    is_flat = isinstance(document, dict) and _holds_scalars(document.values())
    return [document] if is_flat and any(map(_names_value, document)) else document


def _has_other_pages(document: Any) -> bool:
    """By a link, as OGC APIs have, or by a key such as next or @odata.nextLink."""
    if not isinstance(document, dict):
        return False
    links = document["links"] if isinstance(document.get("links"), list) else []
    keys = [str(link.get("rel")) for link in links if isinstance(link, dict)]
    keys += [key for path, value in _scalars(document) if value and len(path) <= 3 for key in path]
    return any(_OTHER_PAGE.fullmatch(vocabulary.folded(key)) for key in keys)


def _alike(found: list[_Series], reading: ReadingContext) -> list[_Series]:
    """The likeliest series, with all that lie where it does or have its shape. The user chooses among those."""

    def rank(series: _Series) -> tuple[bool, bool, int]:
        says_flow = any(map(vocabulary.is_flow, [*series.path[-1:], *series.names]))
        return says_flow, any(map(vocabulary.is_value, series.names)), len(series.readings)

    best = max(found, key=rank)
    kept = [each for each in found if each.path == best.path or set(each.names) == set(best.names)]
    if unused := {".".join(each.path) for each in found} - {".".join(each.path) for each in kept}:
        reading.remark(f"Not used: the lists {listed(sorted(unused))}.")
    return kept


def _parameter(series: _Series) -> str:
    """What is measured, by a key such as variableName, or by the key of the readings themselves."""
    texts = [text for path, text in series.about.items() if any(map(vocabulary.names_quantity, path))]
    telling = (text for text in [*texts, *series.path[::-1]] if vocabulary.is_flow(text) or vocabulary.non_flow(text))
    return next(telling, "")


def _unit(series: _Series) -> str:
    """Under a key such as unit, unit.unitCode or ts_unitsymbol. A key such as elevation.unit is another thing's."""
    for path, text in series.about.items():
        others = [key for key in path if not (vocabulary.names_unit(key) or vocabulary.names_quantity(key))]
        is_own = all(vocabulary.folded(key) in _WRAPPERS for key in others)
        unit = flow_unit(text)
        is_discharge = unit and unit.period and unit.amount.kind == "volume"
        if (is_own or is_discharge) and any(map(vocabulary.names_unit, path)) and text and not text.isdigit():
            return text
    return ""


def _station(series: _Series) -> str:
    """Under a key such as locationId, station.key or siteCode.value."""
    # An id by itself may be the request's.
    keys = {" ".join(path[-n:]): text for path, text in series.about.items() for n in (1, 2) if path[-n:] != ("id",)}
    found = [text for key, text in keys.items() if vocabulary.names_station(key.removesuffix(" value"))]
    return max(found, key=vocabulary.is_station_number, default="")


def _statistic(series: _Series) -> str:
    texts = [text for path, text in series.about.items() if vocabulary.names_statistic(" ".join(path))]
    return next(filter(None, map(vocabulary.statistic_of, [*texts, *series.path[-1:]])), "")


def _labels(series: list[_Series], reading: ReadingContext) -> list[str]:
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


def _series_in(node: Any, path: _Keys = (), parents: tuple[dict[str, Any], ...] = ()) -> Iterator[_Series]:
    """Every series at or below `node`. `parents` are the objects around it, the nearest first."""
    if not isinstance(node, dict | list):
        return
    nesting = [item for item in node if isinstance(item, dict) and not _holds_scalars(item.values())]
    if len(nesting) > 1000 and not any(any(_series_in(item, path, parents)) for item in sample(nesting)):
        nesting = []  # they are readings, with such things as a list of flags
    readings = map(_flattened, _from_object(node) if isinstance(node, dict) else _from_array(node, parents))
    # Objects that hold series may have dates of their own, such as those of their period.
    if inner := [series for child in nesting for series in _series_in(child, path, parents)]:
        yield from inner
    elif _are_dated(first := list(islice(readings, 5000))):
        yield _Series(path, [*first, *readings], _about(node, parents))
    elif isinstance(node, dict):
        for key, child in node.items():
            yield from _series_in(child, (*path, key), (node, *parents))


def _from_array(items: list[Any], parents: tuple[dict[str, Any], ...]) -> Iterable[dict[str, Any]]:
    if all(isinstance(item, dict) for item in items):
        return items
    if all(isinstance(item, list) for item in items):
        names = _column_names(parents, max(map(len, items)))
        return (dict(zip(names, item, strict=False)) for item in items)
    dates, values = items[::2], items[1::2]  # date, value, date, value, ...
    if len(dates) == len(values) and any(map(_is_date, sample(dates))) and not any(map(_is_date, sample(values))):
        return ({"date": date, "value": value} for date, value in zip(dates, values, strict=True) if _is_date(date))
    return []


def _from_object(node: dict[str, Any]) -> Iterable[dict[str, Any]]:
    if _is_keyed_by_date(node):
        return ({"date": k} | (v if isinstance(v, dict) else {"value": v}) for k, v in node.items())
    if node and all(map(_is_keyed_by_date, node.values())):  # as pandas writes a table
        dates = dict.fromkeys(date for column in node.values() for date in column)
        return ({"date": date} | {name: node[name].get(date) for name in node} for date in dates)
    arrays = {key: value for key, value in node.items() if isinstance(value, list) and _holds_scalars(value)}
    longest = max(map(len, arrays.values()), default=0)
    columns = {key: value for key, value in arrays.items() if len(value) == longest}
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def _holds_scalars(items: Iterable[Any]) -> bool:
    return {dict, list}.isdisjoint(map(type, items))


def _is_date(value: object) -> bool:
    return isinstance(value, str) and stamp_of(value) is not None


def _is_keyed_by_date(node: Any) -> bool:
    if not isinstance(node, dict) or not node:
        return False
    keys = sample(list(node))
    return all(map(_is_date, keys)) or (all(map(is_number, keys)) and unix_kind(keys) == "Unix milliseconds")


def _column_names(parents: tuple[dict[str, Any], ...], width: int) -> list[str]:
    """From a neighbour such as "columns": "Timestamp,Value"."""
    for parent in parents:
        for key in ("columns", "header", "headers", "fields"):
            names = parent[key].split(",") if isinstance(parent.get(key), str) else parent.get(key)
            if isinstance(names, list) and len(names) == width and _holds_scalars(names):
                return [str(name).strip() for name in names]
    return ["date", "value"] if width == 2 else ["date", *(f"column {position + 1}" for position in range(1, width))]


def _scalars(node: Any, path: _Keys = ()) -> Iterator[tuple[_Keys, Any]]:
    """Of an array, only one with a single item counts: longer ones hold other series, or coordinates."""
    if isinstance(node, dict):
        for key, child in node.items():
            yield from _scalars(child, (*path, key))
    elif not isinstance(node, list):
        yield path, node
    elif len(node) == 1:
        yield from _scalars(node[0], path)


def _flattened(node: dict[str, Any]) -> _Item:
    """A nested value is named by its own key, and by those above it where that would say too little."""
    item: _Item = {}
    for path, value in _scalars(node):
        if path[0] in ("properties", "attributes"):  # GeoJSON and ArcGIS wrap every reading so
            path = path[1:] or path
        item[".".join(path).removesuffix(".@id")] = cell_of(value)
    return item


def _are_dated(readings: list[_Item]) -> bool:
    """Most have a date, and some have a value beside it, which may be null."""
    probe = sample(readings)
    dated = [item for item in probe if any(_holds_date(key, cell) for key, cell in item.items())]
    others = ((key, cell) for item in dated for key, cell in item.items() if not _holds_date(key, cell))
    return len(dated) > len(probe) / 2 and any(is_number(cell) or _names_value(key) for key, cell in others)


def _names_value(key: str) -> bool:
    return vocabulary.is_value(key) or vocabulary.is_flow(key)


def _holds_date(key: str, cell: Cell) -> bool:
    return stamp_of(cell) is not None or (is_number(cell) and vocabulary.is_date(key))


def _about(node: Any, parents: tuple[dict[str, Any], ...]) -> dict[_Keys, str]:
    about: dict[_Keys, str] = {}
    inner = node
    if isinstance(node, dict) and not _is_keyed_by_date(node):
        about = {(key,): value for key, value in node.items() if isinstance(value, str)}
    for parent in parents:
        # `_scalars` enters a list only if it has one item.
        beside = {key: child for key, child in parent.items() if child is not inner and child != [inner]}
        for path, value in _scalars(beside):
            about.setdefault(path, html.unescape(text_of(cell_of(value))))
        inner = parent
    return about
