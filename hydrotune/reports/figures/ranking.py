"""Forecasters side by side."""

import pandas as pd
from matplotlib.axes import Axes

from hydrotune._support.time_text import ahead
from hydrotune.forecasting.protocols import WHOLE_SERIES
from hydrotune.reports.figures.line_styles import line_styles
from hydrotune.reports.figures.style import axes_or_new, is_narrow, name_rows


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
