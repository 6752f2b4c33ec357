"""Times that are not quite those meant: a second off, or a local midnight that is stored in UTC."""

import numpy as np

from hydrotune.series.reading.context import ReadingContext
from hydrotune.series.step import DAY, Dates

_HOUR = 3600


def on_whole_minutes(moments: Dates, reading: ReadingContext, *, is_subdaily: bool) -> Dates:
    """A spreadsheet's sums of fractions turn 05:00 into 04:59:59, and a logger's clock wanders."""
    seconds = moments.astype(np.int64) % 60
    if not seconds.any() or reading.hints.has_odd_seconds:
        return moments
    gaps = np.diff(np.unique(moments)).astype(np.int64)
    step = np.median(gaps) if len(gaps) else DAY
    is_near = bool(np.isin(seconds, (58, 59, 0, 1, 2)).all())
    varies = seconds.min() < seconds.max()
    # A day may well be stamped 23:59:59 throughout.
    is_noisy = (is_near and step > 55) or (varies and step > 270) if is_subdaily else is_near and varies
    if not (is_noisy or reading.hints.rounded_times):
        return moments
    reading.decided["rounded_times"] = True
    reading.remark("Rounded the times to the minute.")
    return (moments + np.timedelta64(30, "s")).astype("M8[m]").astype("M8[s]")


def on_local_days(moments: Dates, reading: ReadingContext, *, is_utc: bool) -> Dates:
    """For steps of a day or more. East of Greenwich a day starts on the eve of its date in UTC; to the west, on it."""
    times = moments.astype(np.int64) % DAY
    on_eve = times >= 10 * _HOUR
    if not on_eve.any() or not (reading.hints.utc_midnights or _are_eastern_midnights(moments, is_utc=is_utc)):
        return moments
    # A reading that is taken at 18:00 UTC every day looks the same.
    first = str(moments.min().astype("M8[D]"))
    is_overruled = str(reading.options.start)[:10] == first or reading.hints.utc_midnights is False
    reading.decided["utc_midnights"] = not is_overruled
    if is_overruled:
        return moments
    example = f"{times[on_eve][0] // _HOUR}:{times[on_eve][0] % _HOUR // 60:02d}"
    reading.remark(
        f"Took times such as {example} for local midnights stored in UTC, and dated them the next day "
        f"(--start {first} keeps the dates as written)."
    )
    return np.where(on_eve, (moments.astype("M8[D]") + 1).astype("M8[s]"), moments)


def _are_eastern_midnights(moments: Dates, *, is_utc: bool) -> bool:
    times = (moments.astype(np.int64) - 1) % DAY + 1  # with midnight last
    distinct = np.unique(times)
    if (distinct % 900).any() or np.ptp(distinct) > 2 * _HOUR:
        return False
    if not is_utc:  # only summer time can show that the zone was dropped
        return bool(np.ptp(distinct) == _HOUR and distinct[0] >= 21 * _HOUR)
    if list(distinct) == [11 * _HOUR, 12 * _HOUR]:
        # Midnight in New Zealand and noon in Britain differ only in the season of their summer time.
        months = moments[times == 11 * _HOUR].astype("M8[M]").astype(np.int64) % 12 + 1
        return bool(np.isin(months, (11, 12, 1, 2)).any() and not np.isin(months, (5, 6, 7, 8)).any())
    return bool(distinct[0] >= 13 * _HOUR)
