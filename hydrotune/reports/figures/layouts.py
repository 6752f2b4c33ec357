"""How a figure's plots are arranged, on a wide page and on a phone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hydrotune.reports.figures.legends import share_legend
from hydrotune.reports.figures.style import PHONE_WIDTH, drawable, is_narrow, new_figure, wrapped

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
