"""The exit statuses that a scheduler acts on."""

DONE = 0
SOME_GAUGES_FAILED = 1
#: A mistake that one line explains.
REFUSED = 2
ROWS_HELD_BACK = 3
INTERRUPTED = 130


def status_of_gauges(*, done: int, failed: int) -> int:
    if not done:
        return REFUSED
    return SOME_GAUGES_FAILED if failed else DONE
