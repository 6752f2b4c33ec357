"""Axes of dates, names, values, errors and parameters, and the box plot that several figures share."""

import calendar
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.dates import AutoDateLocator, num2date
from matplotlib.ticker import FixedLocator, Formatter, FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from hydrotune.reports.figures.style import PHONE_WIDTH, drawable, is_narrow, wrapped
from hydrotune.search_spaces import Choice, Parameter

#: Leaves room below it for 0 and a margin, within what a float can hold.
_SMALLEST_DRAWN = 1e-250
_MOST_TICKS = 6
#: The room that a small plot has for a parameter's name, and for each of its choices.
_NAME_INCHES, _CHOICE_INCHES = 1.6, 1.2
#: For ticks that lie on whole years, months and so on: each one's label, and what is added below it where that changes.
_FORMATS = [
    ("Y", "%Y", ""),
    ("M", "%b", "%Y"),
    ("D", "%d %b", "%Y"),
    ("m", "%H:%M", "%d %b %Y"),
    ("us", "%H:%M:%S", "%d %b %Y"),
]


def name_rows(ax: Axes, names: Sequence[object]) -> None:
    """Label the rows 0, 1, 2... of a plot. On a phone, long names would leave the plot no room."""
    labels = [drawable(name) for name in names]
    if is_narrow(ax):
        ax.set_yticks(range(len(names)), [wrapped(label, 0.45 * PHONE_WIDTH) for label in labels], fontsize=8)
    else:
        ax.set_yticks(range(len(names)), labels)


def slant_labels(ax: Axes) -> None:
    """For labels of the x axis that would run into one another."""
    for label in ax.get_xticklabels():
        label.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")


def log_scale(ax: Axes, axis: str) -> None:
    """With plain tick labels, as matplotlib's own need the math parser."""
    getattr(ax, f"set_{axis}scale")("log")
    ticks = getattr(ax, f"{axis}axis")
    ticks.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ticks.set_minor_formatter(NullFormatter())
    low, high = getattr(ax, f"get_{axis}lim")()
    if high < 300 * low:
        ticks.set_major_locator(LogLocator(subs=(1, 2, 5)))


def month_axis(ax: Axes) -> None:
    ax.set_xticks(range(12), [name[0] for name in calendar.month_abbr[1:]])
    ax.set_xlabel("month")


class ErrorScale:
    """A log axis for errors. It has no place for 0, which therefore gets a labelled line of its own below the rest."""

    def __init__(self, errors: pd.Series | pd.DataFrame) -> None:
        values = errors.to_numpy(dtype=float).ravel()
        positive = np.maximum(values[values > 0], _SMALLEST_DRAWN)
        self._has_zero = bool((values == 0).any())
        self._lowest = math.floor(math.log10(positive.min())) if len(positive) else 0
        self._highest = math.ceil(math.log10(positive.max())) if len(positive) else 0
        self._stride = max(1, math.ceil((self._highest - self._lowest) / _MOST_TICKS))
        self._zero = 10.0 ** (self._lowest - min(self._stride, 25))

    def place(self, errors: pd.Series) -> pd.Series:
        return errors.clip(lower=_SMALLEST_DRAWN).mask(errors == 0, self._zero)

    def apply(self, ax: Axes, axis: str) -> None:
        """Call this after drawing."""
        log_scale(ax, axis)
        if not self._has_zero:
            return
        powers = [10.0**power for power in range(self._lowest, self._highest + 1, self._stride)]
        ticks = getattr(ax, f"{axis}axis")
        ticks.set_ticks([self._zero, *powers], ["0", *(f"{power:g}" for power in powers)])
        ticks.set_ticks([], minor=True)
        line = ax.axhline if axis == "y" else ax.axvline
        line(self._zero, color="black", linewidth=0.5, zorder=1)


def spans_decades(values: pd.Series) -> bool:
    positive = values[values > 0]
    return bool(values.min() >= 0 and len(positive) and positive.max() > 50 * positive.min())


def logarithmic_if_wide(values: pd.Series, ax: Axes, axis: str = "y") -> bool:
    wide = spans_decades(values)
    if wide:
        log_scale(ax, axis)
    return wide


def parameter_axis(name: str, parameter: Parameter, ax: Axes, axis: str) -> None:
    ticks = getattr(ax, f"{axis}axis")
    ticks.set_label_text(wrapped(drawable(name), _NAME_INCHES))
    if isinstance(parameter, Choice):
        ticks.set_ticks(range(parameter.size), [wrapped(drawable(label), _CHOICE_INCHES) for label in parameter.labels])
    elif parameter.log:
        log_scale(ax, axis)
    elif isinstance(parameter.low, int):
        ticks.set_major_locator(MaxNLocator(6, integer=True))


def date_axis(ax: Axes, dates: ArrayLike) -> None:
    """Every label can be read by itself, or from one to its left.

    `dates` are those drawn. If they are few they are the ticks, so that none falls within a step.
    """
    fewest, most = (2, 5) if is_narrow(ax) else (3, 9)
    moments = pd.DatetimeIndex(dates)
    if len(moments) <= most:
        ax.xaxis.set_major_locator(FixedLocator(ax.convert_xunits(moments.to_numpy())))
    else:
        # Round days of the month would put the 29th right beside the 1st.
        counts_days = fewest <= (moments.max() - moments.min()).days < 31 * fewest
        ax.xaxis.set_major_locator(AutoDateLocator(minticks=fewest, maxticks=most, interval_multiples=not counts_days))
    ax.xaxis.set_major_formatter(_DateLabels())


def step_shown(dates: ArrayLike) -> str:
    """The name of the step if several dates all begin a year or a month, and otherwise empty."""
    moments = pd.DatetimeIndex(dates)
    steps = [step for step, unit in (("yearly", "Y"), ("monthly", "M")) if _all_begin(moments, unit)]
    return steps[0] if steps and len(moments) > 1 else ""


def _all_begin(moments: pd.DatetimeIndex, unit: str) -> bool:
    return bool((moments.to_numpy().astype(f"M8[{unit}]") == moments.to_numpy()).all())


class _DateLabels(Formatter):
    """Matplotlib's concise labels name the last tick's month or year in a corner, as if it were that of all."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{num2date(x):%Y-%m-%d %H:%M}"

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        moments = pd.DatetimeIndex([num2date(value).replace(tzinfo=None) for value in values]).round("s")
        own, wider = next(formats for unit, *formats in _FORMATS if _all_begin(moments, unit))
        start = min(self.axis.get_view_interval())  # type: ignore[union-attr]
        labels, last = [], ""
        for value, moment in zip(values, moments, strict=True):
            context = moment.strftime(wider) if value >= start else ""
            labels.append(moment.strftime(own) + ("" if context == last else f"\n{context}"))
            last = context
        return labels


def draw_box(
    ax: Axes, place: float, values: ArrayLike, colour: str, *, is_upright: bool, whiskers: float | tuple[int, int] = 1.5
) -> None:
    """`whiskers` are two percentiles, or else their reach in interquartile ranges.

    seaborn's box passes matplotlib `vert`, which 3.13 removes, and its successor came only in 3.10.
    """
    (box,) = boxplot_stats(np.asarray(values), whis=whiskers)
    low, first, median, third, high = (box[name] for name in ("whislo", "q1", "med", "q3", "whishi"))
    lines = [([-0.4, 0.4, 0.4, -0.4, -0.4], [first, first, third, third, first]), ([-0.4, 0.4], [median, median])]
    lines += [([0, 0, -0.2, 0.2], [edge, end, end, end]) for edge, end in ((first, low), (third, high))]
    for across, along in lines:
        positions = place + np.array(across)
        ax.plot(*((positions, along) if is_upright else (along, positions)), color=colour, lw=1.5)
