"""Figures. Each takes and returns matplotlib axes."""

import pandas as pd
from matplotlib.axes import Axes

from hydrotune.reports.style import BLUE, ORANGE


def plot_hydrograph(predictions: pd.DataFrame, ax: Axes) -> Axes:
    """The test period's flows, with the forecasts one step ahead and their interval."""
    rows = predictions[predictions["lead"] == 1]
    ax.fill_between(rows["date"], rows["lower_90"], rows["upper_90"], color=BLUE, alpha=0.2, lw=0, label="90% interval")
    ax.plot(rows["date"], rows["observed"], color="black", lw=1, label="observed")
    ax.plot(rows["date"], rows["forecast"], color=ORANGE, lw=1, label="forecast")
    ax.set(ylabel="flow")
    ax.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    return ax
