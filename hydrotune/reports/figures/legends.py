"""Legends that cover no data, and that fit a figure as narrow as a phone."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import blended_transform_factory

from hydrotune.reports.figures.style import figure_width, is_narrow, letters_in

#: The sample of a line, and the gap after a label, take the room of so many letters.
_SAMPLE_LETTERS = 6
_ROW_INCHES = 0.21
_SMALL: dict[str, Any] = {"fontsize": 9, "columnspacing": 1.0, "handletextpad": 0.5}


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
    columns = _columns_that_fit(ax.get_legend_handles_labels()[1], figure_width(ax))
    across = blended_transform_factory(ax.figure.transFigure, ax.transAxes)
    ax.legend(
        ncols=columns, loc="lower center", bbox_to_anchor=(0.5, 1), bbox_transform=across, borderaxespad=0.2, **_SMALL
    )


def _columns_that_fit(labels: Sequence[str], inches: float) -> int:
    """A legend fills its first column first, and each column is as wide as its longest label."""
    for columns in range(len(labels), 1, -1):
        widths = [max(map(len, part)) + _SAMPLE_LETTERS for part in np.array_split(np.array(labels), columns)]
        if sum(widths) <= letters_in(inches - 0.1):
            return columns
    return 1
