"""Recognising a river that the prior learned from, whatever its file's name or unit.

A donor's signature has a bit for each month: whether its flow rose from the month before by more than it did a year
earlier. Two records of one gauge agree on nearly all of them, and neighbouring rivers on about four in five.
"""

import base64
import csv
import functools
from pathlib import Path

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.series.record import Record, steps_to

DONORS_FILE = Path(__file__).with_name("donors.csv")
_LEAST_AGREEMENT, _FEWEST_MONTHS = 0.95, 30


def signature(flows: Array) -> str:
    return base64.b64encode(np.packbits(_changes(flows) > 0).tobytes()).decode()


def donor_seen_from(record: Record, position: int) -> str:
    """The donor that this monthly record is, if the prior learned from its flows at or after `position`. Else empty."""
    changes = _changes(record.values)
    for donor in _donors():
        first, last = (int(steps_to(record, np.datetime64(donor[key], "s"))) for key in ("first", "last"))
        months = np.arange(max(first + 13, 0), min(last + 1, len(record)))
        months = months[np.nan_to_num(changes[months]) != 0]
        if last >= position and len(months) >= _FEWEST_MONTHS:
            bits = np.unpackbits(np.frombuffer(base64.b64decode(donor["signature"]), np.uint8))
            if np.mean(bits[months - first] == (changes[months] > 0)) >= _LEAST_AGREEMENT:
                return donor["gauge"]
    return ""


def _changes(flows: Array) -> Array:
    padded = np.append(np.full(13, np.nan), flows)
    return flows * padded[:-13] - padded[12:-1] * padded[1:-12]


@functools.cache
def _donors() -> list[dict[str, str]]:
    return list(csv.DictReader(DONORS_FILE.read_text(encoding="utf-8").splitlines()))
