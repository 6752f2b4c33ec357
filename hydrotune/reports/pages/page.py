"""report.html: one file that opens offline, with each figure also saved by itself."""

import base64
import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hydrotune._support.checks import warn
from hydrotune._support.file_names import safe_name
from hydrotune._support.tables import csv_text
from hydrotune._support.text import number
from hydrotune.errors import FigureWarning
from hydrotune.reports.columns import with_unit
from hydrotune.reports.figures.style import new_figure
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder

Plot = Callable[[Axes], object]
QUICK_RUN = "This was a quick run, with shrunken budgets and epochs."
_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("hydrotune.reports"), autoescape=True)


class Page:
    """Blocks of a report, in order. All text is escaped, so a user's names stay text."""

    def __init__(self, title: str, answer: Sequence[str], warning: str = "", *, unit: str = "") -> None:
        """`answer` opens the page. A `warning` also stands on every table and figure, and `unit` over every flow."""
        self._unit = unit
        self._head = {"title": title, "answer": answer, "warning": warning}
        self._warning = warning
        self._blocks: list[dict[str, object]] = []
        self._files: dict[str, bytes | str] = {}

    def heading(self, text: str) -> None:
        self._blocks.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        self._blocks.append({"kind": "text", "text": text})

    def code(self, text: str) -> None:
        self._blocks.append({"kind": "code", "text": text})

    def facts(self, facts: Mapping[str, object]) -> None:
        self._blocks.append({"kind": "facts", "facts": {name: number(value) for name, value in facts.items()}})

    def table(self, rows: Sequence[Mapping[str, object]], columns: Mapping[str, str], caption: str = "") -> None:
        """`columns` maps each key to its heading."""
        texts = [key for key in columns if any(isinstance(row.get(key), str) for row in rows)]
        cells = [[(number(row.get(key)), key in texts) for key in columns] for row in rows]
        headings = [(heading, key in texts) for key, heading in with_unit(columns, self._unit).items()]
        self._blocks.append({"kind": "table", "headings": headings, "rows": cells, "caption": caption})

    def figure(
        self, name: str, figure: Figure, caption: str, numbers: pd.DataFrame | None = None, *, warning: str = ""
    ) -> None:
        """Saved as figures/NAME.png and .svg, with its `numbers` as .csv. Call this within `styled`.

        Its own `warning` and the page's are drawn on it, so that they stay with a figure that is copied out.
        """
        name = safe_name(name)
        warnings = [text for text in (warning, self._warning) if text]
        if warnings:
            figure.supxlabel("\n".join(warnings), color="#b00020", fontsize=8, wrap=True)
        for suffix, options in (("png", {"dpi": 200}), ("svg", {"dpi": 200, "metadata": {"Date": None}})):
            buffer = io.BytesIO()
            figure.savefig(buffer, format=suffix, **options)
            self._files[f"{name}.{suffix}"] = buffer.getvalue()
            figure.set_layout_engine("none")  # the first save has settled the layout
        if numbers is not None:
            self._files[f"{name}.csv"] = csv_text(numbers)
        png = self._files[f"{name}.png"]
        assert isinstance(png, bytes)
        image = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        self._blocks.append(
            {"kind": "figure", "image": image, "caption": caption, "width": round(100 * figure.get_figwidth())}
        )

    @contextmanager
    def drawing(self, name: str) -> Iterator[None]:
        """Draw and add a figure within this. One that fails leaves a note, and costs neither the page nor a result."""
        try:
            yield
        except Exception as error:
            remark = f"The figure {name} could not be drawn ({type(error).__name__}: {error})."
            self.text(remark)
            warn(remark, FigureWarning)

    def plots(
        self,
        name: str,
        caption: str,
        *plots: Plot,
        size: tuple[float, float] = (9, 3.2),
        numbers: Callable[[], pd.DataFrame] | None = None,
    ) -> None:
        """A figure with these plots side by side."""
        with self.drawing(name):
            figure = new_figure(*size)
            for plot, ax in zip(plots, figure.subplots(1, len(plots), squeeze=False)[0], strict=True):
                plot(ax)
            self.figure(name, figure, caption, None if numbers is None else numbers())

    def write(self, folder: OutputFolder) -> Path:
        for name, content in self._files.items():
            folder.write(f"{names.FIGURES}/{name}", content)
        return folder.write(
            names.REPORT, _TEMPLATES.get_template("page.html").render(blocks=self._blocks, **self._head)
        )
