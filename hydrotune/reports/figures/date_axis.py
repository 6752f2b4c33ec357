"""An axis of dates, on which every label can be read by itself or from one to its left."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, num2date
from matplotlib.ticker import FixedLocator, Formatter
from numpy.typing import ArrayLike

from hydrotune.reports.figures.style import is_narrow

#: For ticks that lie on whole years, months and so on: each one's label, and what is added below it where that changes.
_FORMATS = [
    ("Y", "%Y", ""),
    ("M", "%b", "%Y"),
    ("D", "%d %b", "%Y"),
    ("m", "%H:%M", "%d %b %Y"),
    ("us", "%H:%M:%S", "%d %b %Y"),
]


def date_axis(ax: Axes, dates: ArrayLike) -> None:
    """`dates` are those drawn. If they are few they are the ticks, so that none falls within a step."""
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
