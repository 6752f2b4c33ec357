"""The record that a model keeps, and how newer observations join it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn
from hydrotune._support.text import number, quantity
from hydrotune.errors import InputError, WeatherWarning
from hydrotune.forecasting.screening import about_missing_drivers
from hydrotune.series.outlooks import Outlooks
from hydrotune.series.record import Record, steps_to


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
        start=history.dates_at(np.array([first]))[0],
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


def warn_about_data(record: Record, seen: Record, lead: int) -> None:
    """Say if the newest data are thin, stale, or far outside the record that the model was trained on."""
    recent = record.values[-12:]
    missing = np.isnan(recent).sum()
    if missing > len(recent) / 2:
        warn(
            f"Too little recent data: {missing} of the last {len(recent)} flows are missing, so trust this forecast less."
        )
    if record.dates_at(np.array([len(record) + lead + 1]))[0] < np.datetime64("now"):
        warn(
            f"The data are stale: they end on {record.label(len(record) - 1)}, so every date forecast is already past."
        )
    for sentence in about_missing_drivers(record):
        warn(sentence)
    if record.coming and not record.known:
        warn(
            "The drivers' values after the last flow are not used, since this model has none that is known ahead. "
            "Tune it with --known to use them.",
            WeatherWarning,
        )
    _warn_if_outlandish(record, seen.values)


def _warn_if_outlandish(record: Record, seen: Array) -> None:
    low, high = np.nanmin(seen), np.nanmax(seen)
    margin = (high - low) / 2
    floor = low / 3 if low > 0 else low - margin
    if odd := [value for value in record.values[-3:] if value < floor or value > high + margin]:
        warn(
            f"The recent {record.column} of {quantity(odd[-1], record.unit)} is far outside the {number(low)} to "
            f"{quantity(high, record.unit)} that the model has seen. Check its unit."
        )
