"""A colour, a dash and a marker for each series, so that series can be told apart in grey too."""

import itertools
from collections.abc import Iterator, Sequence
from typing import TypedDict

import seaborn

from hydrotune.reports.figures.style import AMBER, BLUE, GREEN, GREY, ORANGE, PINK, SKY

Dash = str | tuple[float, tuple[float, ...]]


class LineStyle(TypedDict):
    color: str
    linestyle: Dash
    marker: str


#: After Okabe and Ito's colours come four of Paul Tol's.
_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, AMBER, "#882255", "#999933", "#44AA99", "#AA4499")
_DASHES: tuple[Dash, ...] = ("-", "--", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 2)))
_MARKERS = "os^DvP<h>"
#: These look the same in every figure, whatever stands beside them.
_FIXED = {
    "model": LineStyle(color=ORANGE, linestyle="-", marker="o"),
    "periodic-ar": LineStyle(color="#332288", linestyle=":", marker="d"),
    "climatology": LineStyle(color=GREY, linestyle=":", marker="X"),
    "persistence": LineStyle(color="#8C6D31", linestyle=":", marker="p"),
    "random": LineStyle(color=GREY, linestyle=":", marker="X"),
}


def line_styles(names: Sequence[str]) -> dict[str, LineStyle]:
    """No two share a colour. A study by itself is blue, even if it is a random search."""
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
    yield from seaborn.husl_palette(count, l=0.45).as_hex()
