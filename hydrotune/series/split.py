"""Dividing a record in time order."""

import datetime
import math
import re

import numpy as np

from hydrotune.errors import InputError
from hydrotune.series.record import Record, steps_to

#: A share of the record, or the first date of the test period.
TestPeriod = float | str | datetime.date
DEFAULT_TEST = 0.2


def training_length(record: Record, test: TestPeriod) -> int:
    """The number of steps before the test period. It depends on the dates alone, never on the values."""
    text = str(test).strip()
    if re.fullmatch(r"\d{4}(-\d\d.*)?", text):
        length = _steps_before(record, text)
    else:
        try:
            share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            share = math.nan
        if not 0 < share < 1:
            raise InputError(f"test must be a share such as 0.2, or a first date such as 2005-01-01, not {test!r}.")
        length = len(record) - round(share * len(record))
    if not 0 < length < len(record):
        raise InputError(
            f"The record ({record.label(0)} to {record.label(len(record) - 1)}) is too short to hold both a training "
            f"period and a test period of {test}. Choose another test period, or use a longer record."
        )
    return length


def _steps_before(record: Record, text: str) -> int:
    try:
        first = np.datetime64(text.replace(" ", "T"), "s")
    except ValueError:
        raise InputError(f"Cannot read the test date {text!r}. Write it like 2005-01-01.") from None
    return math.ceil(steps_to(record, first))
