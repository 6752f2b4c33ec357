"""Figures of forecasts. Each takes a table like predictions.csv, and takes and returns matplotlib axes.

`label` names the flow and its unit.
"""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hydrotune._support.time_text import time_unit
from hydrotune.forecasting.metrics import largest_peaks
from hydrotune.forecasting.usual_flows import usual_flows
from hydrotune.reports.cells import flow_format
from hydrotune.reports.figures.date_axis import date_axis
from hydrotune.reports.figures.legends import legend_above, legend_beside
from hydrotune.reports.figures.line_styles import line_styles
from hydrotune.reports.figures.readouts import Readout, date_labels, dated_readout, flow_texts, offer_readout
from hydrotune.reports.figures.series import month_axis
from hydrotune.reports.figures.style import BLUE, GREY, ORANGE, axes_or_new, drawable, is_narrow
from hydrotune.series import Record


def at_lead(predictions: pd.DataFrame, lead: int = 1) -> pd.DataFrame:
    rows = predictions[predictions["lead"] == lead]
    return rows.assign(date=pd.to_datetime(rows["date"]))


def levels_of(table: pd.DataFrame) -> list[str]:
    """The levels of a table's intervals, widest first."""
    return sorted((name.removeprefix("lower_") for name in table if name.startswith("lower_")), key=float, reverse=True)


def _bands(x: pd.Series | list[int], rows: pd.DataFrame, ax: Axes, levels: list[str]) -> None:
    for index, level in enumerate(levels):
        colour = (0.0, 0.45, 0.7, 0.18 + 0.12 * index)
        ax.fill_between(
            x, rows[f"lower_{level}"], rows[f"upper_{level}"], color=colour, lw=0, label=f"{level}% interval"
        )


def plot_hydrograph(predictions: pd.DataFrame, ax: Axes | None = None, *, lead: int = 1, label: str = "flow") -> Axes:
    """The test period's flows, with the forecasts at one lead and their 90% interval."""
    ax = axes_or_new(ax)
    rows = at_lead(predictions, lead)
    _draw_course(rows["date"], rows, ax, "observed")
    date_axis(ax, rows["date"])
    ax.set_ylabel(label)
    offer_readout(ax, partial(dated_readout, rows))
    return ax


def plot_shuffled(predictions: pd.DataFrame, ax: Axes, *, label: str = "flow") -> Axes:
    """The same for flows in random order. They were not observed on any date, so the axis counts them."""
    rows = at_lead(predictions)
    places = list(range(1, len(rows) + 1))
    _draw_course(places, rows, ax, "shuffled flows")
    ax.set(xlabel="place in the shuffled test period", ylabel=label)
    values = flow_texts(rows.rename(columns={"observed": "shuffled flow"}), ["shuffled flow", "forecast"])
    offer_readout(ax, partial(Readout, places, [f"place {place}" for place in places], values))
    return ax


def _draw_course(x: pd.Series | list[int], rows: pd.DataFrame, ax: Axes, flows_name: str) -> None:
    if "lower_90" in rows:
        _bands(x, rows, ax, ["90"])
    width = 1.1 if len(rows) < (120 if is_narrow(ax) else 600) else 0.6
    ax.plot(x, rows["observed"], color="black", lw=width, label=flows_name)
    name = f"forecast by {drawable(rows['forecaster'].iloc[0])}" if "forecaster" in rows and len(rows) else "forecast"
    ax.plot(x, rows["forecast"], color=ORANGE, lw=width, label=name)
    ax.margins(x=0.01)
    legend_above(ax)


def fan_table(forecast: pd.DataFrame, history: Record) -> pd.DataFrame:
    """The last flows and then the forecast's rows, each with the normal for its date."""
    shown = min(max(24, 2 * len(forecast)), len(history))
    past = pd.DataFrame({"date": history.dates[-shown:], "observed": history.values[-shown:]})
    ahead = forecast.filter(regex="^(date|forecast|lower_.*|upper_.*)$").assign(date=pd.to_datetime(forecast["date"]))
    table = pd.concat([past, ahead], ignore_index=True)
    positions = history.spacing.positions(history.start, table["date"].to_numpy()).round().astype(int)
    return table.assign(normal=usual_flows(history, positions))


def plot_fan(forecast: pd.DataFrame, history: Record, ax: Axes | None = None, *, label: str = "flow") -> Axes:
    """The last observations, and the next steps with their intervals, over the median for each time of year."""
    ax = axes_or_new(ax)
    table = fan_table(forecast, history)
    past, ahead = table[: -len(forecast)], table[-len(forecast) :]
    last_flow, levels = history.values[-1], levels_of(table)
    origin = dict.fromkeys(ahead.columns, last_flow) | {"date": past["date"].iloc[-1]}
    joined = pd.concat([pd.DataFrame([origin]), ahead])
    if np.isnan(last_flow):  # across a gap there is no flow to fan out from, and one step's band has no width
        first = ahead.iloc[0]
        ax.vlines(first["date"], first[f"lower_{levels[0]}"], first[f"upper_{levels[0]}"], BLUE, alpha=0.4)
    _bands(joined["date"], joined, ax, levels)
    ax.plot(past["date"], past["observed"], "o-", color="black", lw=1.1, ms=3, label="observed")
    ax.plot(joined["date"], joined["forecast"], "o--", color=ORANGE, ms=5, markevery=slice(1, None), label="forecast")
    ax.plot(table["date"], table["normal"], ":", color=GREY, lw=1.8, zorder=1.5, label="normal (median)")
    date_axis(ax, table["date"])
    ax.set_ylabel(label)
    legend_above(ax, 5)
    offer_readout(ax, partial(dated_readout, table))
    return ax


def flow_varies(predictions: pd.DataFrame) -> bool:
    """If it does not, as in a dry test period, there are no peaks, no correlations and no NSE to draw."""
    return predictions["observed"].nunique() > 1


def plot_scores_by_lead(scores: pd.DataFrame, ax: Axes | None = None, *, step: str = "") -> Axes:
    """The NSE of each forecaster in a table of scores, against the lead."""
    ax = axes_or_new(ax)
    tested = scores[scores["period"] == "test"] if "period" in scores else scores
    for name, style in line_styles(list(tested["forecaster"].unique())).items():
        rows = tested[tested["forecaster"] == name]
        ax.plot(rows["lead"], rows["nse"].astype(float), ms=4, label=drawable(name), **style)
    leads = tested["lead"].unique()
    ax.set(xlabel=f"lead ({time_unit(step)})", ylabel="NSE", xticks=leads[:: 1 + len(leads) // 10])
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
        ax.plot(by_month.index - 1, by_month, ms=4, label=drawable(name), **style)
    month_axis(ax)
    ax.set(ylabel=f"RMSE of {label}", ylim=(0, None))
    legend_beside(ax)
    return ax


def plot_coverage(predictions: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The share of flows inside each interval, by calendar month and over all leads. Dots show the stated levels."""
    ax = axes_or_new(ax)
    rows = predictions.dropna(subset="observed")
    for level, style in line_styles(levels_of(rows)).items():
        inside = rows["observed"].between(rows[f"lower_{level}"], rows[f"upper_{level}"])
        by_month = 100 * inside.groupby(pd.to_datetime(rows["date"]).dt.month).mean()
        ax.plot(by_month.index - 1, by_month, ms=4, label=f"{level}%: {inside.mean():.0%} overall", **style)
        ax.axhline(float(level), color=style["color"], ls=":", lw=1)
    month_axis(ax)
    ax.set(ylabel="flows inside (%)", ylim=(min(50, ax.get_ylim()[0]), 102))
    legend_beside(ax)
    return ax


def largest_floods(predictions: pd.DataFrame, count: int = 7) -> pd.DataFrame:
    """The rows, one step ahead, of the highest separate peaks, highest first."""
    rows = at_lead(predictions)
    peaks = rows.iloc[largest_peaks(rows["observed"].to_numpy(), count, 3 if _is_monthly(rows) else 10)]
    return peaks[peaks["observed"] > rows["observed"].min()]  # a dry spell has no peak


def _is_monthly(rows: pd.DataFrame) -> bool:
    return bool(rows["date"].diff().median() > pd.Timedelta(days=20))


def plot_peaks(predictions: pd.DataFrame, ax: Axes | None = None, *, label: str = "flow", count: int = 7) -> Axes:
    """The largest flows of the test period, beside what was forecast for them one step ahead."""
    ax = axes_or_new(ax)
    peaks = largest_floods(predictions, count)
    x = np.arange(len(peaks))
    text = flow_format(peaks["observed"], digits=3)
    for offset, column, colour in ((-0.21, "observed", "black"), (0.21, "forecast", ORANGE)):
        bars = ax.bar(x + offset, peaks[column], 0.42, color=colour, label=column)
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        turn = 90 if is_narrow(ax) else 0
        ax.bar_label(bars, list(map(text, peaks[column])), padding=2, fontsize=8, rotation=turn, bbox=backing)
    if "lower_90" in peaks:
        lower, upper = peaks["lower_90"], peaks["upper_90"]
        # Measured from its own lower end, since the interval of a biased forecast need not hold the forecast.
        lengths = [np.zeros(len(x)), upper - lower]
        ax.errorbar(x + 0.21, lower, lengths, fmt="none", ecolor=BLUE, capsize=3, label="90% interval")
    rows = at_lead(predictions)
    labels = dict(zip(rows["date"], date_labels(rows), strict=True))
    ax.set_xticks(x, [labels[date] for date in peaks["date"]])
    ax.margins(y=0.18)
    ax.grid(False, axis="x")
    ax.set_ylabel(label)
    legend_above(ax)
    return ax
