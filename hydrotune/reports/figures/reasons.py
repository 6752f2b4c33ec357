"""What moved a forecast from normal."""

from collections.abc import Collection, Sequence

import numpy as np
from matplotlib.axes import Axes

from hydrotune.reports.cells import flow_format
from hydrotune.reports.figures.style import AMBER, BLUE, ORANGE, PALE, is_narrow, name_rows
from hydrotune.runs.summary import Reason


def plot_reasons(reasons: Sequence[Reason], ax: Axes, *, label: str = "flow", missing: Collection[str] = ()) -> Axes:
    """A waterfall, from the median of the whole year to the forecast. `reasons` are those of one lead.

    `missing` names the drivers that have no value at the issue date.
    """
    changes = np.array([reason.change for reason in reasons])
    ends = np.cumsum(changes)
    starts, widths = np.append(ends - changes, 0), np.append(changes, ends[-1])
    colours = [PALE, *(BLUE if change > 0 else AMBER for change in changes[1:]), ORANGE]
    ax.barh(range(len(widths)), widths, 0.65, left=starts, color=colours)
    text = flow_format([ends[-1] or ends[0]])
    for row, (start, width) in enumerate(zip(starts, widths, strict=True)):
        is_change = 0 < row < len(changes)
        sign = "+" if is_change and float(text(width)) > 0 else ""
        place = (max(start, start + width), row)
        ax.annotate(sign + text(width), place, (4, 0), textcoords="offset points", va="center", fontsize=9)
    names = [each.name + (" (missing)" if each.kind == "driver" and each.driver in missing else "") for each in reasons]
    name_rows(ax, [*names, "forecast"])
    low, high = min(0, ends.min()), max(0, ends.max())
    room_for_labels = (0.5 if is_narrow(ax) else 0.15) * (high - low) or 1
    ax.set(xlabel=label, xlim=(low, high + room_for_labels), ylim=(len(widths) - 0.5, -0.5))
    ax.grid(False, axis="y")
    return ax
