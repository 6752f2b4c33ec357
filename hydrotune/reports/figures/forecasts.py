"""Figures of forecasts. Each takes a table like predictions.csv, and takes and returns matplotlib axes.

`label` names the flow and its unit.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hydrotune.forecasting.metrics import largest_peaks
from hydrotune.reports.figures.series import date_axis, month_axis
from hydrotune.reports.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    axes_or_new,
    drawable,
    legend_above,
    legend_beside,
    line_styles,
)
from hydrotune.series import Record


def at_lead(predictions: pd.DataFrame, lead: int = 1) -> pd.DataFrame:
    rows = predictions[predictions["lead"] == lead]
    return rows.assign(date=pd.to_datetime(rows["date"]))


def levels_of(table: pd.DataFrame) -> list[str]:
    """The levels of a table's intervals, widest first."""
    return sorted((name.removeprefix("lower_") for name in table if name.startswith("lower_")), key=float, reverse=True)


def _bands(rows: pd.DataFrame, ax: Axes, levels: list[str]) -> None:
    for index, level in enumerate(levels):
        colour = (0.0, 0.45, 0.7, 0.18 + 0.12 * index)
        ax.fill_between(
            rows["date"], rows[f"lower_{level}"], rows[f"upper_{level}"], color=colour, lw=0, label=f"{level}% interval"
        )


def plot_hydrograph(predictions: pd.DataFrame, ax: Axes | None = None, *, lead: int = 1, label: str = "flow") -> Axes:
    """The test period's flows, with the forecasts at one lead and their 90% interval."""
    ax = axes_or_new(ax)
    rows = at_lead(predictions, lead)
    if "lower_90" in rows:
        _bands(rows, ax, ["90"])
    width = 1.1 if len(rows) < 600 else 0.6
    ax.plot(rows["date"], rows["observed"], color="black", lw=width, label="observed")
    ax.plot(rows["date"], rows["forecast"], color=ORANGE, lw=width, label="forecast")
    date_axis(ax)
    ax.margins(x=0.01)
    ax.set_ylabel(label)
    legend_above(ax)
    return ax


def plot_fan(forecast: pd.DataFrame, history: Record, ax: Axes | None = None, *, label: str = "flow") -> Axes:
    """The last observations, and the next steps with their intervals."""
    ax = axes_or_new(ax)
    shown = max(24, 2 * len(forecast))
    dates, flows = history.dates[-shown:], history.values[-shown:]
    rows = forecast.assign(date=pd.to_datetime(forecast["date"]))
    origin = {name: flows[-1] for name in rows if name.startswith(("forecast", "lower_", "upper_"))}
    joined = pd.concat([pd.DataFrame([{**origin, "date": pd.Timestamp(dates[-1])}]), rows])
    if np.isnan(flows[-1]):  # across a gap there is no flow to fan out from, and one step's band has no width
        widest = levels_of(rows)[0]
        ax.vlines(
            rows["date"].iloc[0], rows[f"lower_{widest}"].iloc[0], rows[f"upper_{widest}"].iloc[0], BLUE, alpha=0.4
        )
    _bands(joined, ax, levels_of(rows))
    ax.plot(dates, flows, "o-", color="black", lw=1.1, ms=3, label="observed")
    ax.plot(joined["date"], joined["forecast"], "o--", color=ORANGE, ms=5, markevery=slice(1, None), label="forecast")
    date_axis(ax)
    ax.set_ylabel(label)
    legend_above(ax, 5)
    return ax


def flow_varies(predictions: pd.DataFrame) -> bool:
    """If it does not, as in a dry test period, there are no peaks, no correlations and no NSE to draw."""
    return predictions["observed"].nunique() > 1


def plot_scores_by_lead(scores: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The NSE of each forecaster in a table of scores, against the lead."""
    ax = axes_or_new(ax)
    tested = scores[scores["period"] == "test"] if "period" in scores else scores
    for name, style in line_styles(list(tested["forecaster"].unique())).items():
        rows = tested[tested["forecaster"] == name]
        ax.plot(rows["lead"], rows["nse"].astype(float), marker="o", ms=4, label=drawable(name), **style)
    ax.set(xlabel="lead (steps)", ylabel="NSE", xticks=tested["lead"].unique()[:: 1 + tested["lead"].nunique() // 16])
    ax.set_ylim(bottom=max(ax.get_ylim()[0], -1))
    legend_beside(ax)
    return ax


def plot_errors_by_season(predictions: pd.DataFrame, ax: Axes | None = None, *, label: str = "flow") -> Axes:
    """The RMSE one step ahead in each calendar month, for each value of the column `forecaster` if there is one."""
    ax = axes_or_new(ax)
    rows = at_lead(predictions)
    rows = rows.assign(forecaster=rows.get("forecaster", "model"), square=(rows["forecast"] - rows["observed"]) ** 2)
    for name, style in line_styles(list(rows["forecaster"].unique())).items():
        own = rows[rows["forecaster"] == name]
        by_month = np.sqrt(own.groupby(own["date"].dt.month)["square"].mean())
        ax.plot(by_month.index - 1, by_month, marker="o", ms=4, label=drawable(name), **style)
    month_axis(ax)
    ax.set(ylabel=f"RMSE of {label}", ylim=(0, None))
    legend_beside(ax)
    return ax


def plot_coverage(predictions: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The share of flows inside each interval, by calendar month and over all leads. Dashes show the stated levels."""
    ax = axes_or_new(ax)
    rows = predictions.dropna(subset="observed")
    for level, style in line_styles(levels_of(rows)).items():
        inside = rows["observed"].between(rows[f"lower_{level}"], rows[f"upper_{level}"])
        by_month = 100 * inside.groupby(pd.to_datetime(rows["date"]).dt.month).mean()
        ax.plot(
            by_month.index - 1,
            by_month,
            "o-",
            color=style["color"],
            ms=4,
            label=f"{level}%: {inside.mean():.0%} overall",
        )
        ax.axhline(float(level), color=style["color"], ls="--", lw=1)
    month_axis(ax)
    ax.set(ylabel="flows inside (%)", ylim=(min(50, ax.get_ylim()[0]), 102))
    legend_beside(ax)
    return ax


def plot_peaks(predictions: pd.DataFrame, ax: Axes | None = None, *, label: str = "flow", count: int = 7) -> Axes:
    """The largest flows of the test period, beside what was forecast for them one step ahead."""
    ax = axes_or_new(ax)
    rows = at_lead(predictions)
    monthly = rows["date"].diff().median() > pd.Timedelta(days=20)
    peaks = rows.iloc[largest_peaks(rows["observed"].to_numpy(), count, 3 if monthly else 10)]
    x = np.arange(len(peaks))
    has_interval = "lower_90" in rows
    name = "forecast, with its 90% interval" if has_interval else "forecast"
    ax.bar(x - 0.2, peaks["observed"], 0.4, color=GREY, label="observed")
    ax.bar(x + 0.2, peaks["forecast"], 0.4, color=ORANGE, label=name)
    if has_interval:
        lower, upper = peaks["lower_90"], peaks["upper_90"]
        # Measured from its own lower end, since the interval of a biased forecast need not hold the forecast.
        ax.errorbar(x + 0.2, lower, [np.zeros(len(x)), upper - lower], fmt="none", ecolor=BLUE, capsize=3)
    ax.set_xticks(x, peaks["date"].dt.strftime("%Y-%m" if monthly else "%Y-%m-%d"))
    ax.set_ylabel(label)
    legend_above(ax)
    return ax
