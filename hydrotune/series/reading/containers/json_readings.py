"""The shapes in which JSON holds dated readings."""

import html
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.containers.frames import cell_of
from hydrotune.series.reading.context import Cell, sample, text_of
from hydrotune.series.reading.numbers import is_number
from hydrotune.series.reading.stamps import NUMERIC_KINDS, stamp_of

#: The keys that lead to a value.
KeyPath = tuple[str, ...]
Reading = dict[str, Cell]


@dataclass(frozen=True)
class JsonSeries:
    path: KeyPath
    readings: list[Reading]
    #: What the objects around the readings say, the nearest first.
    about: dict[KeyPath, str]


def series_in(node: Any, path: KeyPath = (), parents: tuple[dict[str, Any], ...] = ()) -> Iterator[JsonSeries]:
    """Every series at or below `node`. `parents` are the objects around it, the nearest first."""
    if not isinstance(node, dict | list):
        return
    readings = _from_object(node) if isinstance(node, dict) else _from_array(node, parents)
    if _are_dated(readings):
        inner = [] if isinstance(node, dict) else _inner_series(node, path, parents)
        # Objects that hold series may have dates of their own, such as those of their period.
        yield from inner or [JsonSeries(path, readings, _about(node, parents))]
    elif isinstance(node, dict):
        for key, child in node.items():
            yield from series_in(child, (*path, key), (node, *parents))
    else:
        yield from _inner_series(node, path, parents)


def _inner_series(items: list[Any], path: KeyPath, parents: tuple[dict[str, Any], ...]) -> list[JsonSeries]:
    nesting = [
        item for item in items if isinstance(item, dict) and any(isinstance(v, dict | list) for v in item.values())
    ]
    return [series for item in nesting for series in series_in(item, path, parents)]


def _from_array(items: list[Any], parents: tuple[dict[str, Any], ...]) -> list[Reading]:
    if all(isinstance(item, dict) for item in items):
        return [_reading(item) for item in items]
    if all(isinstance(item, list) for item in items):
        names = _column_names(parents, max(map(len, items)))
        return [_reading(dict(zip(names, item, strict=False))) for item in items]
    if len(items) % 2 == 0 and not any(_is_date(str(item)) for item in items[1::2]):  # date, value, date, value, ...
        return [
            _reading({"date": d, "value": v}) for d, v in zip(items[::2], items[1::2], strict=True) if _is_date(str(d))
        ]
    return []


def _from_object(node: dict[str, Any]) -> list[Reading]:
    if _is_keyed_by_date(node):
        return [_reading({"date": k} | (v if isinstance(v, dict) else {"value": v})) for k, v in node.items()]
    if node and all(map(_is_keyed_by_date, node.values())):  # as pandas writes a table
        dates = dict.fromkeys(date for column in node.values() for date in column)
        return [_reading({"date": date} | {name: node[name].get(date) for name in node}) for date in dates]
    arrays = {key: value for key, value in node.items() if isinstance(value, list) and _holds_scalars(value)}
    longest = max(map(len, arrays.values()), default=0)
    columns = {key: value for key, value in arrays.items() if len(value) == longest}
    return [_reading(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]


def _holds_scalars(items: list[Any]) -> bool:
    return not any(isinstance(item, dict | list) for item in items)


def _is_date(text: str) -> bool:
    return stamp_of(text) is not None


def _is_keyed_by_date(node: Any) -> bool:
    if not isinstance(node, dict) or not node:
        return False
    return all(_is_date(key) or (len(key) > 10 and NUMERIC_KINDS["Unix time"](key)) for key in sample(list(node)))


def _column_names(parents: tuple[dict[str, Any], ...], width: int) -> list[str]:
    """From a neighbour such as "columns": "Timestamp,Value"."""
    for parent in parents:
        for key in ("columns", "header", "headers", "fields"):
            names = parent[key].split(",") if isinstance(parent.get(key), str) else parent.get(key)
            if isinstance(names, list) and len(names) == width and _holds_scalars(names):
                return [str(name).strip() for name in names]
    return ["date", "value"] if width == 2 else ["date", *(f"column {position + 1}" for position in range(1, width))]


def _scalars(node: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Of an array, only one with a single item counts: longer ones hold other series, or coordinates."""
    if isinstance(node, dict):
        for key, child in node.items():
            yield from _scalars(child, (*path, key))
    elif not isinstance(node, list):
        yield path, node
    elif len(node) == 1:
        yield from _scalars(node[0], path)


def _reading(item: dict[str, Any]) -> Reading:
    """A nested value is named by its own key, and by those above it where that would say too little."""
    reading: Reading = {}
    for path, value in _scalars(item):
        if path[0] in ("properties", "attributes"):  # GeoJSON and ArcGIS wrap every reading so
            path = path[1:] or path
        reading[".".join(path).removesuffix(".@id")] = cell_of(value)
    return reading


def _are_dated(readings: list[Reading]) -> bool:
    """Most have a date, and some have a value beside it, which may be null."""
    probe = sample(readings)
    dated = [reading for reading in probe if any(_holds_date(key, cell) for key, cell in reading.items())]
    valued = (
        (is_number(cell) or vocabulary.is_value(key) or vocabulary.is_flow(key)) and not _holds_date(key, cell)
        for reading in dated
        for key, cell in reading.items()
    )
    return len(dated) > len(probe) / 2 and any(valued)


def _holds_date(key: str, cell: Cell) -> bool:
    return stamp_of(cell) is not None or (is_number(cell) and vocabulary.is_date(key))


def _about(node: Any, parents: tuple[dict[str, Any], ...]) -> dict[KeyPath, str]:
    about: dict[KeyPath, str] = {}
    inner = node
    if isinstance(node, dict) and not _is_keyed_by_date(node):
        about = {(key,): value for key, value in node.items() if isinstance(value, str)}
    for parent in parents:
        beside = {key: child for key, child in parent.items() if not _leads_to(child, inner)}
        for path, value in _scalars(beside):
            about.setdefault(path, html.unescape(text_of(cell_of(value))))
        inner = parent
    return about


def _leads_to(child: Any, inner: Any) -> bool:
    return child is inner or (isinstance(child, list) and any(item is inner for item in child))
