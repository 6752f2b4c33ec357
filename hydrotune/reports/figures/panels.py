"""A figure of several small plots with one legend."""

import math
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from hydrotune.reports.figures.style import new_figure

_MOST_COLUMNS = 3
#: About so many letters of a legend fit across the figure, and its sample of a line takes the room of a few.
_LEGEND_WIDTH, _SAMPLE_WIDTH = 115, 8


def panels(plots: Sequence[Callable[[Axes], object]]) -> Figure:
    columns = 2 if len(plots) == 4 else min(len(plots), _MOST_COLUMNS)
    rows = math.ceil(len(plots) / columns)
    figure = new_figure(9 if columns > 1 else 6.5, 2.3 * rows if columns > 2 else 2.8 * rows)
    samples = {}
    for position, plot in enumerate(plots):
        ax = figure.add_subplot(rows, columns, position + 1)
        plot(ax)
        samples.update({label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)})
        if (own := ax.get_legend()) is not None:
            own.remove()
        ax.tick_params(labelsize=8)
        if position % columns:
            ax.set_ylabel("")
    if len({ax.get_xlabel() for ax in figure.axes}) == 1:
        for ax in figure.axes[:-columns]:
            ax.set_xlabel("")
    if len(samples) > 1:
        across = int(_LEGEND_WIDTH * figure.get_figwidth() / 9) // (_SAMPLE_WIDTH + max(map(len, samples)))
        legend = figure.legend(samples.values(), samples, loc="outside upper center", ncols=max(1, across), fontsize=9)
        _enlarge_dots(legend)
        figure.set_figheight(figure.get_figheight() + 0.22 * math.ceil(len(samples) / max(1, across)))
    return figure


def _enlarge_dots(legend: Legend) -> None:
    for handle in legend.legend_handles:
        if handle is not None and hasattr(handle, "set_sizes"):
            handle.set_sizes([30])
            handle.set_alpha(1)
