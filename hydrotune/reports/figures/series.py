"""Figures of a record, and of its decomposition."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.fft
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array
from hydrotune._support.files import JsonObject
from hydrotune._support.text import duration, number, time_unit
from hydrotune.reports.figures.axes import date_axis, draw_box, month_axis
from hydrotune.reports.figures.readouts import dated_readout, offer_readout
from hydrotune.reports.figures.style import (
    AMBER,
    BLUE,
    GREY,
    ORANGE,
    PHONE_WIDTH,
    axes_or_new,
    drawable,
    legend_above,
    new_figure,
)
from hydrotune.series import Record, vocabulary
from hydrotune.series.diagnostics import Diagnosis
from hydrotune.series.step import Dates

#: A century of days. The values of a longer record would make its page many megabytes larger.
_MOST_READ_OUT = 40_000
_MOST_DRAWN = 16


def flow_label(record: Record) -> str:
    return named_flow(record.column, record.unit)


def named_flow(column: str, unit: str) -> str:
    """The axis label of a column of flows, with the unit where it is known."""
    name = re.sub(r"\s*[(\[（].*", "", column) if unit else column
    telling = not vocabulary.is_plain(name) and not re.search(r"\d{5}", name) and len(name) <= 20
    quantity = drawable(name, "flow") if telling else "flow"
    unit = drawable(unit, "file unit") if unit else "file unit"
    return f"{quantity} ({unit})"


def record_table(record: Record) -> pd.DataFrame:
    return pd.DataFrame({"date": record.dates, "observed": record.values})


def plot_record(record: Record, ax: Axes | None = None, *, test_start: str | None = None) -> Axes:
    """The whole record, with its gaps marked and any test period shaded."""
    ax = axes_or_new(ax)
    dates = record.dates
    missing = np.isnan(record.values)
    ax.plot(dates, record.values, color=BLUE, lw=0.7, rasterized=len(record) > 20_000)
    if missing.any():
        marks = dates[missing][:: 1 + missing.sum() // 2000]
        ax.plot(
            marks, np.full(len(marks), 0.02), "|", color=ORANGE, transform=ax.get_xaxis_transform(), label="missing"
        )
    if test_start is not None:
        ax.axvspan(np.datetime64(test_start), dates[-1], color=AMBER, alpha=0.18, lw=0, label="test period")  # type: ignore[arg-type]
    if missing.any() or test_start is not None:
        legend_above(ax)
    date_axis(ax, dates)
    ax.margins(x=0.01)
    ax.set_ylabel(flow_label(record))
    if len(record) <= _MOST_READ_OUT:
        offer_readout(ax, partial(dated_readout, record_table(record)))
    return ax


def mark_oddities(ax: Axes, suspects: Sequence[JsonObject], regime_break: JsonObject | None) -> Axes:
    """On a plot of the record. A likely error that is off the scale of the rest is marked at the edge."""
    suspects = [each for each in suspects if not each.get("driver")]
    if wrong := [np.datetime64(each["date"]) for each in suspects if each["is_likely_wrong"]]:
        dates, flows = (np.asarray(each) for each in ax.lines[0].get_data())
        rest = flows[~np.isin(dates, wrong)]
        margin = 0.08 * (np.nanmax(rest) - np.nanmin(rest)) or 1
        ax.set_ylim(np.nanmin(rest) - margin, np.nanmax(rest) + margin)
    for is_wrong, marker, label in ((True, "X", "likely an error"), (False, "o", "suspicious")):
        if own := [each for each in suspects if each["is_likely_wrong"] == is_wrong]:
            heights = np.clip([each["value"] for each in own], *ax.get_ylim())
            moments = np.array([each["date"] for each in own], dtype="M8[s]")
            ax.plot(moments, heights, marker, color=ORANGE, ms=7, clip_on=False, label=label, scaley=False)
    if regime_break:
        ax.axvline(np.datetime64(regime_break["date"]), color="black", ls=":", label="break")  # type: ignore[arg-type]
    if suspects or regime_break:
        legend_above(ax)
    return ax


def plot_seasons(record: Record, ax: Axes | None = None) -> Axes:
    """The flows of each calendar month: median, quartiles, and the 5th and 95th percentiles."""
    ax = axes_or_new(ax)
    flow = record.to_pandas().iloc[:, 0].dropna()
    for month, flows in flow.groupby(flow.index.month):
        draw_box(ax, month - 1, flows, BLUE, is_upright=True, whiskers=(5, 95))
    ax.set_xlim(-0.5, 11.5)
    ax.grid(False, axis="x")
    month_axis(ax)
    ax.set_ylabel(flow_label(record))
    return ax


def plot_autocorrelation(correlations: ArrayLike, band: float, ax: Axes | None = None, *, step: str = "") -> Axes:
    """An ACF or PACF from lag 0, over the band in which 95% of a white noise's would lie."""
    ax = axes_or_new(ax)
    ax.axhspan(-band, band, color=GREY, alpha=0.2, lw=0)
    heights = np.asarray(correlations)[1:]
    ax.bar(range(1, len(heights) + 1), heights, width=0.6, color=BLUE)
    ax.set(xlabel=f"lag ({time_unit(step)})", ylabel="correlation")
    return ax


def inspection_figure(record: Record, diagnosis: Diagnosis) -> Figure:
    figure = new_figure(10, 6)
    figure.set_label("a record")
    axes = figure.subplot_mosaic("RRR;SAP")
    mark_oddities(plot_record(record, axes["R"]), diagnosis["suspects"], diagnosis["regime_break"])
    if trend := diagnosis["trend"]:
        ends = record.dates[[0, -1]]
        line = trend["intercept"] + trend["slope_per_year"] * (ends.astype("M8[D]").astype(int) / 365.2425 + 1969.5)
        label = f"trend of the annual means (p = {trend['p']:.2g})"
        axes["R"].plot(ends, line, color="black", ls="--", lw=1, label=label)
        legend_above(axes["R"])
    plot_seasons(record, axes["S"]).set_title("Seasons")
    if found := diagnosis["autocorrelation"]:
        plot = partial(plot_autocorrelation, band=found["band"], step=record.step)
        plot(found["acf"], ax=axes["A"]).set_title("Autocorrelation")
        plot(found["pacf"], ax=axes["P"]).set_title("Partial autocorrelation")
    else:
        axes["A"].set_axis_off()
        axes["P"].set_axis_off()
    return figure


def plot_component(dates: Dates, component: Array, ax: Axes | None = None) -> Axes:
    """One component against time."""
    ax = axes_or_new(ax)
    ax.plot(dates, component, color=BLUE, lw=0.6, rasterized=len(dates) > 5000)
    ax.margins(x=0.01)
    date_axis(ax, dates)
    return ax


def plot_spectrum(component: Array, ax: Axes | None = None) -> Axes:
    """A component's amplitude spectrum, without its mean, relative to its peak."""
    ax = axes_or_new(ax)
    amplitude = np.abs(scipy.fft.rfft(component - component.mean()))
    frequencies = scipy.fft.rfftfreq(len(component))
    ax.plot(frequencies, amplitude / (amplitude.max() or 1), color=ORANGE, lw=0.7, rasterized=len(component) > 5000)
    ax.set(xlim=(-0.01, 0.5), yticks=[])
    return ax


def components_figure(
    dates: Dates,
    components: Array,
    rows: Sequence[Mapping[str, Any]],
    label: str,
    step: str = "",
    *,
    narrow: bool = False,
) -> Figure:
    """A row for each component, or for those with the most variance. `rows` describe them."""
    shown = sorted(np.argsort(-components.var(axis=1), kind="stable")[:_MOST_DRAWN])
    figure = new_figure(PHONE_WIDTH if narrow else 9, 0.8 + 0.75 * len(shown))
    figure.set_label("components")
    axes = figure.subplots(len(shown), 2, sharex="col", width_ratios=(2 if narrow else 3, 1), squeeze=False)
    for (left, right), k in zip(axes, shown, strict=True):
        plot_component(dates, components[k], left).yaxis.set_major_locator(MaxNLocator(2))
        left.set_ylabel(rows[k]["component"], rotation=0, ha="right", va="center", fontsize=9)
        left.tick_params(labelsize=8)
        plot_spectrum(components[k], right)
        entropy = number(round(rows[k]["sample_entropy"], 2))
        right.set_ylabel(f"entropy\n{entropy}", rotation=0, ha="left", va="center", fontsize=8)
        right.yaxis.set_label_position("right")
    axes[0, 0].set_title("components" if narrow else f"components of {label}", fontsize=10)
    axes[0, 1].set_title("spectrum", fontsize=10)
    axes[-1, 1].set_xlabel(f"cycles per {duration(step).removeprefix('one ')}", fontsize=8 if narrow else 10)
    axes[-1, 1].tick_params(labelsize=8)
    return figure
