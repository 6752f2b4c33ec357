"""Each gauge's share of newer data for many: its column of a wide file, its rows of a long one, or its file in a folder."""

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from hydrotune._support.checks import warn_ignored
from hydrotune._support.files import safe_name
from hydrotune.errors import InputError
from hydrotune.readers.context import ReadHints, ReadOptions, label_key, listed
from hydrotune.readers.formats.sources import source_path
from hydrotune.readers.reader import ParsedFile
from hydrotune.series import vocabulary
from hydrotune.series.record import Record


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
        self._options, self._shared_columns = options, shared_columns
        self._given = ReadOptions.from_mapping(options)
        self._source = source
        self._parsed: dict[Path | None, _SharedFile] = {}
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
        return self._share_of(self._shared(source, history), gauge, history, was_trained_on=self._folder is not None)

    def _share_of(self, shared: "_SharedFile", gauge: str, history: Record, *, was_trained_on: bool) -> GaugeSource:
        if rows := shared.rows_of_station(gauge):
            return GaugeSource(rows, self._options)
        column = shared.column_named(gauge)
        if column is None and "where" in history.read_options:
            return GaugeSource(shared.with_columns_of(history.read_options["where"]), self._options)
        if column is None and (was_trained_on or history.column not in self._shared_columns):
            column = shared.column_named(history.column)
        if column is None:
            raise InputError(f"{shared.file.name} has no column and no station {gauge!r}. Add it under that name.")
        warn_ignored({"column": self._given.column}, "where each gauge has a column of its own")
        return GaugeSource(shared.narrowed(column, history.drivers), {**self._options, "column": column})

    def _shared(self, source: object, history: Record) -> "_SharedFile":
        path = source_path(source)
        if path not in self._parsed:
            self._parsed[path] = _SharedFile(ParsedFile.of(source, self._given, ReadHints.from_record(history)))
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


class _SharedFile:
    def __init__(self, file: ParsedFile) -> None:
        self.file = file
        self._names = file.table.names

    def column_named(self, name: str) -> str | None:
        """Never by position, since a gauge may be called "3"."""
        for spelling in (str, label_key, vocabulary.before_flow_unit):
            found = [column for column in self._names.values() if spelling(column) == spelling(name) != ""]
            if len(found) == 1:
                return found[0]
        return None

    def rows_of_station(self, name: str) -> ParsedFile | None:
        rows = self._rows_by_station.get(label_key(name))
        return None if rows is None else replace(self.file, table=self.file.table.only(rows))

    def with_columns_of(self, where: Collection[str]) -> ParsedFile:
        """The whole file, if it has the columns that pick a gauge's rows."""
        if absent := [name for name in where if name not in self._names.values()]:
            raise InputError(f"{self.file.name} has no column {absent[0]!r} to tell this gauge's rows by. Add it.")
        return self.file

    def narrowed(self, column: str, drivers: Collection[str]) -> ParsedFile:
        """Without the other gauges' columns, which would each be looked through again."""
        wanted = {vocabulary.without_unit(name) for name in drivers}
        kept = [
            position
            for position, name in self._names.items()
            if name == column or _describes_rows(name) or (wanted and vocabulary.without_unit(name) in wanted)
        ]
        return self.file.with_columns(kept)

    @functools.cached_property
    def _rows_by_station(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for position in [position for position, name in self._names.items() if vocabulary.is_station(name)]:
            own: dict[str, list[int]] = {}
            for index, cell in enumerate(self.file.table.column(position)):
                own.setdefault(label_key(cell), []).append(index)
            rows = own | rows
        return rows


def _file_key(stem: str) -> str:
    """A gauge that is named after its column may end in a unit, which no file's name has."""
    return vocabulary.before_flow_unit(stem) or stem


@functools.lru_cache(4096)
def _describes_rows(name: str) -> bool:
    return vocabulary.is_quantity(name) or vocabulary.names_version(name)
