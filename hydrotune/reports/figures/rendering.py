"""How a figure's plots are arranged, on a wide page and on a phone."""

import io
import itertools
import math
import re
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import imread

from hydrotune._support.checks import refuse_unknown
from hydrotune.reports.figures.readouts import Readout, has_readout, readout_of
from hydrotune.reports.figures.style import (
    BLUE,
    GRID,
    PHONE_WIDTH,
    RED,
    drawable,
    is_narrow,
    make_room_for_legends,
    new_figure,
    share_legend,
    slant_labels,
    wrapped,
)
from hydrotune.runs.single_files import SingleFile

Plot = Callable[[Axes], object]
_MOST_COLUMNS = 3


class Layout(Protocol):
    def __call__(self, *, narrow: bool) -> Figure: ...


@dataclass(frozen=True)
class Row:
    """Plots side by side, each with its own legend. On a phone they are stacked."""

    plots: Sequence[Plot]
    #: In inches, on a wide page.
    size: tuple[float, float] = (9, 3.2)

    def __call__(self, *, narrow: bool) -> Figure:
        count = len(self.plots)
        width, height = self.size
        figure = new_figure(PHONE_WIDTH, count * height) if narrow else new_figure(width, height)
        shape = (count, 1) if narrow else (1, count)
        for plot, ax in zip(self.plots, figure.subplots(*shape, squeeze=False).flat, strict=True):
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
        columns = 1 if narrow else self._wide_columns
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

    @property
    def _wide_columns(self) -> int:
        return 2 if len(self.plots) == 4 else min(len(self.plots), _MOST_COLUMNS)


def _drop_repeated_labels(axes: Sequence[Axes], columns: int) -> None:
    if len({ax.get_ylabel() for ax in axes}) == 1:
        for position, ax in enumerate(axes):
            if position % columns:
                ax.set_ylabel("")
    if len({ax.get_xlabel() for ax in axes}) == 1:
        for ax in axes[:-columns]:
            ax.set_xlabel("")


# FOLD A figure as a page shows it: titled, saved as PNG and SVG, and drawn once more for a phone.
_DPI = 200
#: Only drawing shows whether all the labels fit, and each drawing improves the layout.
_MOST_ATTEMPTS = 3
_LEAST_GAP_INCHES = 0.04
_TITLE_LINE_INCHES = 0.19
#: Bold letters are wider.
_TITLE_SHARE = 0.8


@dataclass(frozen=True)
class Title:
    text: str = ""
    #: Why the figure is not forecast skill. It is drawn, so that it stays with a figure that is copied out.
    warning: str = ""
    #: A warning that the page gives once, so that only the figure's own files need it.
    saved_warning: str = ""


@dataclass(frozen=True)
class PlotArea:
    """Where a plot lies, in shares of the picture from its top left corner."""

    left: float
    top: float
    right: float
    bottom: float
    #: The data's coordinates at `left` and `right`.
    limits: tuple[float, float]


@dataclass(frozen=True)
class Picture:
    png: bytes
    #: In inches.
    width: float
    height: float
    #: Of the plots that have readouts.
    areas: list[PlotArea]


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
    shown = title
    if title.saved_warning:
        title = Title(title.text, f"{title.warning} {title.saved_warning}".strip())
        figure = _titled_figure(layout, title, narrow=False)
        saved = _picture(figure)
    figure.set_layout_engine("none")  # the first picture has settled the layout
    svg = io.BytesIO()
    name = f"{title.text} {title.warning}".strip()
    metadata = {"Date": None, "Title": name} if name else {"Date": None}
    FigureCanvasSVG(figure).print_svg(svg, metadata=metadata)
    return Rendered(
        wide=wide,
        narrow=_picture(_titled_figure(layout, shown, narrow=True)),
        png=saved.png,
        svg=svg.getvalue(),
        readouts=[readout_of(ax) for ax in figure.axes if has_readout(ax)],
    )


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


def _area(ax: Axes) -> PlotArea:
    box = ax.get_position()
    left, top, right, bottom = (round(float(edge), 4) for edge in (box.x0, 1 - box.y1, box.x1, 1 - box.y0))
    low, high = ax.get_xlim()
    return PlotArea(left, top, right, bottom, (float(low), float(high)))


# FOLD A figure as a file by itself.
_POINTS_PER_INCH = 72
#: More pixels of one colour than the soft edges of letters give by chance.
_MANY_PIXELS = 500


def figure_file(figure: Figure, path: Path) -> SingleFile:
    """In the format of its suffix. Call this within `styled`.

    It may replace only a figure like itself: drawn by Matplotlib, as wide, and in our line and grid colours.
    """
    suffix = path.suffix.lower()
    refuse_unknown("figure format", [suffix], _RECOGNISERS)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=suffix[1:], dpi=_DPI)
    width = figure.get_figwidth()
    return SingleFile(path, buffer.getvalue(), lambda old: b"Matplotlib" in old and _RECOGNISERS[suffix](old, width))


def _is_our_png(content: bytes, width: float) -> bool:
    try:
        pixels = imread(io.BytesIO(content), format="png")
    except (OSError, SyntaxError, ValueError):
        return False
    if pixels.ndim != 3 or pixels.shape[1] != round(width * _DPI):
        return False
    counts = [np.isclose(pixels[..., :3], to_rgb(colour), atol=1e-3).all(axis=-1).sum() for colour in (BLUE, GRID)]
    return min(counts) >= _MANY_PIXELS


def _is_our_svg(content: bytes, width: float) -> bool:
    marks = (f'width="{width * _POINTS_PER_INCH:g}pt"', BLUE.lower(), GRID)
    return all(mark.encode() in content for mark in marks)


def _is_our_pdf(content: bytes, width: float) -> bool:
    drawing = b""
    for stream in re.findall(rb"stream\n(.*?)endstream", content, re.DOTALL):
        with suppress(zlib.error):
            drawing += zlib.decompressobj().decompress(stream)
    # PDF writes a colour as shares, of which the green one is enough to tell ours.
    shares = [f"{to_rgb(colour)[1]:.10f}".rstrip("0") for colour in (BLUE, GRID)]
    is_as_wide = f"/MediaBox [ 0 0 {width * _POINTS_PER_INCH:g} ".encode() in content
    return is_as_wide and all(share.encode() in drawing for share in shares)


_RECOGNISERS = {".png": _is_our_png, ".svg": _is_our_svg, ".pdf": _is_our_pdf}
