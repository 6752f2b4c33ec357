"""A file whose table has been found, so that many gauges can be read from it at the cost of one."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from hydrotune.readers.context import ReadingContext
from hydrotune.readers.options import ReadHints, ReadOptions
from hydrotune.readers.sources import source_name, source_path
from hydrotune.readers.table import Table, first_table


@dataclass(frozen=True, kw_only=True)
class ParsedFile:
    name: str
    path: Path | None
    table: Table
    #: As finding the table left it.
    context: ReadingContext

    @classmethod
    def of(cls, source: object, options: ReadOptions, hints: ReadHints) -> "ParsedFile":
        reading = ReadingContext(source_name(source), options, hints)
        return cls(name=reading.name, path=source_path(source), table=first_table(source, reading), context=reading)

    def reading(self, options: ReadOptions, hints: ReadHints) -> ReadingContext:
        """For one gauge's reading, which goes on from here."""
        so_far = self.context
        return replace(so_far, options=options, hints=hints, decided=so_far.decided.copy(), remarks=[*so_far.remarks])

    def with_columns(self, positions: Collection[int]) -> "ParsedFile":
        names = {position: name for position, name in self.table.names.items() if position in positions}
        return replace(self, table=replace(self.table, names=names))
