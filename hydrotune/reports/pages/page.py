"""What a page is made of. The template has a branch for each."""

import base64
import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from importlib.resources import files
from pathlib import Path
from typing import ClassVar
from urllib.parse import quote

import jinja2
import pandas as pd

from hydrotune._support.checks import warn
from hydrotune._support.file_names import safe_name
from hydrotune._support.tables import csv_text
from hydrotune._support.text import number
from hydrotune._support.time_text import ahead, with_plain_dates
from hydrotune.errors import FigureWarning
from hydrotune.reports.figures import rendering
from hydrotune.reports.figures.rendering import Layout, Picture, Rendered, Title
from hydrotune.reports.figures.style import styled
from hydrotune.reports.tables import is_percentage, table_cells, with_unit
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.provenance import Provenance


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


# FOLD report.html: one file that opens offline, with each figure also saved by itself.
QUICK_RUN = "This was a quick run, with shrunken budgets and epochs."
_LONGEST_UNBROKEN = 24


class Page:
    """Blocks of a report, in order. All text is escaped, so a user's names stay text."""

    def __init__(
        self,
        title: str,
        answer: Sequence[str],
        warning: str = "",
        *,
        forecast: Sequence[str] = (),
        is_leaked: bool = False,
        unit: str = "",
        step: str = "",
    ) -> None:
        """The page opens with the sentences on a `forecast`, any `warning` about the scores, and the `answer`.

        If the run `is_leaked`, the warning also stands on every table and figure. `unit` stands over every flow, and
        dates are no finer than the record's `step`.
        """
        self.unit, self.step = unit, step
        #: The first lead, such as "one day ahead".
        self.ahead = ahead(step)
        self._title = title
        # After a forecast, a bare warning would seem to be about that.
        about_scores = f"About the test scores. {warning}" if warning and forecast else warning
        self._answer = [
            Sentence(self._dated(text), is_warning=text == about_scores)
            for text in (*forecast, about_scores, *answer)
            if text
        ]
        self._warning = self._dated(warning)
        self._repeated = self._warning if is_leaked else ""
        self._blocks: list[Block] = []
        self._files: dict[str, bytes | str] = {}

    def heading(self, text: str) -> None:
        """It is listed in the contents."""
        anchor = re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")
        taken = {block.anchor for block in self._blocks if isinstance(block, Heading)}
        while not anchor or anchor in taken:
            anchor += "_"
        self._blocks.append(Heading(text, anchor))

    def text(self, text: str, *links: Link) -> None:
        if text:
            self._blocks.append(Text(self._dated(text), links))

    def code(self, text: str) -> None:
        self._blocks.append(Code(text))

    def facts(self, facts: Mapping[str, object]) -> None:
        self._blocks.append(Facts({name: number(value) for name, value in facts.items()}))

    def table(
        self, rows: Sequence[Mapping[str, object]], columns: Mapping[str, str], caption: str = "", *, file: str = ""
    ) -> None:
        """`columns` maps each key to its heading. `file` is the run's file that has the whole table."""
        rows = [{key: self._dated_cell(key, row.get(key)) for key in columns} for row in rows]
        cells: list[list[str | Link]] = [
            [link if isinstance(link := row.get(key), Link) else text for key, text in zip(columns, texts, strict=True)]
            for row, texts in zip(rows, table_cells(rows, columns), strict=True)
        ]
        described = [
            _column(key, heading, rows, [row[position] for row in cells])
            for position, (key, heading) in enumerate(with_unit(columns, self.unit, self.step).items())
        ]
        links = [Link(file, file)] if file else []
        self._blocks.append(Table(columns=described, rows=cells, caption=self._dated(caption), links=links))

    def scores_title(self, text: str, warning: str = "") -> Title:
        """For a figure of the test period, whose saved files must carry the page's warning."""
        return Title(text, warning, saved_warning="" if self._repeated else self._warning)

    def figure(self, chart: Chart) -> None:
        """Saved in figures/ as PNG and SVG. One that fails leaves a note, and costs neither the page nor a result."""
        with self.drawing(chart.name), styled():
            self._add_figure(chart)

    @contextmanager
    def drawing(self, name: str) -> Iterator[None]:
        """For the work that precedes a figure, which may fail as the figure may."""
        try:
            yield
        except Exception as error:
            remark = f"The figure {name} could not be drawn ({type(error).__name__}: {error})."
            self.text(remark)
            warn(remark, FigureWarning)

    @contextmanager
    def folded(self, summary: str) -> Iterator[None]:
        """What is added within this is shown only on request. With nothing added, there is no fold."""
        outer, self._blocks = self._blocks, []
        try:
            yield
        finally:
            inner, self._blocks = self._blocks, outer
        if inner:
            self._blocks.append(Fold(summary, inner))

    def write(self, folder: OutputFolder) -> Path:
        for name, content in self._files.items():
            folder.write(name, content)
        return folder.write(names.REPORT, page_html(self._title, self._answer, self._repeated, self._blocks))

    def _dated(self, text: str) -> str:
        return with_plain_dates(text, self.step)

    def _dated_cell(self, key: str, value: object) -> object:
        return with_plain_dates(value, self.step, short=key == "date") if isinstance(value, str) else value

    def _add_figure(self, chart: Chart) -> None:
        warning = " ".join(dict.fromkeys(filter(None, [chart.title.warning, self._repeated])))
        rendered = rendering.render(chart.layout, replace(chart.title, warning=warning))
        stem = f"{names.FIGURES}/{safe_name(chart.name)}"
        files: dict[str, bytes | str] = {f"{stem}.svg": rendered.svg, f"{stem}.png": rendered.png}
        if callable(chart.numbers):
            files[f"{stem}.csv"] = csv_text(chart.numbers())
        paths = [*files, chart.numbers] if isinstance(chart.numbers, str) else list(files)
        self._files |= files
        image = Image(
            wide=rendered.wide,
            narrow=rendered.narrow,
            caption=self._dated(chart.caption),
            warning=warning,
            links=[Link(path.rpartition(".")[2].upper(), path) for path in paths],
            readouts=_readouts_json(rendered),
        )
        self._blocks.append(image)


def _column(key: str, heading: str, rows: Sequence[Mapping[str, object]], cells: Sequence[str | Link]) -> Column:
    if is_percentage(key):  # its cells have the sign
        heading = re.sub(r",? %$|^% ", "", heading)
    longest = max((len(cell.text if isinstance(cell, Link) else cell) for cell in cells), default=0)
    longest_word = max(map(len, heading.split()), default=0)
    return Column(
        heading,
        is_text=any(isinstance(row.get(key), str | Link) for row in rows),
        wraps=longest > _LONGEST_UNBROKEN,
        letters=min(max(longest, longest_word), _LONGEST_UNBROKEN),
    )


def _readouts_json(rendered: Rendered) -> str:
    plots = [
        vars(readout) | {"wide": asdict(wide), "narrow": asdict(narrow)}
        for readout, wide, narrow in zip(rendered.readouts, rendered.wide.areas, rendered.narrow.areas, strict=True)
        if readout.x
    ]
    return json.dumps(plots, separators=(",", ":"), allow_nan=False) if plots else ""


# FOLD A page's blocks as HTML, with its style, script and pictures inside.
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("hydrotune.reports"),
    autoescape=True,
    trim_blocks=True,
    undefined=jinja2.StrictUndefined,
)


def page_html(title: str, answer: Sequence[Sentence], warning: str, blocks: Sequence[Block]) -> str:
    """`warning` stands on every table."""
    script = _asset("page.js")
    return _TEMPLATES.get_template("page.html").render(
        title=title,
        answer=answer,
        headline=next((sentence for sentence in answer if not sentence.is_warning), None),
        warning=warning,
        blocks=blocks,
        contents=[block for block in blocks if isinstance(block, Heading)],
        style=_asset("page.css"),
        script=script,
        # The browser runs no script but the one with this digest, and fetches nothing.
        script_digest=_base64(hashlib.sha256(script.encode()).digest()),
        base64=_base64,
    )


def _asset(name: str) -> str:
    return (files("hydrotune.reports") / "templates" / name).read_text(encoding="utf-8")


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


# FOLD The last section of every report.
_LINKED_SUFFIXES = (".csv", ".tex")


def add_provenance(
    page: Page, provenance: Provenance, *, seed: int | None, checksum: str | None, caveat: str = ""
) -> None:
    """`caveat` says why repeating may give something else."""
    page.heading("To repeat this")
    repeatable = provenance if seed is None else provenance.with_seed(seed)
    if repeatable.command:
        page.code(repeatable.command)
        page.text(f"Run it from the same folder. With another --out, it starts afresh and does not resume. {caveat}")
    elif repeatable.call:
        page.code(repeatable.call)
        page.text(caveat)
    elif seed is not None:
        page.text(f"Repeat the command or call that started it, with the seed {seed}. {caveat}")
    versions = ", ".join(f"{name} {version}" for name, version in provenance.versions.items())
    facts: Mapping[str, object] = {"seed": seed, "data checksum": checksum, "versions": versions}
    page.facts({name: value for name, value in facts.items() if value is not None})


def add_files(page: Page, folder: Path, kind: str) -> None:
    """Links to the tables that the command `kind` has left in `folder`."""
    tables = [name for name in names.OUTPUTS[kind] if name.endswith(_LINKED_SUFFIXES)]
    links = [Link(name, name) for name in (*tables, names.SUMMARY) if (folder / name).is_file()]
    page.text("The numbers on this page are in the files beside it.", *links)


# FOLD The part of a report that lists the pairs that clearly differ.
def add_significance(page: Page, tests: Sequence[Mapping[str, object]], *, method: str, within: str, most: int) -> None:
    """`within` names the column that says where a pair was compared."""
    if not tests:
        return
    page.heading("Significance")
    clear = [row for row in tests if row["significant"]]
    page.text(f"{len(clear)} of {len(tests)} pairs differ at the 5% level, by {method} with Holm's correction.")
    if clear:
        columns = {within: within, "better": "better", "worse": "worse", "p_holm": "corrected p"}
        caption = f"The first {most} of them." if len(clear) > most else ""
        with page.folded("The pairs that differ"):
            page.table(clear[:most], columns, caption, file=names.TESTS)
