"""report.html: one file that opens offline, with each figure also saved by itself."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path

from hydrotune._support.checks import warn
from hydrotune._support.file_names import safe_name
from hydrotune._support.tables import csv_text
from hydrotune._support.text import number
from hydrotune._support.time_text import ahead, with_plain_dates
from hydrotune.errors import FigureWarning
from hydrotune.reports.cells import is_percentage, table_cells
from hydrotune.reports.columns import with_unit
from hydrotune.reports.figures import rendering
from hydrotune.reports.figures.rendering import Rendered, Title
from hydrotune.reports.figures.style import styled
from hydrotune.reports.pages import blocks
from hydrotune.reports.pages.blocks import Block, Chart, Link
from hydrotune.reports.pages.markup import page_html
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder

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
            blocks.Sentence(self._dated(text), is_warning=text == about_scores)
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
        taken = {block.anchor for block in self._blocks if isinstance(block, blocks.Heading)}
        while not anchor or anchor in taken:
            anchor += "_"
        self._blocks.append(blocks.Heading(text, anchor))

    def text(self, text: str, *links: Link) -> None:
        if text:
            self._blocks.append(blocks.Text(self._dated(text), links))

    def code(self, text: str) -> None:
        self._blocks.append(blocks.Code(text))

    def facts(self, facts: Mapping[str, object]) -> None:
        self._blocks.append(blocks.Facts({name: number(value) for name, value in facts.items()}))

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
        self._blocks.append(blocks.Table(columns=described, rows=cells, caption=self._dated(caption), links=links))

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
            self._blocks.append(blocks.Fold(summary, inner))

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
        image = blocks.Image(
            wide=rendered.wide,
            narrow=rendered.narrow,
            caption=self._dated(chart.caption),
            warning=warning,
            links=[Link(path.rpartition(".")[2].upper(), path) for path in paths],
            readouts=_readouts_json(rendered),
        )
        self._blocks.append(image)


def _column(key: str, heading: str, rows: Sequence[Mapping[str, object]], cells: Sequence[str | Link]) -> blocks.Column:
    if is_percentage(key):  # its cells have the sign
        heading = re.sub(r",? %$|^% ", "", heading)
    longest = max((len(cell.text if isinstance(cell, Link) else cell) for cell in cells), default=0)
    longest_word = max(map(len, heading.split()), default=0)
    return blocks.Column(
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
