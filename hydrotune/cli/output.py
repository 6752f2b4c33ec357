"""Results go to standard output; everything else goes to standard error."""

import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from hydrotune._support.text import number

_MOST_TRACES = 10


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    note(f"note: {message}")


@contextmanager
def warnings_kept() -> Iterator[list[str]]:
    """The warnings that are shown within this, for a JSON document."""
    kept: list[str] = []
    show = warnings.showwarning

    def keep(message: Warning | str, *arguments: Any, **keywords: Any) -> None:
        kept.append(str(message))
        show(message, *arguments, **keywords)

    warnings.showwarning = keep
    try:
        yield kept
    finally:
        warnings.showwarning = show


def print_json(document: object) -> None:
    from hydrotune._support.files import json_text

    print(json_text(document), end="")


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
        print(
            "  "
            + "  ".join(align(cell, width) for cell, width, align in zip(line, widths, aligns, strict=True)).rstrip()
        )


def print_forecast(rows: Sequence[Mapping[str, Any]]) -> None:
    print_table(rows, {key: key for key in rows[0] if key != "protocol"})


def print_total(rows: Sequence[Mapping[str, Any]]) -> None:
    from hydrotune.reports.columns import TOTAL_COLUMNS
    from hydrotune.reports.probability_text import total_caption

    print(f"\n{total_caption(rows[0])}")
    print_table(rows, TOTAL_COLUMNS)


def print_issued(document: Mapping[str, Any]) -> None:
    """A forecast, with its total and its first traces if it has them."""
    print_forecast(document["forecast"])
    if "total" in document:
        print_total(document["total"])
    if "traces" in document:
        _print_traces(document["traces"], [row["date"] for row in document["forecast"]])


def _print_traces(traces: Sequence[Sequence[float]], dates: Sequence[str]) -> None:
    columns = {"date": dates, **{f"trace_{k}": flows for k, flows in enumerate(traces[:_MOST_TRACES], start=1)}}
    if len(traces) > _MOST_TRACES:
        print(f"\nThe first {_MOST_TRACES} of {len(traces)} traces. --json has them all, as has the --out of forecast.")
    else:
        print("\nTraces")
    print_forecast([dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)])


def print_report_hint(out: Path | None) -> None:
    print(
        f"\nFigures and tables: {out / 'report.html'}"
        if out
        else "\nAdd --out DIR for figures, and to be able to resume."
    )
