"""Figures. Each takes and returns matplotlib axes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hydrotune.studies import Result

BLUE, ORANGE = "#0072B2", "#D55E00"


def plot_convergence(result: Result, ax: Axes) -> Axes:
    """The best value so far, against evaluations."""
    ax.step(np.arange(1, len(result.curve) + 1), result.curve, where="post", color=BLUE)
    ax.set(xlabel="evaluations", ylabel="best value")
    return ax


def plot_hydrograph(predictions: pd.DataFrame, ax: Axes) -> Axes:
    """The test period's flows, with the forecasts one step ahead and their interval."""
    rows = predictions[predictions["lead"] == 1]
    ax.fill_between(rows["date"], rows["lower_90"], rows["upper_90"], color=BLUE, alpha=0.2, lw=0, label="90% interval")
    ax.plot(rows["date"], rows["observed"], color="black", lw=1, label="observed")
    ax.plot(rows["date"], rows["forecast"], color=ORANGE, lw=1, label="forecast")
    ax.set(ylabel="flow")
    ax.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    return ax
