"""The critical-difference diagram (Demšar 2006)."""

import math

from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from hydrotune.comparison import Comparison
from hydrotune.comparison.significance import Overall
from hydrotune.errors import InputError
from hydrotune.reports.figures.style import BLUE, GREY, axes_or_new, drawable, is_narrow

#: Heights count rows of names, downwards from the axis.
_BAR_SPACING = 0.45
#: In points above the axis. A height in rows would change while the figure is laid out, and push the ruler off it.
_RULER_HEIGHT = 28
_LONGEST_ON_PHONE = 18


def plot_critical_difference(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """Each optimizer's mean rank over the problems. A bar joins those that show no clear difference."""
    overall = comparison.overall
    if overall is None:
        raise InputError("A critical-difference diagram needs at least two problems and two optimizers.")
    ax = axes_or_new(ax)
    ranks, count = overall.mean_ranks, len(overall.mean_ranks)
    for row, group in enumerate(overall.groups(), start=1):
        ends = [ranks[group[0]], ranks[group[-1]]]
        height = [row * _BAR_SPACING] * 2
        ax.plot(ends, height, color=BLUE, linewidth=4, solid_capstyle="projecting", zorder=3, clip_on=False, gid="bar")
    _draw_names(overall, ax)
    if (difference := overall.critical_difference) is not None:
        _draw_ruler(difference, ax)
    stride = 1 + count // 9 if is_narrow(ax) else 1
    ax.set(xlim=(1, count), ylim=(rows_needed(overall), 0), xticks=range(1, count + 1, stride), yticks=[])
    ax.set_xlabel(f"mean rank over {overall.problems} problems (1 is best)")
    ax.xaxis.tick_top()
    ax.grid(False)
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    ax.spines["top"].set_color("black")
    return ax


def rows_needed(overall: Overall) -> float:
    return _first_row(overall) + math.ceil(len(overall.mean_ranks) / 2) - 0.5


def _first_row(overall: Overall) -> float:
    return len(overall.groups()) * _BAR_SPACING + 0.8


def _draw_ruler(difference: float, ax: Axes) -> None:
    raised = ax.transData + ScaledTranslation(0, _RULER_HEIGHT / 72, ax.figure.dpi_scale_trans)
    ax.plot([1, 1 + difference], [0, 0], "|-", transform=raised, color="black", linewidth=1, clip_on=False, gid="ruler")
    label = f"critical difference {difference:.3g}"
    ax.annotate(label, (1, 0), (0, _RULER_HEIGHT + 6), textcoords="offset points", fontsize=9, annotation_clip=False)


def _draw_names(overall: Overall, ax: Axes) -> None:
    """The better half on the left and the rest on the right, outermost first, so that no lines cross."""
    ranked, first_row = list(overall.mean_ranks.items()), _first_row(overall)
    half = math.ceil(len(ranked) / 2)
    for edge, outwards, side in ((1, -1, ranked[:half]), (len(ranked), 1, ranked[half:][::-1])):
        for row, (algo, rank) in enumerate(side):
            height = first_row + row
            ax.plot([rank, rank, edge], [0, height, height], color=GREY, linewidth=0.9, clip_on=False)
            ax.annotate(
                _name_and_rank(algo, rank, ax),
                (edge, height),
                (5 * outwards, 0),
                textcoords="offset points",
                horizontalalignment="left" if outwards > 0 else "right",
                verticalalignment="center",
                fontsize=8 if is_narrow(ax) else 9,
                annotation_clip=False,
            )


def _name_and_rank(algo: str, rank: float, ax: Axes) -> str:
    """On a phone, a name has one short line, above its rank."""
    if is_narrow(ax):
        return f"{drawable(algo, longest=_LONGEST_ON_PHONE)}\n({rank:.2f})"
    return f"{drawable(algo)} ({rank:.2f})"
