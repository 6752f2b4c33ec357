"""One look for all figures, safe for colour-blind readers, and text that the installed fonts can draw."""

import functools
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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


def figure_width(ax: Axes) -> float:
    """In inches."""
    return float(ax.figure.bbox.width / ax.figure.dpi)


def is_narrow(ax: Axes) -> bool:
    """Whether its figure has no room for anything beside the plot."""
    return figure_width(ax) < 1.1 * PHONE_WIDTH


def letters_in(inches: float) -> int:
    """About how many letters of small text fit."""
    return int(_LETTERS_PER_INCH * inches)


def wrapped(text: str, inches: float) -> str:
    return textwrap.fill(text, letters_in(inches))


def name_rows(ax: Axes, names: Sequence[object]) -> None:
    """Label the rows 0, 1, 2... of a plot. On a phone, long names would leave the plot no room."""
    labels = [drawable(name) for name in names]
    if is_narrow(ax):
        ax.set_yticks(range(len(names)), [wrapped(label, 0.45 * PHONE_WIDTH) for label in labels], fontsize=8)
    else:
        ax.set_yticks(range(len(names)), labels)


def slant_labels(ax: Axes) -> None:
    """For labels of the x axis that would run into one another."""
    for label in ax.get_xticklabels():
        label.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")


def log_scale(ax: Axes, axis: str) -> None:
    """With plain tick labels, as matplotlib's own need the math parser."""
    getattr(ax, f"set_{axis}scale")("log")
    ticks = getattr(ax, f"{axis}axis")
    ticks.set_major_formatter(matplotlib.ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    ticks.set_minor_formatter(matplotlib.ticker.NullFormatter())
    low, high = getattr(ax, f"get_{axis}lim")()
    if high < 300 * low:
        ticks.set_major_locator(matplotlib.ticker.LogLocator(subs=(1, 2, 5)))
