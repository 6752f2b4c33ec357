"""Figures of probabilities and totals. Each takes and returns matplotlib axes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hydrotune._support.text import number
from hydrotune.reports.figures.legends import legend_beside
from hydrotune.reports.figures.line_styles import line_styles
from hydrotune.reports.figures.style import BLUE, GREY, axes_or_new, drawable, is_narrow

_EDGES = (0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1)
#: A bin with fewer forecasts says too little to be drawn.
_FEWEST = 5


def reliability(probabilities: pd.DataFrame) -> pd.DataFrame:
    """For each event and bin of chances, over all leads: the mean chance stated, and how often the event followed."""
    rows = probabilities.dropna(subset="observed")
    tables = []
    for column in rows.filter(regex=r"^p_(exceed_|below_|no_flow)"):
        event, happened = _event(column, rows["observed"])
        pairs = pd.DataFrame({"stated": rows[column], "happened": happened})
        bins = pairs.groupby(np.searchsorted(_EDGES[1:-1], rows[column], side="right"))
        tables.append(bins.mean().assign(count=bins.size(), event=event))
    return pd.concat(tables, ignore_index=True)[["event", "stated", "happened", "count"]]


def _event(column: str, observed: pd.Series) -> tuple[str, pd.Series]:
    """Its name, and whether it happened."""
    if column in ("p_no_flow", "p_below_0"):
        return "no flow", observed <= 0
    _, side, text = column.split("_")
    flow = float(text)
    return (
        (f"above {number(flow)}", observed > flow) if side == "exceed" else (f"below {number(flow)}", observed < flow)
    )


def plot_reliability(probabilities: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """How often events happened against their stated chance, from a table like probabilities.csv.

    A marker's area grows with its number of forecasts.
    """
    ax = axes_or_new(ax)
    bins = reliability(probabilities)
    ax.plot([0, 100], [0, 100], color=GREY, ls="--", lw=1)
    for event, style in line_styles(list(bins["event"].unique())).items():
        own = bins[(bins["event"] == event) & (bins["count"] >= _FEWEST)]
        x, y = 100 * own["stated"], 100 * own["happened"]
        ax.plot(x, y, label=event, ms=3, **style)
        areas = 10 + 120 * np.sqrt(own["count"] / bins["count"].max())
        ax.scatter(x, y, s=areas, color=style["color"], marker=style["marker"], zorder=3)
    ax.set(xlabel="chance stated (%)", ylabel="happened (%)", xlim=(-4, 104), ylim=(-4, 104), box_aspect=1)
    legend_beside(ax)
    return ax


def plot_total(total: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The volumes that are exceeded with each chance, beside the normal, from a table of `Model.total`."""
    ax = axes_or_new(ax)
    bars = ax.bar([f"{chance}%" for chance in total["exceeded"]], total["volume"], 0.6, color=BLUE, label="forecast")
    shares = total["percent_of_normal"].astype(float)
    gap = "\n" if is_narrow(ax) else " "
    labels = ["" if np.isnan(share) else f"{share:.0f}% of{gap}normal" for share in shares]
    ax.bar_label(bars, labels, padding=4, fontsize=9, bbox={"facecolor": "white", "edgecolor": "none", "pad": 1})
    ax.margins(y=0.25)
    ax.axhline(total["normal"].iloc[0], color="black", ls="--", lw=1, label="normal (mean)")
    ax.set(xlabel="chance of being exceeded", ylabel=f"total ({drawable(total['unit'].iloc[0])})")
    legend_beside(ax)
    return ax
