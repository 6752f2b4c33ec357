"""How forecasts one step ahead differ from the flows, and forecasters from one another.

Most take a table like predictions.csv. `label` names the flow and its unit.
"""

import numpy as np
import pandas as pd
import scipy.stats
import seaborn
from matplotlib.axes import Axes

from hydrotune._support.arrays import Array
from hydrotune._support.text import ahead, number
from hydrotune.forecasting.intervals.methods import bandwidth_of
from hydrotune.forecasting.metrics import correlation
from hydrotune.forecasting.protocols import WHOLE_SERIES
from hydrotune.reports.figures.axes import name_rows
from hydrotune.reports.figures.forecasts import at_lead
from hydrotune.reports.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    axes_or_new,
    drawable,
    is_narrow,
    legend_above,
    legend_beside,
    line_styles,
)

_CORRELATIONS = [0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.99]
_NEGATIVE_CORRELATIONS = [-0.8, -0.4]
_ERRORS = (0.25, 0.5, 0.75, 1)
_ARC_COLOUR = "#3b7d5d"
#: Each arc's label lies at this angle from the star, below where forecasts usually are.
_LABEL_ANGLE = np.radians(168)


def _scored_rows(predictions: pd.DataFrame) -> pd.DataFrame:
    rows = at_lead(predictions).dropna(subset="observed")
    return rows.assign(forecaster=rows.get("forecaster", "model"))


def plot_scatter(predictions: pd.DataFrame, ax: Axes | None = None, *, label: str = "flow") -> Axes:
    """Observed against forecast, with the least-squares line and its R². The dashed diagonal is a perfect forecast."""
    rows = _scored_rows(predictions)
    x, y = rows["forecast"], rows["observed"]
    ax = _against_diagonal(x, y, ax, label)
    if x.nunique() > 1 and y.nunique() > 1:
        fit = scipy.stats.linregress(x, y)
        ends = np.array([x.min(), x.max()])
        ax.plot(ends, fit.intercept + fit.slope * ends, color=ORANGE, lw=1.4, scaley=False, gid="fit")
        sign = "−" if fit.intercept < 0 else "+"
        text = f"R² = {fit.rvalue**2:.3f}\ny = {fit.slope:.2f}x {sign} {number(float(f'{abs(fit.intercept):.3g}'))}"
        backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        ax.text(0.97, 0.03, text, transform=ax.transAxes, ha="right", va="bottom", fontsize=9, bbox=backing)
    return ax


def plot_qq(predictions: pd.DataFrame, ax: Axes | None = None, *, label: str = "flow") -> Axes:
    """The quantiles of the observed flows against those of the forecasts."""
    rows = _scored_rows(predictions)
    return _against_diagonal(rows["forecast"].sort_values(), rows["observed"].sort_values(), ax, f"{label}, sorted")


def _against_diagonal(x: pd.Series, y: pd.Series, ax: Axes | None, label: str) -> Axes:
    ax = axes_or_new(ax)
    ends = [min(x.min(), y.min()), max(x.max(), y.max())]
    ax.plot(ends, ends, color=GREY, ls="--", lw=1)
    ax.scatter(x, y, s=12, color=BLUE, alpha=0.6, lw=0, rasterized=len(x) > 2000)
    ax.set(xlabel=f"forecast {label}", ylabel=f"observed {label}", box_aspect=1)
    return ax


def plot_violins(predictions: pd.DataFrame, ax: Axes | None = None, *, label: str = "flow") -> Axes:
    """The distribution of the observed flows, and of each forecaster's forecasts."""
    ax = axes_or_new(ax)
    rows = _scored_rows(predictions)
    groups = {name: own["forecast"].to_numpy() for name, own in rows.groupby("forecaster", sort=False)}
    colours = ["white", *(style["color"] for style in line_styles(list(groups)).values())]
    flows = [rows.drop_duplicates("date")["observed"].to_numpy(), *groups.values()]
    seaborn.violinplot(
        flows,
        orient="h",
        cut=0,
        palette=colours,
        saturation=1,
        alpha=0.6,
        inner="quart",
        density_norm="width",
        linewidth=0.8,
        ax=ax,
    )
    name_rows(ax, ["observed", *groups])
    ax.set_xlabel(label)
    return ax


def plot_error_density(predictions: pd.DataFrame, ax: Axes | None = None, *, label: str = "flow") -> Axes:
    """The errors' histogram, with a Gaussian kernel density."""
    ax = axes_or_new(ax)
    rows = _scored_rows(predictions)
    errors = (rows["forecast"] - rows["observed"]).to_numpy()
    ax.hist(errors, min(50, 5 + len(errors) // 8), density=True, color=BLUE, alpha=0.45, label="errors")
    if np.ptp(errors):
        grid = np.linspace(errors.min(), errors.max(), 300)
        density = scipy.stats.gaussian_kde(errors, bandwidth_of(errors, "rule-of-thumb") / errors.std(ddof=1))
        ax.plot(grid, density(grid), color=ORANGE, label="fitted density")
    ax.set(xlabel=f"forecast less observed {label}", ylabel="density")
    legend_above(ax)
    return ax


def plot_taylor(predictions: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Taylor's (2001) diagram, in units of the observed flows' standard deviation.

    The distance of a forecaster from the observations is its centred RMSE, which the dotted arcs measure.
    """
    ax = axes_or_new(ax)
    points = {str(name): _point(own) for name, own in _scored_rows(predictions).groupby("forecaster", sort=False)}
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


def plot_ranking(scores: pd.DataFrame, ax: Axes | None = None, *, names: str = "forecaster", step: str = "") -> Axes:
    """The NSE one step ahead of each row of a table of scores. Hatched bars saw the future."""
    ax = axes_or_new(ax)
    rows = scores[scores["lead"] == 1][::-1]
    leaks = list(rows["protocol"] == WHOLE_SERIES)
    nse = rows["nse"].astype(float)
    widths = nse.fillna(0).clip(lower=-1)
    styles = line_styles(list(rows[names][::-1]))
    bars = ax.barh(
        range(len(rows)),
        widths,
        color=[styles[name]["color"] for name in rows[names]],
        edgecolor="white",
        hatch=["//" if leak else "" for leak in leaks],
    )
    ax.bar_label(bars, ["undefined" if pd.isna(value) else f"{value:.3f}" for value in nse], padding=3, fontsize=9)
    name_rows(ax, list(rows[names]))
    # A negative bar has its label on the left.
    room = (0.45 if is_narrow(ax) else 0.12) * (1 - min(widths.min(), 0))
    left = widths.min() - room if widths.min() < 0 else 0
    ax.set(xlabel=f"NSE, {ahead(step)}", xlim=(left, max(1, widths.max() + room)))
    ax.set_xticks([tick for tick in ax.get_xticks() if left <= tick <= 1.001])  # no NSE is above 1
    ax.grid(False, axis="y")
    return ax
