"""What a study shows while it runs: its progress, how long its workers were idle, and what Ctrl-C leaves."""

import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from hydrotune._support.checks import warn
from hydrotune.errors import IdleWorkersWarning
from hydrotune.studies.results.ranking import Ranking
from hydrotune.studies.results.remarks import best_so_far
from hydrotune.studies.results.result import Result, summary_of
from hydrotune.studies.scheduling.schedule import Listener, Schedule
from hydrotune.studies.table import Block, Finished
from hydrotune.workers.pools import Pool

#: Worth a warning: this share of the workers' time, and this many seconds of it in all.
_LONG_SHARE, _LONG_SECONDS = 0.25, 5.0


class Progress(Listener):
    """`show` takes the count done and a remark."""

    def __init__(self, schedule: Schedule, show: Callable[[int, str], None]) -> None:
        self._show, self._signs = show, schedule.settings.signs
        self._ranking, self._remark, self._done = Ranking(self._signs), "", -schedule.settings.inherited
        for trial in schedule.table:
            self.finished(replace(trial, retried_after=None))

    def finished(self, finished: Finished) -> None:
        ranking = self._ranking
        if ranking.add(finished) and len(ranking.front):
            self._remark = f"{len(ranking.front)} on the front"
        elif not math.isnan(ranking.best):
            self._remark = f"best {self._signs[0] * ranking.best:.6g}"
        if isinstance(finished, Block) or finished.retried_after is None:
            self._done += len(finished.numbers)
        self._show(max(self._done, 0), self._remark)


def warn_of_narrow_batch(batch: int, workers: int, remedy: str) -> None:
    if workers > batch:
        finding = f"{workers} workers but a batch of {batch}, so some will be idle. Raise batch to use them."
        warn(f"{finding} {remedy}".rstrip(), IdleWorkersWarning)


class IdleTime(Listener):
    """Sums the time of workers that had nothing to do. What the last batch wastes is left out, as nothing can help it."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._workers = self._running = 0
        self._available = self._idle = self._idle_in_batch = 0.0
        self._since = time.monotonic()

    def started(self, numbers: Sequence[int]) -> None:
        if not self._running:
            self._idle += self._idle_in_batch
            self._workers, self._idle_in_batch, self._since = self._pool.capacity, 0.0, time.monotonic()
        self._running += len(numbers)

    def finished(self, finished: Finished) -> None:
        now = time.monotonic()
        # The rest of the wait went on starting workers and on messages, which no schedule would save.
        waited = min(now - self._since, finished.seconds)
        self._available += self._workers * waited
        self._idle_in_batch += max(self._workers - self._running, 0) * waited
        self._running -= len(finished.numbers)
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
    print(f"Interrupted after {summary_of(result).length} trials. {best_so_far(result)} {remedy}", file=sys.stderr)
