"""report.html: one file that opens offline, with each figure also saved by itself. The markup is in templates/."""

import base64
import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from urllib.parse import quote

import jinja2
import pandas as pd

from hydrotune._support.checks import warn
from hydrotune._support.files import JsonObject, safe_name
from hydrotune._support.tables import csv_text
from hydrotune._support.text import ahead, number, with_plain_dates
from hydrotune.errors import FigureWarning
from hydrotune.reports.figures import rendering
from hydrotune.reports.figures.rendering import Layout, Rendered, Title
from hydrotune.reports.figures.style import styled
from hydrotune.reports.tables import columns_of, is_percentage, table_cells, with_unit
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.provenance import Provenance

QUICK_RUN = "This was a quick run, with shrunken budgets and epochs."
_LONGEST_UNBROKEN = 24

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("hydrotune.reports"),
    autoescape=True,
    trim_blocks=True,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.filters["base64"] = lambda content: base64.b64encode(content).decode()
_BLOCKS: Any = _TEMPLATES.get_template("blocks.html").module

#: The table that is saved beside a figure, a function that makes it, or the name of the run's file that holds it.
Numbers: TypeAlias = pd.DataFrame | Callable[[], pd.DataFrame] | str


class Link(NamedTuple):
    text: str
    #: Relative to the page, with forward slashes.
    path: str

    @property
    def url(self) -> str:
        return quote(self.path)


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
        self._warning = self._dated(warning)
        self._repeated = self._warning if is_leaked else ""
        # After a forecast, a bare warning would seem to be about that.
        self._about_scores = f"About the test scores. {self._warning}" if warning and forecast else self._warning
        self._answer = [self._dated(text) for text in (*forecast, self._about_scores, *answer) if text]
        #: By anchor.
        self._headings: dict[str, str] = {}
        self._blocks: list[str] = []
        self._files: dict[str, bytes | str] = {}

    def heading(self, text: str) -> None:
        """It is listed in the contents."""
        anchor = re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")
        while not anchor or anchor in self._headings:
            anchor += "_"
        self._headings[anchor] = text
        self._blocks.append(_BLOCKS.heading(text, anchor))

    def text(self, text: str, *links: Link) -> None:
        if text:
            self._blocks.append(_BLOCKS.paragraph(self._dated(text), links))

    def code(self, text: str) -> None:
        self._blocks.append(_BLOCKS.code(text))

    def facts(self, facts: Mapping[str, object]) -> None:
        self._blocks.append(_BLOCKS.facts({name: number(value) for name, value in facts.items()}))

    def table(
        self, rows: Sequence[Mapping[str, object]], columns: Mapping[str, str], caption: str = "", *, file: str = ""
    ) -> None:
        """`columns` maps each key to its heading. `file` is the run's file that has the whole table."""
        rows = [{key: self._dated_cell(key, row.get(key)) for key in columns} for row in rows]
        cells: list[list[str | Link]] = [
            [link if isinstance(link := row[key], Link) else text for key, text in zip(columns, texts, strict=True)]
            for row, texts in zip(rows, table_cells(rows, columns), strict=True)
        ]
        described = [
            _column(key, heading, rows, [row[position] for row in cells])
            for position, (key, heading) in enumerate(with_unit(columns, self.unit, self.step).items())
        ]
        # So many columns, from the left, tell the rows apart.
        naming = next((n for n in range(1, len(columns)) if len({tuple(row[:n]) for row in cells}) == len(cells)), 1)
        links = [Link(file, file)] if file else []
        self._blocks.append(_BLOCKS.table(described, cells, naming, self._repeated, self._dated(caption), links))

    def figure(self, name: str, layout: Layout, caption: str, numbers: Numbers, title: str | Title = "") -> None:
        """Saved in figures/ as PNG and SVG. One that fails leaves a note, and costs neither the page nor a result."""
        title = Title(title) if isinstance(title, str) else title
        warning = " ".join(dict.fromkeys(filter(None, [title.warning, self._repeated])))
        with self.drawing(name), styled():
            drawn = rendering.render(layout, replace(title, warning=warning))
            stem = f"{names.FIGURES}/{safe_name(name)}"
            files: dict[str, bytes | str] = {f"{stem}.svg": drawn.svg, f"{stem}.png": drawn.png}
            if not isinstance(numbers, str):
                files[f"{stem}.csv"] = csv_text(numbers() if callable(numbers) else numbers)
            paths = [*files, numbers] if isinstance(numbers, str) else list(files)
            links = [Link(path.rpartition(".")[2].upper(), path) for path in paths]
            readouts = _readouts_json(drawn)
            self._blocks.append(_BLOCKS.image(drawn.wide, drawn.narrow, readouts, warning, self._dated(caption), links))
            self._files |= files

    def scores_figure(
        self, name: str, layout: Layout, caption: str, numbers: Numbers, title: str, warning: str = ""
    ) -> None:
        """One of the test period, whose saved files must carry the page's warning."""
        self.figure(name, layout, caption, numbers, Title(title, warning, "" if self._repeated else self._warning))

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
        """What is added within this is shown only on request, or in print. With nothing added, there is no fold."""
        outer, self._blocks = self._blocks, []
        try:
            yield
        finally:
            inner, self._blocks = self._blocks, outer
        if inner:
            self._blocks.append(_BLOCKS.fold(summary, inner))

    def write(self, folder: OutputFolder) -> Path:
        for name, content in self._files.items():
            folder.write(name, content)
        assets = resources.files("hydrotune.reports") / "templates"
        script = (assets / "page.js").read_text(encoding="utf-8")
        html = _TEMPLATES.get_template("page.html").render(
            title=self._title,
            answer=self._answer,
            warning=self._about_scores,
            contents=self._headings,
            blocks=self._blocks,
            style=(assets / "page.css").read_text(encoding="utf-8"),
            script=script,
            # The browser runs no script but the one with this digest, and fetches nothing.
            script_digest=hashlib.sha256(script.encode()).digest(),
        )
        return folder.write(names.REPORT, html)

    def _dated(self, text: str) -> str:
        return with_plain_dates(text, self.step)

    def _dated_cell(self, key: str, value: object) -> object:
        return with_plain_dates(value, self.step, short=key == "date") if isinstance(value, str) else value


def _column(key: str, heading: str, rows: Sequence[Mapping[str, object]], cells: Sequence[str | Link]) -> JsonObject:
    """`wraps` says whether its cells break into lines, and `letters` is the least width that it needs."""
    if is_percentage(key):  # its cells have the sign
        heading = re.sub(r",? %$|^% ", "", heading)
    longest = max((len(cell.text if isinstance(cell, Link) else cell) for cell in cells), default=0)
    longest_word = max(map(len, heading.split()), default=0)
    return {
        "heading": heading,
        "is_text": any(isinstance(row[key], str | Link) for row in rows),
        "wraps": longest > _LONGEST_UNBROKEN,
        "letters": min(max(longest, longest_word), _LONGEST_UNBROKEN),
    }


def _readouts_json(rendered: Rendered) -> str:
    """For the page's script. Empty if no plot has a readout."""
    plots = [
        vars(readout) | {"wide": wide, "narrow": narrow}
        for readout, wide, narrow in zip(rendered.readouts, rendered.wide.areas, rendered.narrow.areas, strict=True)
        if readout.x
    ]
    return json.dumps(plots, separators=(",", ":"), allow_nan=False) if plots else ""


def add_significance(page: Page, tests: Sequence[Mapping[str, object]], *, method: str, within: str, most: int) -> None:
    """The pairs that clearly differ. `within` names the column that says where a pair was compared."""
    if not tests:
        return
    page.heading("Significance")
    clear = [row for row in tests if row["significant"]]
    page.text(f"{len(clear)} of {len(tests)} pairs differ at the 5% level, by {method} with Holm's correction.")
    if clear:
        caption = f"The first {most} of them." if len(clear) > most else ""
        with page.folded("The pairs that differ"):
            page.table(clear[:most], columns_of(f"{within} better worse p_holm"), caption, file=names.TESTS)


def add_provenance(
    page: Page, provenance: Provenance, *, seed: int | None, checksum: str | None, caveat: str = ""
) -> None:
    """The last section of every report. `caveat` says why repeating may give something else."""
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
    tables = [name for name in names.OUTPUTS[kind] if name.endswith((".csv", ".tex"))]
    links = [Link(name, name) for name in (*tables, names.SUMMARY) if (folder / name).is_file()]
    page.text("The numbers on this page are in the files beside it.", *links)
