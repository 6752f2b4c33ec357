"""A study's trials, kept without an object for each."""

import array
import bisect
import functools
from collections.abc import Iterable, Sequence

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.search_spaces.rows import RowDecoder
from hydrotune.studies.blocks import Answers, Timing, record_of
from hydrotune.studies.results.summary import Records, Tally
from hydrotune.studies.settings import StudySettings, trial_seed
from hydrotune.studies.table import TrialRecord
from hydrotune.studies.trial import Task


class ArrayRecords(Records):
    """Of one objective, without constraints. A trial's position is its number."""

    def __init__(self, settings: StudySettings, decoder: RowDecoder) -> None:
        self.space = settings.space
        self._settings, self._decoder = settings, decoder
        #: The bytes of each key. The cache holds the same objects, so it takes little more room.
        self._rows: list[bytes] = []
        #: NaN for a trial that is not complete.
        self._values = array.array("d")
        self._first_of_call: list[int] = []
        self._timings: list[Timing] = []
        #: By number, the records that a key and a value cannot give: stored ones, and those of exceptions.
        self.explicit: dict[int, TrialRecord] = {}
        #: By number, the trial that it repeats.
        self.repeat_of: dict[int, int] = {}

    def add_answers(self, rows: Sequence[bytes], answers: Answers) -> Array:
        """Returns their values."""
        values, first = answers.values[:, 0], len(self)
        for row, answer in answers.unusual.items():
            record = record_of(self._task(first + row, rows[row]), answer, answers.timing, "cpu")
            values[row] = record.value
            if record.state != "complete":
                self.explicit[record.number] = record
        self._first_of_call.append(first)
        self._timings.append(answers.timing)
        self._rows += rows
        self._values.frombytes(values.tobytes())
        return values

    def add_record(self, row: bytes, record: TrialRecord) -> Array:
        self.explicit[len(self)] = record
        self._rows.append(row)
        self._values.append(record.value)
        return np.array([record.value])

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, position: int) -> TrialRecord:
        if position in self.explicit:
            return self.explicit[position]
        timing = self._timings[bisect.bisect(self._first_of_call, position) - 1]
        return record_of(self._task(position, self._rows[position]), self._values[position], timing, "cpu")

    def _task(self, number: int, row: bytes) -> Task:
        seed, key = trial_seed(self._settings.seed, number), self._decoder.key(np.frombuffer(row))
        signs, repeat_of = self._settings.signs, self.repeat_of.get(number)
        return Task(number=number, seed=seed, plan=key, folders="", signs=signs, pruning=None, repeat_of=repeat_of)

    @functools.cached_property
    def tally(self) -> Tally:
        pruned = sum(record.state == "pruned" for record in self.explicit.values())
        sizes = np.diff([*self._first_of_call, len(self)])
        stored = [self.explicit[number] for number in range(len(self) - int(sizes.sum()))]
        return Tally(
            trials=len(self),
            failed=int(np.isnan(self._values).sum()) - pruned,
            pruned=pruned,
            infeasible=None,
            seconds=float(sizes @ [timing.seconds for timing in self._timings]) + sum(r.seconds for r in stored),
            first_failure=next(iter(self.failures()), None),
        )

    @functools.cached_property
    def leaders(self) -> Sequence[TrialRecord]:
        losses = self._settings.sign * np.array(self._values)
        complete = np.flatnonzero(~np.isnan(losses))
        return [self[int(complete[losses[complete].argmin()])]] if len(complete) else []

    def best_values(self, sign: int) -> Array:
        losses = sign * np.array(self._values)
        return sign * np.minimum.accumulate(np.where(np.isnan(losses), np.inf, losses))

    def failures(self) -> Iterable[TrialRecord]:
        without_value = map(self.__getitem__, np.flatnonzero(np.isnan(self._values)).tolist())
        return (record for record in without_value if record.state == "failed")

    def has_inactive_parameters(self) -> bool:
        return False
