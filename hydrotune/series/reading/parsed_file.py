"""A file whose table has been found, so that many gauges can be read from it at the cost of one."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from hydrotune.series.reading.context import ReadingContext
from hydrotune.series.reading.options import Decisions, ReadHints, ReadOptions
from hydrotune.series.reading.sources import source_name, source_path
from hydrotune.series.reading.table import Table, first_table


@dataclass(frozen=True, kw_only=True)
class ParsedFile:
    name: str
    path: Path | None
    table: Table
    #: What finding the table settled, and what it had to say.
    decided: Decisions
    remarks: tuple[str, ...]
    row_noun: str

    @classmethod
    def of(cls, source: object, options: ReadOptions, hints: ReadHints) -> "ParsedFile":
        reading = ReadingContext(source_name(source), options, hints)
        table = first_table(source, reading)
        return cls(
            name=reading.name,
            path=source_path(source),
            table=table,
            decided=reading.decided,
            remarks=tuple(reading.remarks),
            row_noun=reading.row_noun,
        )

    def reading(self, options: ReadOptions, hints: ReadHints) -> ReadingContext:
        """For one gauge's reading, which goes on from here."""
        return ReadingContext(self.name, options, hints, self.decided.copy(), list(self.remarks), self.row_noun)

    def with_columns(self, positions: Collection[int]) -> "ParsedFile":
        names = {position: name for position, name in self.table.names.items() if position in positions}
        return replace(self, table=replace(self.table, names=names))
