"""What a schedule knows of the configurations that it has tried. A candidate is what a trial's parameters come from."""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.search_spaces import Config
from hydrotune.search_spaces.rows import RowDecoder, rows_as_bytes
from hydrotune.search_spaces.space import Key
from hydrotune.studies.dynamic_space.proposal import Proposal
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import FinishedTrial


class Configurations:
    """Turns an optimizer's configurations into candidates, and recognises repeats. In a declared space a candidate is a key."""

    def __init__(self, settings: StudySettings) -> None:
        #: What the optimizer searches.
        self.space = settings.space
        self._initial = settings.initial
        self._number_of: dict[Any, int] = {}

    @property
    def is_exhausted(self) -> bool:
        return len(self._number_of) == self.space.size

    @property
    def least_count(self) -> float:
        """There are at least so many configurations. It may be infinite."""
        return self.space.size or math.inf

    def starting_points(self) -> list[Any]:
        return [self._of_key(tuple(key)) for key in self._initial]

    def probe(self) -> Any:
        """A trial that must run before any optimizer can start, if there is one."""
        return None

    def candidate(self, config: Config) -> Any:
        return self._of_key(self.space.key(config))

    def every_candidate(self) -> Iterable[Any]:
        """Where configurations can be counted, candidates that reach all those not yet tried."""
        return map(self.candidate, self.space.configs() if self.space.size else ())

    def candidate_again(self, trial: FinishedTrial) -> Any:
        return self._of_key(trial.key)

    def for_task(self, candidate: Any) -> Key | Proposal:
        return candidate

    def repeated_number(self, candidate: Any) -> int | None:
        """The trial that this would repeat."""
        return self._number_of.get(candidate)

    def claim(self, candidate: Any, number: int) -> None:
        """Note that a trial is about to run."""
        self._number_of[candidate] = number

    def must_wait(self, candidate: Any) -> bool:
        """Whether it may turn out to repeat a trial that is still running."""
        return False

    def explains(self, candidate: Any, trial: FinishedTrial) -> bool:
        """Whether a stored trial came from this candidate."""
        return self._of_key(trial.key) == candidate

    def learn(self, trials: Sequence[FinishedTrial]) -> None:
        for trial in trials:
            self._number_of[self._of_key(trial.key)] = trial.number

    def forget(self) -> None:
        self._number_of.clear()

    def config_of(self, trial: FinishedTrial) -> Config | None:
        """In `space`, if it lies there."""
        return self.space.config(trial.key)

    def _of_key(self, key: Key) -> Any:
        return key


class PackedConfigurations(Configurations):
    """For trials that run in blocks. A candidate is a key's bytes, which come from arrays and take far less room."""

    def __init__(self, settings: StudySettings) -> None:
        super().__init__(settings)
        self._decoder = RowDecoder(self.space)
        self.unpack = functools.partial(_unpacked, self._decoder)

    def candidates_at(self, points: Array) -> list[bytes]:
        return rows_as_bytes(self._decoder.keys(points))

    def unseen_among(self, candidates: Sequence[bytes]) -> list[bytes]:
        """Each once, in order."""
        return list(itertools.filterfalse(self._number_of.__contains__, dict.fromkeys(candidates)))

    def claim_all(self, claims: Iterable[tuple[bytes, int]]) -> None:
        self._number_of.update(claims)

    def numbers_of(self, candidates: Sequence[bytes]) -> list[int]:
        return list(map(self._number_of.__getitem__, candidates))

    def for_task(self, candidate: bytes) -> Key:
        return self.unpack(candidate)

    def _of_key(self, key: Key) -> bytes:
        return (np.array(key, dtype=float) + 0.0).tobytes()  # so that -0.0 and 0.0 have the same bytes


def _unpacked(decoder: RowDecoder, packed: bytes) -> Key:
    return decoder.key(np.frombuffer(packed))
