"""The record that a model keeps, and how newer observations join it.

Newer data have an issue date, where their observations end and the coming weather begins. A forecast starts from there.
"""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn
from hydrotune.errors import InputError, RecordWarning, WeatherWarning
from hydrotune.series.record import MOST_COMING, Outlooks, Record, steps_to

_ZONE = re.compile(r"\d[T ]\d[\d:.]*[Z+-]")
#: No clock is further ahead of UTC.
_EARLIEST_ZONE = np.timedelta64(14, "h")


def require_same_layout(history: Record, newer: Record) -> None:
    if newer.spacing != history.spacing:
        if newer.spacing.per_year > history.spacing.per_year:
            remedy = f"Pass --resample {history.step} to average them"
        else:
            remedy = (
                f"Give it {history.step} data or, if these are single {history.step} values, pass --step {history.step}"
            )
        raise InputError(f"The model is {history.step} but the data are {newer.step}. {remedy}.")
    if missing := [name for name in history.drivers if name not in newer.drivers]:
        raise InputError(f"The model needs the driver {missing[0]!r}, which the data lack. Add that column.")
    if not steps_to(history, newer.start).is_integer():
        raise InputError(f"The data start at {newer.label(0)}, between two of the model's {history.step} steps.")


def append_observations(history: Record, newer: Record, *, keep_later: bool = False) -> Record:
    """`newer` up to its end, with `history` filling in what it lacks before that date. Both have the same layout.

    With `keep_later`, what `history` has after that date stays too. The coming values go with the end.
    """
    shift = steps_to(history, newer.start)
    first, end = min(int(shift), 0), int(shift) + len(newer)

    def joined(old: Array, new: Array) -> Array:
        values = np.full(max(end, len(old)) - first, np.nan)
        values[-first : len(old) - first] = old
        np.copyto(values[int(shift) - first : end - first], new, where=~np.isnan(new))
        return values if keep_later else values[: end - first]

    keeps_coming = keep_later and (end < len(history) or (end == len(history) and not newer.coming))
    return replace(
        history,
        coming=renewed_coming(history, newer.outlooks) if keeps_coming else newer.coming,
        other_paths=newer.other_paths,
        outlooks=_all_outlooks(history, newer),
        start=history.date_at(first),
        values=joined(history.values, newer.values),
        drivers={name: joined(values, newer.drivers[name]) for name, values in history.drivers.items()},
    )


def renewed_coming(history: Record, outlooks: Outlooks | None) -> Mapping[str, Array]:
    """Its coming values, but for those that `outlooks` of the same issue date replace."""
    if outlooks is None:
        return history.coming
    current, origin = outlooks.issued_since(history.dates[-1]), np.array([len(history) - 1])
    coming = dict(history.coming)
    for name in coming.keys() & current.values.keys():
        given = current.latest(name, history.start, history.spacing, origin, len(coming[name]))[0]
        coming[name] = np.where(np.isnan(given), coming[name], given)
    return coming


def _all_outlooks(history: Record, newer: Record) -> Outlooks | None:
    """An archive also takes in the coming values that the history's last forecast was given."""
    archive = history.outlooks
    if archive is None:
        return None if newer.outlooks is None else newer.outlooks.of_drivers(history.known)
    if history.coming and newer.dates[-1] > history.dates[-1]:
        steps = np.flatnonzero(~np.isnan(list(history.coming.values())).all(axis=0))
        values = {name: each[steps] for name, each in history.coming.items()}
        issued = np.full(len(steps), history.dates[-1])
        archive = archive.followed_by(Outlooks(issued, history.dates_at(len(history) + steps), values))
    return archive if newer.outlooks is None else archive.followed_by(newer.outlooks)


def observed_part(newer: Record, history: Record, *, as_of: object, lead: int, is_stored: bool) -> Record:
    """`newer`, ending at its issue date. That is its last flow, unless the gauge is down or `as_of` is later.

    Data that are to be stored also count rows after the last flow, if those cannot be coming weather.
    """
    if as_of is not None:
        return ending_at(newer, _steps_until_as_of(newer, as_of))
    if newer.count:
        return ending_at(newer, _steps_to_store(newer, history)) if is_stored else newer
    if not newer.steps_with_values().any():
        raise InputError(
            f"{newer.source}: the column {newer.column!r} holds no numbers. If the gauge is down, pass "
            f"--as-of {newer.label(len(newer) - 1)} to forecast across the gap."
        )
    if not history.known:
        return ending_at(newer, min(len(newer), _steps_until_now(newer, history)))
    return _before_coming_weather(newer, history, lead)


def future_flows(newer: Record, history: Record) -> list[int]:
    """The positions of flows that cannot have been observed yet, unless the model's own record is a scenario."""
    now = np.datetime64("now", "s") + _EARLIEST_ZONE
    return np.flatnonzero((newer.dates > now) & ~np.isnan(newer.values) & (history.dates[-1] <= now)).tolist()


def without_future_flows(newer: Record, history: Record) -> Record:
    if not (future := future_flows(newer, history)):
        return newer
    warn(
        f"The flows of {newer.source} from {newer.label(future[0])} on lie in the future, and are not used.",
        RecordWarning,
    )
    earlier = np.flatnonzero(~np.isnan(newer.values[: future[0]]))
    return ending_at(newer, earlier[-1] + 1) if len(earlier) else history


def _steps_to_store(newer: Record, history: Record) -> int:
    if not history.known:
        later = [step for values in newer.coming.values() for step in np.flatnonzero(~np.isnan(values)).tolist()]
        until_last_driver = len(newer) + max(later, default=-1) + 1
        return max(len(newer), min(until_last_driver, _steps_until_now(newer, history)))
    # An earlier update may have gone on past the last flow.
    last_flow = history.dates[~np.isnan(history.values)][-1]
    return max(len(newer), _steps_until(newer, history.dates[-1])) if newer.dates[-1] >= last_flow else len(newer)


def _before_coming_weather(newer: Record, history: Record, lead: int) -> Record:
    """With no flow to mark the issue date, the last `lead` rows are coming, and so is any that is not yet past."""
    stored = _steps_until(newer, history.dates[-1])
    end = max(stored, min(len(newer) - lead, _steps_until_now(newer, history) - 1))
    warn(
        f"{newer.source} has no flow, so its rows after {newer.label(end - 1)} were taken as coming weather. "
        "If the gauge is down, give the last date with observed weather in --as-of.",
        WeatherWarning,
    )
    from_stored_end = ending_at(newer, stored)
    # A day's file may hold only that day, so what earlier ones gave is kept.
    coming = dict(history.coming)
    for name, values in from_stored_end.coming.items():
        coming[name] = np.where(np.isnan(values), _padded(coming.get(name, values), MOST_COMING), values)
    return ending_at(replace(from_stored_end, coming=coming), len(from_stored_end) + end - stored)


def _steps_until_as_of(newer: Record, as_of: object) -> int:
    steps = _steps_until(newer, _date_from(as_of))
    flows = np.flatnonzero(~np.isnan(newer.values))
    if len(flows) and steps <= flows[-1]:
        raise InputError(
            f"There are flows up to {newer.label(flows[-1])}, which is after --as-of {as_of}. Give that date or a later one."
        )
    return steps


def _date_from(as_of: object) -> np.datetime64:
    if _ZONE.search(str(as_of)):  # numpy would move it to UTC, and so perhaps to another day
        raise InputError(f"Give --as-of in the record's own time, with no time zone, not {as_of}.")
    with suppress(ValueError):
        date = np.datetime64(str(as_of), "s")
        if np.datetime64("1000") < date < np.datetime64("9999"):  # numpy takes 20260301 for a year
            return date
    raise InputError(f"Cannot read --as-of {as_of!r}. Write it like 2026-03-01.")


def _steps_until_now(newer: Record, history: Record) -> int:
    """Nothing later can have been observed, unless the record itself is a scenario of the future."""
    now = np.datetime64("now", "s")
    return _steps_until(newer, now) if history.dates[-1] <= now else len(newer) + MOST_COMING


def _steps_until(record: Record, date: np.datetime64) -> int:
    """From its start, up to and with the step that holds `date`."""
    return math.floor(steps_to(record, date)) + 1


def ending_at(record: Record, steps: int) -> Record:
    """Its drivers are observed for so many steps from its start, and coming after that. `steps` may be below 1."""
    if steps == len(record):
        return record
    before = np.full(max(1 - steps, 0), np.nan)
    length = len(before) + steps
    drivers = {
        name: _padded(np.append(before, record.past_and_coming(name)), length + MOST_COMING) for name in record.drivers
    }
    return replace(
        record,
        start=record.date_at(-len(before)),
        values=_padded(np.append(before, record.values), length),
        drivers={name: values[:length] for name, values in drivers.items()},
        coming={name: values[length:] for name, values in drivers.items() if not np.isnan(values[length:]).all()},
    )


def _padded(values: Array, length: int) -> Array:
    return np.pad(values[:length], (0, max(length - len(values), 0)), constant_values=np.nan)
