"""A figure as a page shows it: titled, saved as PNG and SVG, and drawn once more for a phone."""

import io
import itertools
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from hydrotune.reports.figures.layouts import Layout
from hydrotune.reports.figures.legends import make_room_for_legends
from hydrotune.reports.figures.readouts import Readout, has_readout, readout_of
from hydrotune.reports.figures.style import RED, slant_labels, wrapped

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
