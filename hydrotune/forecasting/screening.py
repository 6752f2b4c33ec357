"""What of a record its fits and forecasts do not get: likely errors, a regime that has ended, and missing drivers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Indices
from hydrotune._support.text import first_few
from hydrotune.series.breaks import Break
from hydrotune.series.record import Record, steps_to
from hydrotune.series.suspects import Suspect

_MOST_NAMED = 5


@dataclass(frozen=True, kw_only=True)
class Screening:
    """What is done about an awkward record."""

    sets_aside_suspects: bool = True
    follows_break: bool = True


def position_of(record: Record, date: str) -> int:
    """Of the first step on or after `date`. 0 for an empty one."""
    if not date:
        return 0
    return max(math.ceil(steps_to(record, np.datetime64(date, "s"))), 0)


def about_suspects(suspects: Iterable[Suspect], *, set_aside: bool) -> list[str]:
    suspects = list(suspects)
    wrong = _named(suspect for suspect in suspects if suspect.is_likely_wrong)
    unusual = _named(suspect for suspect in suspects if not suspect.is_likely_wrong)
    sentences = []
    if wrong and set_aside:
        sentences.append(
            f"Suspicious, and set aside as likely wrong: {wrong}. Fits and forecasts get a gap there. "
            "Correct the data, or tune with --keep-suspects to use every value."
        )
    elif wrong:
        sentences.append(f"Suspicious, and likely wrong, but kept: {wrong}.")
    if unusual:
        sentences.append(f"Suspicious, but kept as possibly real: {unusual}. Check the data there.")
    return sentences


def about_break(found: Break, *, is_followed: bool) -> str:
    change = f"The regime changes with a break at {found}, as after a dam or a new rating."
    if is_followed:
        return f"{change} Only what follows it is used; --ignore-break would use it all."
    return f"{change} The scored model still uses what precedes it, as asked or because too little follows."


def _named(suspects: Iterable[Suspect]) -> str:
    return first_few([str(suspect) for suspect in suspects], _MOST_NAMED)


def missing_since(record: Record) -> dict[str, str]:
    """For each driver that is blank at the record's end, the first date of that gap."""
    return {
        name: record.label(np.flatnonzero(~np.isnan(values)).max(initial=-1) + 1)
        for name, values in record.drivers.items()
        if np.isnan(values[-1])
    }


def about_missing_drivers(record: Record) -> list[str]:
    """Of the forecast from the record's end."""
    return [
        f"The driver {name} is missing from {date} on, so this forecast goes without its latest values."
        for name, date in missing_since(record).items()
    ]


def about_untested_drivers(record: Record, origins: Indices) -> list[str]:
    """Of those that most of the test period's forecasts lacked."""
    shares = {name: np.isnan(values[origins]).mean() for name, values in record.drivers.items()}
    return [
        f"The driver {name} is missing for {share:.0%} of the test period, so the scores say little of its worth."
        for name, share in shares.items()
        if share > 0.5
    ]
