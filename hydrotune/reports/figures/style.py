"""One look for all figures, safe for colour-blind readers: colours, lines, legends, and text that the fonts can draw."""

import functools
import itertools
import math
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypedDict

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import blended_transform_factory

# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, PINK, SKY, AMBER = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00"
GREY = "#6e6e6e"
PALE = "#a9b1b8"
GRID = "#e6e6e6"
RED = "#b00020"
#: In inches. On a screen 390 pixels wide, text of 9 points is then 11 pixels high.
PHONE_WIDTH = 4.0
_LETTERS_PER_INCH = 14
_WIDE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Source Han Sans SC",
    "Microsoft YaHei",
    "SimHei",
    "PingFang SC",
    "Hiragino Sans GB",
    "WenQuanYi Micro Hei",
    "WenQuanYi Zen Hei",
    "Arial Unicode MS",
)
Dash = str | tuple[float, tuple[float, ...]]
#: After Okabe and Ito's colours come four of Paul Tol's.
_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, AMBER, "#882255", "#999933", "#44AA99", "#AA4499")
_DASHES: tuple[Dash, ...] = ("-", "--", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 2)))
_MARKERS = "os^DvP<h>"
#: The sample of a line, and the gap after a label, take the room of so many letters.
_SAMPLE_LETTERS = 6
_ROW_INCHES = 0.21
_SMALL: dict[str, Any] = {"fontsize": 9, "columnspacing": 1.0, "handletextpad": 0.5}


@functools.cache
def _families() -> tuple[str, ...]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ("DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed))


@functools.cache
def _glyphs() -> frozenset[int]:
    paths = (font_manager.findfont(font_manager.FontProperties(family=[name])) for name in _families())
    fonts = (font_manager.get_font(path) for path in paths)
    return frozenset(code for font in fonts for code in font.get_charmap())


def drawable(text: object, fallback: str | None = None, *, longest: int = 48) -> str:
    """A user's text for a figure. If no font has its letters: `fallback`, or their code points, not empty boxes."""
    text = " ".join(str(text).split())
    if fallback is not None and not _glyphs().issuperset(map(ord, text)):
        return fallback
    text = "".join(letter if ord(letter) in _glyphs() else f"[U+{ord(letter):04X}]" for letter in text)
    return text if len(text) <= longest else f"{text[: longest - 1]}…"


@contextmanager
def styled() -> Iterator[None]:
    """The user's own matplotlib settings are put back afterwards."""
    import seaborn

    settings: Any = {
        **seaborn.axes_style("whitegrid"),
        "font.family": list(_families()),
        "font.size": 10,
        "grid.color": GRID,
        "legend.frameon": False,
        "patch.force_edgecolor": False,
        "svg.hashsalt": "hydrotune",
        "text.parse_math": False,  # a $ in a column's name is just a $
        "axes.formatter.useoffset": False,
    }
    with matplotlib.rc_context(settings):
        yield


def new_figure(width: float = 9, height: float = 3.6) -> Figure:
    """A figure that pyplot does not know of, so it needs no screen and is never shown by accident."""
    return Figure((width, height), layout="constrained")


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _figure_width(ax: Axes) -> float:
    """In inches."""
    return float(ax.figure.bbox.width / ax.figure.dpi)


def is_narrow(ax: Axes) -> bool:
    """Whether its figure has no room for anything beside the plot."""
    return _figure_width(ax) < 1.1 * PHONE_WIDTH


def _letters_in(inches: float) -> int:
    """About how many letters of small text fit."""
    return int(_LETTERS_PER_INCH * inches)


def wrapped(text: str, inches: float) -> str:
    return textwrap.fill(text, _letters_in(inches))


class LineStyle(TypedDict):
    color: str
    linestyle: Dash
    marker: str


#: These look the same in every figure, whatever stands beside them.
_FIXED = {
    "model": LineStyle(color=ORANGE, linestyle="-", marker="o"),
    "periodic-ar": LineStyle(color="#332288", linestyle=":", marker="d"),
    "climatology": LineStyle(color=GREY, linestyle=":", marker="X"),
    "persistence": LineStyle(color="#8C6D31", linestyle=":", marker="p"),
    "random": LineStyle(color=GREY, linestyle=":", marker="X"),
}


def line_styles(names: Sequence[str]) -> dict[str, LineStyle]:
    """A colour, a dash and a marker for each series, so that they can be told apart in grey too.

    No two share a colour. A study by itself is blue, even if it is a random search.
    """
    fixed = {name: _FIXED[name] for name in names if name in _FIXED and list(names) != ["random"]}
    others = [name for name in names if name not in fixed]
    taken = {style["color"] for style in fixed.values()}
    colours = (colour for colour in _colours(len(names)) if colour not in taken)
    looks = zip(colours, itertools.cycle(_DASHES), itertools.cycle(_MARKERS))
    styles = fixed | {
        name: LineStyle(color=colour, linestyle=dash, marker=marker)
        for name, (colour, dash, marker) in zip(others, looks, strict=False)
    }
    return {name: styles[name] for name in names}


def _colours(count: int) -> Iterator[str]:
    yield from _COLOURS
    import seaborn

    yield from seaborn.husl_palette(count, l=0.45).as_hex()


def legend_above(ax: Axes, columns: int = 4) -> None:
    if is_narrow(ax):
        _legend_for_phone(ax)
    else:
        ax.legend(ncols=columns, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.2)


def legend_beside(ax: Axes) -> None:
    if is_narrow(ax):
        _legend_for_phone(ax)
    else:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))


def share_legend(figure: Figure, axes: Sequence[Axes]) -> None:
    """One legend below the figure takes the place of those of `axes`."""
    samples = {}
    for ax in axes:
        samples.update({label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)})
        if (own := ax.get_legend()) is not None:
            own.remove()
    if len(samples) < 2:
        return
    columns = _columns_that_fit(list(samples), figure.get_figwidth())
    legend = figure.legend(samples.values(), samples, loc="outside lower center", ncols=columns, **_SMALL)
    for handle in legend.legend_handles:
        if handle is not None and hasattr(handle, "set_sizes"):  # a trial's dot is too faint to show its colour
            handle.set_sizes([30])
            handle.set_alpha(1)


def make_room_for_legends(figure: Figure) -> None:
    """Add to the figure's height what its legends take, so that the plots keep theirs."""
    legends = list(figure.legends)
    legends += [legend for ax in figure.axes if is_narrow(ax) and (legend := ax.get_legend()) is not None]
    rows = 0
    for legend in legends:
        labels = [text.get_text() for text in legend.get_texts()]
        rows += math.ceil(len(labels) / _columns_that_fit(labels, figure.get_figwidth()))
    figure.set_figheight(figure.get_figheight() + _ROW_INCHES * rows)


def _legend_for_phone(ax: Axes) -> None:
    """Above the plot, and centred on the figure, whose whole width it may need."""
    columns = _columns_that_fit(ax.get_legend_handles_labels()[1], _figure_width(ax))
    across = blended_transform_factory(ax.figure.transFigure, ax.transAxes)
    ax.legend(
        ncols=columns, loc="lower center", bbox_to_anchor=(0.5, 1), bbox_transform=across, borderaxespad=0.2, **_SMALL
    )


def _columns_that_fit(labels: Sequence[str], inches: float) -> int:
    """A legend fills its first column first, and each column is as wide as its longest label."""
    for columns in range(len(labels), 1, -1):
        widths = [max(map(len, part)) + _SAMPLE_LETTERS for part in np.array_split(np.array(labels), columns)]
        if sum(widths) <= _letters_in(inches - 0.1):
            return columns
    return 1
