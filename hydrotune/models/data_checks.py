"""What of newer data a model stores. A wrong date or gauge is refused, and a row beyond belief is held back."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn
from hydrotune._support.text import counted, first_few
from hydrotune.errors import InputError, RecordWarning
from hydrotune.forecasting.screening import position_of
from hydrotune.models.held_rows import HeldRow, as_record, doubtful_rows
from hydrotune.models.history import append_observations, ending_at, future_flows, observed_part, require_same_layout
from hydrotune.models.model import Model, metadata_of
from hydrotune.series.record import Record, flows_on, steps_to
from hydrotune.series.step import DAY
from hydrotune.series.suspects import without_wrong_values

#: A gap is doubted from this many steps and this long. A mistyped month leaves as much, and a late file less.
_LONG_GAP_STEPS, _LONG_GAP_DAYS = 7, 28
#: More revisions than this, of a greater mean size, are taken for a mistake.
_FEW_REVISIONS = 5
_GREAT_LOG_RATIO = 0.5
#: Revisions that correlate so well with the stored values are those values in another unit.
_BY_FORMULA = 0.99
_MOST_NAMED = 3


def with_checked_data(model: Model, newer: Record, *, as_of: object, force: bool) -> tuple[Model, tuple[HeldRow, ...]]:
    """The model with `newer` in its history, not yet saved, and the rows of `newer` that were held back.

    `force` stores what is doubtful in `newer`, but for rows that were held back before the latest of those.
    """
    history = model.history
    require_same_layout(history, newer)
    observed = observed_part(newer, history, as_of=as_of, lead=model.lead, is_stored=True)
    if not force:
        _refuse_far_dates(newer, history)
        _refuse_far_dates(observed, history)
        _refuse_another_gauge(observed, history)
        _refuse_another_unit(observed, history)
    observed = _with_proven_flood(model, observed)
    doubtful = _doubtful(model, observed)
    if force:
        latest = max((row.batch for row in doubtful.values()), default=0)
        model = _with_confirmed(model, [row for row in doubtful.values() if row.batch == latest])
        doubtful = {position: row for position, row in doubtful.items() if row.batch < latest}
    observed = _without_rows(observed, doubtful, history, keeps_end=as_of is not None)
    held = tuple(doubtful.values())
    waiting = _still_waiting(model.held, observed, held)
    _warn_of_held_rows(held, waiting)
    record = append_observations(history, observed, keep_later=True)
    all_held = tuple(sorted([*waiting, *held], key=lambda row: row.date))
    return replace(model, history=record, held=all_held), held


def with_released_rows(model: Model, dates: Collection[str]) -> Model:
    """With the held rows of these dates stored. A month or a day stands for all its rows."""
    for date in dates:
        if not any(row.date.startswith(date) for row in model.held) or len(date) < len("2026-03"):
            held = first_few([row.date for row in model.held], 10) or "none"
            raise InputError(f"No row of {date!r} is held back. The dates held back are: {held}.")
    rows = [row for row in model.held if row.date.startswith(tuple(dates))]
    waiting = tuple(row for row in model.held if row not in rows)
    _warn_of_held_rows((), waiting)
    history = append_observations(model.history, as_record(rows, model.history), keep_later=True)
    return replace(_with_confirmed(model, rows), history=history, held=waiting)


def _with_confirmed(model: Model, rows: Collection[HeldRow]) -> Model:
    confirmed = sorted({*metadata_of(model).confirmed, *(row.date for row in rows)})
    return replace(model, about={**model.about, "confirmed": confirmed})


def _doubtful(model: Model, newer: Record) -> dict[int, HeldRow]:
    history = model.history
    rows = doubtful_rows(
        newer, history, without_wrong_values(history, metadata_of(model).suspects_in(history, history))
    )
    batches = {(row.date, row.flow, *row.drivers.values()): row.batch for row in model.held}
    fresh = max(batches.values(), default=0) + 1
    return {
        position: replace(row, batch=batches.get((row.date, row.flow, *row.drivers.values()), fresh))
        for position, row in rows.items()
    }


def _with_proven_flood(model: Model, newer: Record) -> Record:
    """`newer` and the flood that is held back just before it, if it shows that flood's recession."""
    for row in model.held:
        if row.may_be_flood and row.date == newer.label(-1):
            rows = as_record([row], model.history)
            flood = replace(rows.since(position_of(rows, row.date)).head(1), source=newer.source)
            joined = replace(append_observations(flood, newer), outlooks=newer.outlooks)
            return newer if 0 in _doubtful(model, joined) else joined
    return newer


def is_revised(stored: Array, flows: Array) -> NDArray[np.bool_]:
    return ~np.isnan(stored + flows) & ~np.isclose(stored, flows, rtol=1e-9, atol=0)


def _refuse_far_dates(newer: Record, history: Record) -> None:
    """A long gap among new rows is believed if more follows it than it lacks, as after a winter under ice."""
    rows = np.append(np.flatnonzero(newer.steps_with_values()[:-1]), len(newer) - 1)
    positions = rows + int(steps_to(history, newer.start))
    long_gap = max(_LONG_GAP_STEPS, _LONG_GAP_DAYS * DAY / (history.spacing.seconds or np.inf))
    outwards = {
        "after": (len(history) - 1, positions[positions >= len(history)]),
        "before": (0, positions[positions < 0][::-1]),
    }
    for side, (edge, beyond) in outwards.items():
        gaps = np.abs(np.diff(beyond, prepend=edge)) - 1
        following = np.append(0, np.arange(len(beyond))[:0:-1])
        for index in np.flatnonzero((gaps >= long_gap) & (gaps > following)).tolist():
            nearest = beyond[index - 1] if index else edge
            raise InputError(
                f"{newer.source}: the date {history.label(beyond[index])} lies {gaps[index] + 1:,} {history.step} steps "
                f"{side} {history.label(nearest)}, with nothing between, so nothing was stored. Correct the date or, "
                "after a real outage, pass --force."
            )


def _refuse_another_gauge(newer: Record, history: Record) -> None:
    stored = flows_on(history, newer.dates)
    revised = is_revised(stored, newer.values)
    if revised.sum() <= _FEW_REVISIONS:
        return
    log_ratios = np.log((np.abs(newer.values[revised]) + 1e-9) / (np.abs(stored[revised]) + 1e-9))
    if np.mean(np.abs(log_ratios)) > _GREAT_LOG_RATIO:
        raise InputError(
            f"{newer.source} would change {revised.sum()} stored flows greatly. Is it another gauge, or another unit? "
            "Give its unit with --unit or, for a real revision, pass --force."
        )


def _refuse_another_unit(newer: Record, history: Record) -> None:
    """Weather that was revised differs from the stored here and there. In another unit, it differs by a formula."""
    stored = history.to_pandas().reindex(newer.dates).to_numpy().T[1:]
    for name, old in zip(history.drivers, stored, strict=True):
        revised = is_revised(old, newer.drivers[name])
        old, new = old[revised], newer.drivers[name][revised]
        if min(len(np.unique(old)), len(np.unique(new))) <= _FEW_REVISIONS:
            continue
        if np.corrcoef(old, new)[0, 1] > _BY_FORMULA and np.abs(new - old).mean() > np.abs(old).mean() / 2:
            raise InputError(
                f"{newer.source} would change {revised.sum()} stored values of {name!r} by one formula. Is it another "
                "unit? Name that in the heading, like 'precip (in)', or for a real revision pass --force."
            )


def _without_rows(newer: Record, positions: Collection[int], history: Record, *, keeps_end: bool) -> Record:
    """Held rows at the end do not move the issue date, unless it was given or coming weather follows them."""
    if not positions:
        return newer
    is_held = np.isin(np.arange(len(newer)), list(positions))
    drivers = {name: np.where(is_held, np.nan, values) for name, values in newer.drivers.items()}
    coming = {
        name: np.where(np.isin(len(newer) + np.arange(len(values)), list(positions)), np.nan, values)
        for name, values in newer.coming.items()
    }
    has_future = bool(future_flows(newer, history))
    newer = replace(newer, values=np.where(is_held, np.nan, newer.values), drivers=drivers, coming=coming)
    if has_future:  # the rows between the last real flow and a mistyped date are not observed either
        left = np.flatnonzero(~np.isnan(newer.values))
        return ending_at(newer, left[-1] + 1) if len(left) else history.head(1)
    if keeps_end or newer.coming:
        return newer
    left = np.flatnonzero(newer.steps_with_values())
    return newer.head(left[-1] + 1) if len(left) else history.head(1)


def _still_waiting(earlier: Collection[HeldRow], stored: Record, held: Collection[HeldRow]) -> list[HeldRow]:
    """A later row for the same date takes the place of one that was held, unless it lacks that one's flow."""
    again = {row.date for row in held}
    flows = set(stored.spacing.labels(stored.dates[~np.isnan(stored.values)]))
    steps = [np.flatnonzero(stored.steps_with_values())]
    steps += [len(stored) + np.flatnonzero(~np.isnan(values)) for values in stored.coming.values()]
    rows = set(stored.spacing.labels(stored.dates_at(np.concatenate(steps))))
    return [row for row in earlier if row.date not in again and row.date not in (rows if row.flow is None else flows)]


def _warn_of_held_rows(held: Collection[HeldRow], waiting: Collection[HeldRow]) -> None:
    remedy = "Send corrected data or, if they are right, run update with"
    if held:
        named = first_few([str(row) for row in held], _MOST_NAMED)
        warn(f"Held back {counted(len(held), 'row')}, and did not store: {named}. {remedy} --force.", RecordWarning)
    if waiting:
        named = first_few([row.date for row in waiting], _MOST_NAMED)
        warn(f"Still held back from earlier updates: {named}. {remedy} --release and their dates.", RecordWarning)
