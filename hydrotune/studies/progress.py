"""How long a study's workers waited for the ends of batches."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from hydrotune._support.checks import warn
from hydrotune.errors import IdleWorkersWarning
from hydrotune.studies.results.remarks import best_so_far
from hydrotune.studies.results.result import Result, records_of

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


# FOLD Ctrl-C during a study.
@contextmanager
def noticing_interrupts() -> Iterator[list[bool]]:
    """Some libraries swallow KeyboardInterrupt and return a half-trained model, which must not be recorded."""
    noticed: list[bool] = []
    if threading.current_thread() is not threading.main_thread() or (
        signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield noticed
        return

    def notice(*_: object) -> None:
        noticed.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, notice)
    try:
        yield noticed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def announce_interruption(result: Result, *, resumable: bool) -> None:
    remedy = "Run the same again to resume." if resumable else "With out set, a study can be resumed."
    print(f"Interrupted after {len(records_of(result))} trials. {best_so_far(result)} {remedy}", file=sys.stderr)
