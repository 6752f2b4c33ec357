"""The values behind a plot's curves, which a page shows when a reader points at them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num

from hydrotune._support.tables import with_iso_dates
from hydrotune._support.text import number, with_plain_dates
from hydrotune.reports.figures.axes import step_shown

#: Of a longer convergence curve, only the points where it changes are kept.
_MOST_POINTS = 1000


@dataclass(frozen=True)
class Readout:
    #: Of the points, in the data's coordinates, rising.
    x: Sequence[float]
    #: Each point's name, such as its date.
    labels: Sequence[str]
    #: By curve, its value at each point. An empty one is left out.
    values: Mapping[str, Sequence[str]]
    #: Of its plot, among several.
    title: str = ""


_OFFERED: WeakKeyDictionary[Axes, Callable[[], Readout]] = WeakKeyDictionary()


def offer_readout(ax: Axes, make: Callable[[], Readout]) -> None:
    """Only a page calls `make`. It must not hold on to `ax`."""
    _OFFERED[ax] = make


def has_readout(ax: Axes) -> bool:
    return ax in _OFFERED


def readout_of(ax: Axes) -> Readout:
    return replace(_OFFERED[ax](), title=" ".join(ax.get_title().split()))


def dated_readout(table: pd.DataFrame) -> Readout:
    """Of whichever flows a table like predictions.csv has."""
    bounds = list(table.filter(regex="^(lower|upper)_"))
    texts = flow_texts(table, [name for name in ("observed", "forecast", *bounds, "normal") if name in table])
    values = {name: texts[name] for name in texts if name not in bounds}
    for level in (name.removeprefix("lower_") for name in bounds if name.startswith("lower_")):
        ends = zip(texts[f"lower_{level}"], texts[f"upper_{level}"], strict=True)
        values[f"{level}% interval"] = [f"{lower} to {upper}" if lower else "" for lower, upper in ends]
    return Readout(date2num(table["date"]).round(5).tolist(), date_labels(table), values)


def date_labels(table: pd.DataFrame) -> list[str]:
    """Of its column `date`. Months and years have no day."""
    step = step_shown(table["date"])
    return [with_plain_dates(date, step, short=True) for date in with_iso_dates(table[["date"]])["date"]]


def flow_texts(table: pd.DataFrame, columns: Sequence[str]) -> dict[str, list[str]]:
    return {name: ["" if pd.isna(flow) else number(float(flow)) for flow in table[name]] for name in columns}


def convergence_readout(table: pd.DataFrame) -> Readout:
    """Of the medians in a table with a row for each curve and count of evaluations."""
    medians = table.pivot(index="evaluations", columns="algo", values="median")[table["algo"].unique()]
    if len(medians) > _MOST_POINTS:  # the values hold until the next change
        shown = medians.ffill().fillna(0).diff().ne(0).any(axis=1)
        shown.iloc[-1] = True
        medians = medians[shown]
    values = {str(name): ["" if pd.isna(value) else f"{value:.6g}" for value in own] for name, own in medians.items()}
    return Readout(medians.index.tolist(), [f"evaluation {count}" for count in medians.index], values)
