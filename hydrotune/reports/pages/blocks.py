"""What a page is made of. The template has a branch for each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar
from urllib.parse import quote

import pandas as pd

from hydrotune.reports.figures.layouts import Layout
from hydrotune.reports.figures.rendering import Picture, Title


@dataclass(frozen=True, kw_only=True)
class Chart:
    """A figure that is still to be drawn."""

    #: Of its files, without a suffix.
    name: str
    layout: Layout
    caption: str
    #: The page adds its own warning to it.
    title: Title = field(default_factory=Title)
    #: Makes the table that is saved beside it, or names the run's file that holds its numbers.
    numbers: Callable[[], pd.DataFrame] | str


@dataclass(frozen=True)
class Link:
    text: str
    #: Relative to the page, with forward slashes.
    path: str

    @property
    def url(self) -> str:
        return quote(self.path)


@dataclass(frozen=True)
class Sentence:
    """A paragraph of the box at the top."""

    text: str
    is_warning: bool


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str
    anchor: str


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str
    links: Sequence[Link] = ()


@dataclass(frozen=True)
class Code:
    kind: ClassVar[str] = "code"
    text: str


@dataclass(frozen=True)
class Facts:
    kind: ClassVar[str] = "facts"
    facts: Mapping[str, str]


@dataclass(frozen=True)
class Column:
    heading: str
    is_text: bool
    #: Whether its cells are so long that they break into lines.
    wraps: bool
    #: The least width that it needs.
    letters: int


@dataclass(frozen=True, kw_only=True)
class Table:
    kind: ClassVar[str] = "table"
    columns: Sequence[Column]
    rows: Sequence[Sequence[str | Link]]
    caption: str
    links: Sequence[Link]

    @property
    def naming_columns(self) -> int:
        """How many columns, from the left, tell its rows apart."""
        counts = range(1, len(self.columns))
        return next((n for n in counts if len({tuple(row[:n]) for row in self.rows}) == len(self.rows)), 1)


@dataclass(frozen=True, kw_only=True)
class Image:
    kind: ClassVar[str] = "image"
    wide: Picture
    narrow: Picture
    caption: str
    warning: str
    links: Sequence[Link]
    #: As JSON, for the page's script. Empty if no plot has a readout.
    readouts: str


@dataclass(frozen=True)
class Fold:
    """Closed until the reader opens it, or prints the page."""

    kind: ClassVar[str] = "fold"
    summary: str
    blocks: list["Block"]


Block = Heading | Text | Code | Facts | Table | Image | Fold
