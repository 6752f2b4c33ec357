"""Figures of forecasts: their course, their reasons, their totals and their chances.

Most take a table like predictions.csv. `label` names the flow and its unit.
"""

from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hydrotune._support.text import number, time_unit
from hydrotune.forecasting.climatology import usual_flows
from hydrotune.forecasting.metrics import largest_peaks
from hydrotune.reports.figures.axes import date_axis, month_axis, name_rows
from hydrotune.reports.figures.readouts import Readout, date_labels, dated_readout, flow_texts, offer_readout
from hydrotune.reports.figures.style import (
    AMBER,
    BLUE,
    GREY,
    ORANGE,
    PALE,
    axes_or_new,
    drawable,
    is_narrow,
    legend_above,
    legend_beside,
    line_styles,
)
from hydrotune.reports.tables import flow_format, levels_in
from hydrotune.runs.summary import Reason
from hydrotune.series import Record

#: Of the bins of a reliability diagram.
_EDGES = (0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1)
#: A bin with fewer forecasts says too little to be drawn.
_FEWEST = 5


def at_lead(predictions: pd.DataFrame, lead: int = 1) -> pd.DataFrame:
    rows = predictions[predictions["lead"] == lead]
    return rows.assign(date=pd.to_datetime(rows["date"]))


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
    last_flow, levels = history.values[-1], levels_in(table)[::-1]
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
    for level, style in line_styles(levels_in(rows)[::-1]).items():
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
    is_monthly = rows["date"].diff().median() > pd.Timedelta(days=20)
    peaks = rows.iloc[largest_peaks(rows["observed"].to_numpy(), count, 3 if is_monthly else 10)]
    return peaks[peaks["observed"] > rows["observed"].min()]  # a dry spell has no peak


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


def plot_reasons(reasons: Sequence[Reason], ax: Axes, *, label: str = "flow", missing: Collection[str] = ()) -> Axes:
    """A waterfall, from the median of the whole year to the forecast. `reasons` are those of one lead.

    `missing` names the drivers that have no value at the issue date.
    """
    changes = np.array([reason.change for reason in reasons])
    ends = np.cumsum(changes)
    starts, widths = np.append(ends - changes, 0), np.append(changes, ends[-1])
    colours = [PALE, *(BLUE if change > 0 else AMBER for change in changes[1:]), ORANGE]
    ax.barh(range(len(widths)), widths, 0.65, left=starts, color=colours)
    text = flow_format([ends[-1] or ends[0]])
    for row, (start, width) in enumerate(zip(starts, widths, strict=True)):
        is_change = 0 < row < len(changes)
        sign = "+" if is_change and float(text(width)) > 0 else ""
        place = (max(start, start + width), row)
        ax.annotate(sign + text(width), place, (4, 0), textcoords="offset points", va="center", fontsize=9)
    names = [each.name + (" (missing)" if each.kind == "driver" and each.driver in missing else "") for each in reasons]
    name_rows(ax, [*names, "forecast"])
    low, high = min(0, ends.min()), max(0, ends.max())
    room_for_labels = (0.5 if is_narrow(ax) else 0.15) * (high - low) or 1
    ax.set(xlabel=label, xlim=(low, high + room_for_labels), ylim=(len(widths) - 0.5, -0.5))
    ax.grid(False, axis="y")
    return ax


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
    if side == "exceed":
        return f"above {number(flow)}", observed > flow
    return f"below {number(flow)}", observed < flow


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
