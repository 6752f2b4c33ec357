"""A forecast as a file."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from hydrotune._support.tables import csv_text
from hydrotune.runs.single_files import SingleFile, write_single_files

_HEADER = re.compile(
    r"date,lead,forecast(,(lower|upper|p_exceed|p_below)_[^,]+)+,protocol(,weather|,(p_any|total|trace)_[^,]+)*"
)


def write_forecast(forecast: pd.DataFrame, out: Path, inputs: Sequence[Path | None]) -> None:
    """`inputs` are the files that it was made from."""
    write_single_files([SingleFile(out, csv_text(forecast), _is_one_forecast)], inputs)


def _is_one_forecast(content: bytes) -> bool:
    """An archive that someone has collected has the same header, but not each lead once."""
    header, *rows = content.decode(errors="replace").splitlines()
    leads = [row.split(",")[1:2] for row in rows]
    return bool(_HEADER.fullmatch(header)) and leads == [[str(lead)] for lead in range(1, len(rows) + 1)]
