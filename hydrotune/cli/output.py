"""What commands print and return. Results go to standard output; everything else goes to standard error."""

import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from hydrotune._support.files import PathLike, json_text
from hydrotune._support.text import first_few, number
from hydrotune.errors import HydrotuneWarning

# The exit statuses that a scheduler acts on.
DONE = 0
SOME_GAUGES_FAILED = 1
#: A mistake that one line explains.
REFUSED = 2
ROWS_HELD_BACK = 3
INTERRUPTED = 130

_MOST_NAMED = 3
_WARNINGS: ContextVar[list[str]] = ContextVar("warnings")


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Show each warning as one line, and keep it for the command's JSON document."""

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        shown.append(str(message))
        note(f"note: {message}")

    shown: list[str] = []
    token = _WARNINGS.set(shown)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", HydrotuneWarning)
            warnings.showwarning = show
            yield
    finally:
        _WARNINGS.reset(token)


def print_json(document: Mapping[str, Any]) -> None:
    """With every warning so far."""
    print(json_text({**document, "warnings": _WARNINGS.get()}), end="")


@contextmanager
def stdout_kept_clean(active: bool) -> Iterator[None]:
    """Send whatever an objective or its workers print to standard error, to keep the JSON whole."""
    if not active:
        yield
        return
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def print_table(rows: Sequence[Mapping[str, Any]], columns: Mapping[str, str]) -> None:
    """`columns` maps each key to its heading. Text is aligned left and numbers right."""
    cells = [list(columns.values()), *([number(row.get(key)) for key in columns] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligns = [str.ljust if any(isinstance(row.get(key), str) for row in rows) else str.rjust for key in columns]
    for line in cells:
        aligned = (align(cell, width) for cell, width, align in zip(line, widths, aligns, strict=True))
        print("  " + "  ".join(aligned).rstrip())


def in_unit(unit: str, what: str = "") -> str:
    """The end of a table's title, such as ", in m³/s" or ", with errors in m³/s"."""
    if not unit:
        return ""
    return f", with {what} in {unit}" if what else f", in {unit}"


def print_forecast(rows: Sequence[Mapping[str, Any]]) -> None:
    print_table(rows, {key: key for key in rows[0] if key != "protocol"})


def print_total(rows: Sequence[Mapping[str, Any]], unit: str, step: str) -> None:
    from hydrotune.reports.tables import TOTAL_COLUMNS, total_caption, with_unit

    print(f"\n{total_caption(rows[0], step)}")
    print_table(rows, with_unit(TOTAL_COLUMNS, unit))


def print_report_hint(out: PathLike | None) -> None:
    if out is None:
        print("\nAdd --out DIR for figures, and to be able to resume.")
    else:
        print(f"\nFigures and tables: {Path(out, 'report.html')}")


def note_failures(failures: Mapping[str, str], done: Sized) -> int:
    """Of several gauges. Returns the exit status."""
    for gauge, reason in failures.items():
        note(f"error: {gauge}: {reason.splitlines()[0]}")
    if not len(done):
        return REFUSED
    return SOME_GAUGES_FAILED if failures else DONE


def print_remarks(remarks: Mapping[str, Sequence[str]]) -> None:
    """By gauge. One that several share is printed once."""
    gauges_by_remark: dict[str, list[str]] = {}
    for gauge, own in remarks.items():
        for remark in own:
            gauges_by_remark.setdefault(remark, []).append(gauge)
    for remark, gauges in gauges_by_remark.items():
        print(f"{first_few(gauges, _MOST_NAMED)}: {remark}")
