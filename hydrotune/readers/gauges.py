"""Data for many gauges: which columns are gauges, and each gauge's share of newer data.

That is its column of a wide file, its rows of a long one, or its file in a folder.
"""

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hydrotune._support.checks import warn_ignored
from hydrotune._support.files import safe_name
from hydrotune.errors import HydrotuneError, InputError
from hydrotune.readers.cells import label_key
from hydrotune.readers.context import checked_options, hints_of, listed, names_in
from hydrotune.readers.formats.sources import source_path
from hydrotune.readers.tables.finding import ParsedFile, parse
from hydrotune.readers.tables.table import Table
from hydrotune.series import vocabulary
from hydrotune.series.record import Record


def gauge_columns(source: object, options: Mapping[str, Any]) -> list[Any]:
    """The columns that the option `column` names: one, or several as "a,b", or "all" that could be flows."""
    asked = options.get("column")
    if not isinstance(asked, str) or ("," not in asked and asked != "all") or source == "-":
        return [asked]
    given = checked_options(options)
    try:
        table = parse(source, given, {}).table
    except HydrotuneError:
        return [asked]  # reading it will say why
    if asked in table.names.values():
        return [asked]
    if asked != "all":
        return names_in(asked, [])
    drivers = [*names_in(given.get("drivers"), []), *names_in(given.get("known"), [])]
    # A constant column is listed too, so that it is reported as a bad gauge rather than passed over.
    constant = [c for c in table.columns if c.is_numeric and not c.is_label and len(c.values) == 1]
    gauges = [c.name for c in table.columns if c in table.measurements or c in constant]
    return [name for name in gauges if name not in drivers and not vocabulary.is_other_quantity(name)] or [asked]


@dataclass(frozen=True)
class GaugeSource:
    """The arguments of `read_like`."""

    data: object
    options: Mapping[str, object]


class GaugeData:
    """A file that several gauges share is parsed once. No gauge ever gets a column or a file by default."""

    def __init__(self, source: object, options: Mapping[str, object], shared_columns: Collection[str]) -> None:
        """`shared_columns` are names that more than one gauge's flow was trained under, so they tell none apart."""
        if isinstance(source, Record):
            raise InputError("A record is one gauge's. For several, give a dict of records by gauge, or one table.")
        self._source, self._options, self._shared_columns = source, checked_options(options), shared_columns
        self._parsed: dict[Path | None, ParsedFile] = {}
        path = source_path(source)
        self._folder = path if path is not None and path.is_dir() else None

    def parse_ahead(self, history: Record) -> None:
        """A single file is read before the workers start, the way that any one gauge's `history` was."""
        if self._folder is None and not isinstance(self._source, Mapping):
            self._shared(self._source, history)
            self._source = source_path(self._source)

    def of(self, gauge: str, history: Record) -> GaugeSource:
        if isinstance(self._source, Mapping):
            if gauge not in self._source:
                raise InputError("The data have nothing under this gauge's name.")
            return GaugeSource(self._source[gauge], self._options)
        source = self._source
        if self._folder is not None:
            if own := self._file_named([gauge, safe_name(gauge)]):
                return GaugeSource(own, self._options)
            source = self._file_named([Path(history.source).stem])
            if source is None:
                raise InputError(f"{self._folder} has no file named {gauge}, with any suffix. Add one.")
        return self._share_of(self._shared(source, history), gauge, history)

    def _share_of(self, file: ParsedFile, gauge: str, history: Record) -> GaugeSource:
        table, name = file.table, file.reading.name
        if rows := table.rows_by_station.get(label_key(gauge)):
            return GaugeSource(replace(file, table=table.only(rows)), self._options)
        column = _column_named(gauge, table)
        if column is None and "where" in history.read_options:
            if absent := [each for each in history.read_options["where"] if each not in table.names.values()]:
                raise InputError(f"{name} has no column {absent[0]!r} to tell this gauge's rows by. Add it.")
            return GaugeSource(file, self._options)
        # A folder's file has the name of the one that the gauge was trained on.
        if column is None and (self._folder is not None or history.column not in self._shared_columns):
            column = _column_named(history.column, table)
        if column is None:
            raise InputError(f"{name} has no column and no station {gauge!r}. Add it under that name.")
        warn_ignored({"column": self._options.get("column")}, "where each gauge has a column of its own")
        narrowed = replace(file, table=_narrowed(table, column, history.drivers))
        return GaugeSource(narrowed, {**self._options, "column": column})

    def _shared(self, source: object, history: Record) -> ParsedFile:
        path = source_path(source)
        if path not in self._parsed:
            self._parsed[path] = parse(source, self._options, hints_of(history))
        return self._parsed[path]

    def _file_named(self, stems: Collection[str]) -> Path | None:
        found = sorted({path for stem in stems for path in self._files.get(_file_key(stem), ())})
        exact = [path for path in found if path.stem in stems] or found
        if len(exact) > 1:
            raise InputError(
                f"{self._folder} has several files for it: {listed(each.name for each in exact)}. Keep one."
            )
        return exact[0] if exact else None

    @functools.cached_property
    def _files(self) -> dict[str, list[Path]]:
        """By the `_file_key` of their names without suffixes."""
        assert self._folder is not None
        files: dict[str, list[Path]] = {}
        for path in filter(Path.is_file, self._folder.iterdir()):
            unpacked = path.with_suffix("") if path.suffix.lower() in (".gz", ".zip") else path
            for stem in {_file_key(path.stem), _file_key(unpacked.stem)}:
                files.setdefault(stem, []).append(path)
        return files


def _column_named(name: str, table: Table) -> str | None:
    """Never by position, since a gauge may be called "3"."""
    for spelling in (str, label_key, vocabulary.before_flow_unit):
        found = [column for column in table.names.values() if spelling(column) == spelling(name) != ""]
        if len(found) == 1:
            return found[0]
    return None


def _narrowed(table: Table, column: str, drivers: Collection[str]) -> Table:
    """Without the other gauges' columns, which would each be looked through again."""
    wanted = {vocabulary.without_unit(name) for name in drivers}
    names = {
        position: name
        for position, name in table.names.items()
        if name == column or _describes_rows(name) or (wanted and vocabulary.without_unit(name) in wanted)
    }
    return replace(table, names=names)


def _file_key(stem: str) -> str:
    """A gauge that is named after its column may end in a unit, which no file's name has."""
    return vocabulary.before_flow_unit(stem) or stem


@functools.lru_cache(4096)
def _describes_rows(name: str) -> bool:
    return vocabulary.is_quantity(name) or vocabulary.names_version(name)
