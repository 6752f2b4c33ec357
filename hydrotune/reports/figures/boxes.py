"""A box with whiskers. seaborn's passes matplotlib `vert`, which 3.13 removes, and its successor came only in 3.10."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from numpy.typing import ArrayLike


def draw_box(
    ax: Axes, place: float, values: ArrayLike, colour: str, *, is_upright: bool, whiskers: float | tuple[int, int] = 1.5
) -> None:
    """`whiskers` are two percentiles, or else their reach in interquartile ranges."""
    (box,) = boxplot_stats(np.asarray(values), whis=whiskers)
    low, first, median, third, high = (box[name] for name in ("whislo", "q1", "med", "q3", "whishi"))
    lines = [([-0.4, 0.4, 0.4, -0.4, -0.4], [first, first, third, third, first]), ([-0.4, 0.4], [median, median])]
    lines += [([0, 0, -0.2, 0.2], [edge, end, end, end]) for edge, end in ((first, low), (third, high))]
    for across, along in lines:
        positions = place + np.array(across)
        ax.plot(*((positions, along) if is_upright else (along, positions)), color=colour, lw=1.5)
