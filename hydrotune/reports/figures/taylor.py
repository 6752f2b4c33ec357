"""Taylor's (2001) diagram, in units of the observed flows' standard deviation."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hydrotune._support.arrays import Array
from hydrotune.forecasting.metrics import correlation
from hydrotune.reports.figures.errors import scored_rows
from hydrotune.reports.figures.legends import legend_beside
from hydrotune.reports.figures.line_styles import line_styles
from hydrotune.reports.figures.style import GREY, axes_or_new, drawable

_CORRELATIONS = [0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.99]
_NEGATIVE_CORRELATIONS = [-0.8, -0.4]
_ERRORS = (0.25, 0.5, 0.75, 1)
_ARC_COLOUR = "#3b7d5d"
#: Each arc's label lies at this angle from the star, below where forecasts usually are.
_LABEL_ANGLE = np.radians(168)


def plot_taylor(predictions: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The distance of a forecaster from the observations is its centred RMSE, which the dotted arcs measure."""
    ax = axes_or_new(ax)
    points = {str(name): _point(own) for name, own in scored_rows(predictions).groupby("forecaster", sort=False)}
    reach = 1.15 * max(1.0, *(float(np.hypot(*point)) for point in points.values()))
    is_half_circle = any(x < 0 for x, _ in points.values())
    _draw_correlations(ax, reach, is_half_circle=is_half_circle)
    _draw_error_arcs(ax, reach)
    ax.plot(1, 0, "k*", ms=12, clip_on=False, label="observed")
    for name, style in line_styles(list(points)).items():
        ax.plot(*points[name], style["marker"], color=style["color"], label=drawable(name), clip_on=False)
    limit = 1.15 * reach
    ax.set(xlim=(-limit if is_half_circle else 0, limit), ylim=(0, limit), aspect="equal")
    ax.set_xlabel("standard deviation, relative to the observed", fontsize=9)
    ax.grid(False)
    ax.spines[["top", "right"]].set_visible(False)
    legend_beside(ax)
    return ax


def _point(rows: pd.DataFrame) -> Array:
    r = np.nan_to_num(correlation(rows["observed"].to_numpy(), rows["forecast"].to_numpy()))
    deviation = rows["forecast"].std() / (rows["observed"].std() or 1)
    return deviation * np.array([r, np.sqrt(max(1 - r**2, 0))])


def _draw_correlations(ax: Axes, reach: float, *, is_half_circle: bool) -> None:
    turn = np.linspace(0, np.pi if is_half_circle else np.pi / 2, 100)
    for radius, dash in ((1, "--"), (reach, "-")):
        ax.plot(radius * np.cos(turn), radius * np.sin(turn), color=GREY, lw=0.8, ls=dash)
    for r in [*_NEGATIVE_CORRELATIONS, *_CORRELATIONS] if is_half_circle else _CORRELATIONS:
        edge = reach * np.array([r, np.sqrt(1 - r**2)])
        ax.plot([0, edge[0]], [0, edge[1]], color="#dddddd", lw=0.8, zorder=0)
        ax.text(1.08 * edge[0], 1.08 * edge[1], f"{r:g}", ha="center", va="center", fontsize=8, gid="correlation")
    ax.text(0.87 * reach, 0.87 * reach, "correlation", rotation=-45, ha="center", va="center", fontsize=9)


def _draw_error_arcs(ax: Axes, reach: float) -> None:
    half_turn = np.linspace(0, np.pi, 100)
    for error in _ERRORS:
        x, y = 1 + error * np.cos(half_turn), error * np.sin(half_turn)
        name = "centred RMSE" if error == _ERRORS[0] else None
        ax.plot(x, np.where(np.hypot(x, y) < reach, y, np.nan), color=_ARC_COLOUR, lw=1.1, ls=":", zorder=0, label=name)
        place = (1 + error * np.cos(_LABEL_ANGLE), error * np.sin(_LABEL_ANGLE))
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        ax.text(*place, f"{error:g}", color=_ARC_COLOUR, ha="center", fontsize=8, bbox=backing, zorder=1, gid="arc")
