"""How long a study's workers waited for the ends of batches."""

import time

from hydrotune._support.checks import warn
from hydrotune.errors import IdleWorkersWarning

#: Worth a warning: this share of the workers' time, and this many seconds of it in all.
_LONG_SHARE, _LONG_SECONDS = 0.25, 5.0


def warn_of_narrow_batch(batch: int, workers: int, remedy: str) -> None:
    if workers > batch:
        finding = f"{workers} workers but a batch of {batch}, so some will be idle. Raise batch to use them."
        warn(f"{finding} {remedy}".rstrip(), IdleWorkersWarning)


class IdleTime:
    """Sums the time of workers that had nothing to do. What the last batch wastes is left out, as nothing can help it."""

    def __init__(self) -> None:
        self._workers = 0
        self._available = self._idle = self._idle_in_batch = 0.0
        self._unfinished = 0
        self._since = time.monotonic()

    def begin_batch(self, trials: int, workers: int) -> None:
        self._idle += self._idle_in_batch
        self._idle_in_batch = 0.0
        self._workers, self._unfinished = workers, trials
        self._since = time.monotonic()

    def finish_trial(self, seconds: float) -> None:
        now = time.monotonic()
        # The rest of the wait went on starting workers and on messages, which no schedule would save.
        waited = min(now - self._since, seconds)
        self._available += self._workers * waited
        self._idle_in_batch += max(self._workers - self._unfinished, 0) * waited
        self._unfinished -= 1
        self._since = now

    def warn_if_long(self, remedy: str) -> None:
        if self._idle < max(_LONG_SECONDS, _LONG_SHARE * self._available):
            return
        share, each = self._idle / self._available, self._idle / self._workers
        warn(
            f"The {self._workers} workers were idle for {share:.0%} of the time, {_duration(each)} each, waiting for "
            f"the slowest trial of each batch. {remedy}",
            IdleWorkersWarning,
        )


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
