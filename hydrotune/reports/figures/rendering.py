"""From plots to pictures: how they are laid out, on a wide page and on a phone, and saved as PNG and SVG."""

import io
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from hydrotune._support.checks import refuse_unknown
from hydrotune._support.files import JsonObject
from hydrotune.reports.figures.axes import slant_labels
from hydrotune.reports.figures.readouts import Readout, has_readout, readout_of
from hydrotune.reports.figures.style import (
    PHONE_WIDTH,
    RED,
    drawable,
    is_narrow,
    make_room_for_legends,
    new_figure,
    share_legend,
    wrapped,
)
from hydrotune.runs.single_files import SingleFile

Plot = Callable[[Axes], object]
_MOST_COLUMNS = 3
_DPI = 200
#: Only drawing shows whether all the labels fit, and each drawing improves the layout.
_MOST_ATTEMPTS = 3
_LEAST_GAP_INCHES = 0.04
_TITLE_LINE_INCHES = 0.19
#: Bold letters are wider.
_TITLE_SHARE = 0.8


class Layout(Protocol):
    def __call__(self, *, narrow: bool) -> Figure: ...


class Row:
    """Plots side by side, each with its own legend. On a phone they are stacked. The size is in inches, on a wide page."""

    def __init__(self, *plots: Plot, width: float = 9, height: float = 3.2) -> None:
        self._plots, self._width, self._height = plots, width, height

    def __call__(self, *, narrow: bool) -> Figure:
        count = len(self._plots)
        figure = new_figure(PHONE_WIDTH, count * self._height) if narrow else new_figure(self._width, self._height)
        shape = (count, 1) if narrow else (1, count)
        for plot, ax in zip(self._plots, figure.subplots(*shape, squeeze=False).flat, strict=True):
            plot(ax)
        return figure


@dataclass(frozen=True)
class Grid:
    """Small plots of one kind, with one legend for them all."""

    plots: Sequence[Plot]
    titles: Sequence[str] = ()
    #: Of each row, in inches.
    height: float = 2.4

    def __call__(self, *, narrow: bool) -> Figure:
        wide_columns = 2 if len(self.plots) == 4 else min(len(self.plots), _MOST_COLUMNS)
        columns = 1 if narrow else wide_columns
        rows = math.ceil(len(self.plots) / columns)
        wide_width = 9 if columns > 1 else 6.5
        figure = new_figure(PHONE_WIDTH if narrow else wide_width, self.height * rows)
        axes = [figure.add_subplot(rows, columns, position + 1) for position in range(len(self.plots))]
        for plot, ax in zip(self.plots, axes, strict=True):
            plot(ax)
            ax.tick_params(labelsize=9 if is_narrow(ax) else 8)
        for title, ax in zip(self.titles, axes, strict=False):
            ax.set_title(wrapped(drawable(title), figure.get_figwidth() / columns - 0.7), fontsize=9)
        if columns > 1:
            _drop_repeated_labels(axes, columns)
        share_legend(figure, axes)
        return figure


def _drop_repeated_labels(axes: Sequence[Axes], columns: int) -> None:
    if len({ax.get_ylabel() for ax in axes}) == 1:
        for position, ax in enumerate(axes):
            if position % columns:
                ax.set_ylabel("")
    if len({ax.get_xlabel() for ax in axes}) == 1:
        for ax in axes[:-columns]:
            ax.set_xlabel("")


@dataclass(frozen=True)
class Title:
    text: str = ""
    #: Why the figure is not forecast skill. It is drawn, so that it stays with a figure that is copied out.
    warning: str = ""
    #: A warning that the page gives once, so that only the figure's own files need it.
    saved_warning: str = ""


@dataclass(frozen=True)
class Picture:
    png: bytes
    #: In inches.
    width: float
    height: float
    #: Where each plot that has a readout lies.
    areas: list[JsonObject]


@dataclass(frozen=True)
class Rendered:
    wide: Picture
    narrow: Picture
    #: The figure's own files.
    png: bytes
    svg: bytes
    readouts: list[Readout]


def render(layout: Layout, title: Title) -> Rendered:
    """Call this within `styled`."""
    figure = _titled_figure(layout, title, narrow=False)
    wide = saved = _picture(figure)
    narrow = _picture(_titled_figure(layout, title, narrow=True))
    if title.saved_warning:
        title = Title(title.text, f"{title.warning} {title.saved_warning}".strip())
        figure = _titled_figure(layout, title, narrow=False)
        saved = _picture(figure)
    figure.set_layout_engine("none")  # the first picture has settled the layout
    svg = io.BytesIO()
    name = f"{title.text} {title.warning}".strip()
    FigureCanvasSVG(figure).print_svg(svg, metadata={"Date": None, "Title": name} if name else {"Date": None})
    readouts = [readout_of(ax) for ax in figure.axes if has_readout(ax)]
    return Rendered(wide=wide, narrow=narrow, png=saved.png, svg=svg.getvalue(), readouts=readouts)


def _titled_figure(layout: Layout, title: Title, *, narrow: bool) -> Figure:
    figure = layout(narrow=narrow)
    figure.set_dpi(_DPI)
    make_room_for_legends(figure)
    parts = [wrapped(part, _TITLE_SHARE * figure.get_figwidth()) for part in (title.text, title.warning) if part]
    if parts:
        text = "\n".join(parts)
        figure.suptitle(text, color=RED if title.warning else "black", fontsize=9.5, fontweight="bold")
        figure.set_figheight(figure.get_figheight() + _TITLE_LINE_INCHES * len(text.splitlines()))
    return figure


def _picture(figure: Figure) -> Picture:
    """Straight from the canvas: `savefig` draws twice, and follows the user's settings."""
    canvas = FigureCanvasAgg(figure)
    for _ in range(_MOST_ATTEMPTS):
        png = io.BytesIO()
        canvas.print_png(png)
        if _is_well_laid_out(figure):
            break
        for ax in filter(_has_crowded_ticks, figure.axes):
            slant_labels(ax)
    areas = [_area(ax) for ax in figure.axes if has_readout(ax)]
    return Picture(png.getvalue(), figure.get_figwidth(), figure.get_figheight(), areas)


def _is_well_laid_out(figure: Figure) -> bool:
    return not (any(map(_has_crowded_ticks, figure.axes)) or _is_cut_off(figure))


def _has_crowded_ticks(ax: Axes) -> bool:
    low, high = sorted(ax.get_xlim())
    shown = [label for label in ax.get_xticklabels() if label.get_text() and low <= label.get_position()[0] <= high]
    boxes = [label.get_window_extent() for label in shown if not label.get_rotation()]
    return any(right.x0 - left.x1 < _LEAST_GAP_INCHES * ax.figure.dpi for left, right in itertools.pairwise(boxes))


def _is_cut_off(figure: Figure) -> bool:
    drawn, whole = figure.get_tightbbox(), figure.bbox_inches.padded(0.01)
    return not (whole.contains(drawn.x0, drawn.y0) and whole.contains(drawn.x1, drawn.y1))


def _area(ax: Axes) -> JsonObject:
    """Its edges, in shares of the picture from the top left corner, and the data's coordinates at left and right."""
    box = ax.get_position()
    edges = {"left": box.x0, "top": 1 - box.y1, "right": box.x1, "bottom": 1 - box.y0}
    return {side: round(float(edge), 4) for side, edge in edges.items()} | {"limits": list(map(float, ax.get_xlim()))}


def figure_file(figure: Figure, path: Path) -> SingleFile:
    """A figure by itself, in the format of its suffix. Call this within `styled`.

    Its metadata say that it is ours, and of the kind that its label names. It may replace only a file that says the same.
    """
    suffix = path.suffix.lower()
    refuse_unknown("figure format", [suffix], [".png", ".svg", ".pdf"])
    mark, buffer = f"hydrotune, drawing {figure.get_label()}", io.BytesIO()
    figure.savefig(buffer, format=suffix[1:], dpi=_DPI, metadata={"Creator": mark})
    return SingleFile(path, buffer.getvalue(), lambda old: mark.encode() in old)
