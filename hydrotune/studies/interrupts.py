"""Ctrl-C during a study."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from hydrotune.studies.remarks import best_so_far
from hydrotune.studies.result import Result, records_of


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
