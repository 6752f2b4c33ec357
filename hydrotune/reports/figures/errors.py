"""How forecasts one step ahead differ from the flows. Each takes a table like predictions.csv, and takes and returns axes."""

import numpy as np
import pandas as pd
import scipy.stats
import seaborn
from matplotlib.axes import Axes

from hydrotune._support.text import number
from hydrotune.forecasting.intervals.constant import bandwidth_of
from hydrotune.reports.figures.forecasts import at_lead
from hydrotune.reports.figures.legends import legend_above
from hydrotune.reports.figures.line_styles import line_styles
from hydrotune.reports.figures.style import BLUE, GREY, ORANGE, axes_or_new, name_rows


def scored_rows(predictions: pd.DataFrame) -> pd.DataFrame:
    rows = at_lead(predictions).dropna(subset="observed")
    return rows.assign(forecaster=rows.get("forecaster", "model"))


def plot_scatter(predictions: pd.DataFrame, ax: Axes | None = None, *, label: str = "flow") -> Axes:
    """Observed against forecast, with the least-squares line and its R². The dashed diagonal is a perfect forecast."""
    rows = scored_rows(predictions)
    x, y = rows["forecast"], rows["observed"]
    ax = _against_diagonal(x, y, axes_or_new(ax), f"forecast {label}", f"observed {label}")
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
    ax = axes_or_new(ax)
    rows = scored_rows(predictions)
    return _against_diagonal(
        rows["forecast"].sort_values(),
        rows["observed"].sort_values(),
        ax,
        f"forecast {label}, sorted",
        f"observed {label}, sorted",
    )


def _against_diagonal(x: pd.Series, y: pd.Series, ax: Axes, x_label: str, y_label: str) -> Axes:
    ends = [min(x.min(), y.min()), max(x.max(), y.max())]
    ax.plot(ends, ends, color=GREY, ls="--", lw=1)
    ax.scatter(x, y, s=12, color=BLUE, alpha=0.6, lw=0, rasterized=len(x) > 2000)
    ax.set(xlabel=x_label, ylabel=y_label, box_aspect=1)
    return ax


def plot_violins(predictions: pd.DataFrame, ax: Axes | None = None, *, label: str = "flow") -> Axes:
    """The distribution of the observed flows, and of each forecaster's forecasts."""
    ax = axes_or_new(ax)
    rows = scored_rows(predictions)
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
    rows = scored_rows(predictions)
    errors = (rows["forecast"] - rows["observed"]).to_numpy()
    ax.hist(errors, min(50, 5 + len(errors) // 8), density=True, color=BLUE, alpha=0.45, label="errors")
    if np.ptp(errors):
        grid = np.linspace(errors.min(), errors.max(), 300)
        density = scipy.stats.gaussian_kde(errors, bandwidth_of(errors, "rule-of-thumb") / errors.std(ddof=1))
        ax.plot(grid, density(grid), color=ORANGE, label="fitted density")
    ax.set(xlabel=f"forecast less observed {label}", ylabel="density")
    legend_above(ax)
    return ax
