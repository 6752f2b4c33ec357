"""Files, standard input and pandas objects as rows of cells."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from hydrotune.errors import InputError, MissingFileError
from hydrotune.series.reading.containers.archives import unpacked
from hydrotune.series.reading.containers.frames import PARQUET_MARK, pandas_sheet, parquet_sheet
from hydrotune.series.reading.containers.json_documents import is_json, json_sheet
from hydrotune.series.reading.containers.netcdf import NETCDF_MARKS, netcdf_sheet
from hydrotune.series.reading.containers.workbooks import WORKBOOK_MARKS, workbook_sheets
from hydrotune.series.reading.context import MOST_BYTES, ReadingContext, Sheet, require_small
from hydrotune.series.reading.delimited import split_text
from hydrotune.series.reading.encodings import decoded

EXAMPLE = Path(__file__).parent.with_name("example.csv")


def source_name(source: object) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else Path(source).name
    return "the data"


def source_path(source: object) -> Path | None:
    """The file that `source` names, if it names one."""
    if isinstance(source, str | os.PathLike) and source not in ("-", "example"):
        return Path(source).expanduser().absolute()
    return None


def sheets(source: object, reading: ReadingContext) -> Iterator[Sheet]:
    """One sheet, or for a workbook each that may hold the record."""
    if isinstance(source, np.ndarray | list | tuple):
        source = pd.Series(source) if np.ndim(source) == 1 else pd.DataFrame(source)
    content = b"" if isinstance(source, pd.Series | pd.DataFrame) else unpacked(_content(source, reading), reading)
    if content.startswith(WORKBOOK_MARKS):
        yield from workbook_sheets(content, reading)
    elif reading.options.sheet is not None:
        raise reading.error("--sheet is for workbooks, and this is not one.")
    elif not content:
        yield pandas_sheet(source)
    elif content.startswith(PARQUET_MARK):
        yield parquet_sheet(content, reading)
    elif content.startswith(NETCDF_MARKS):
        yield netcdf_sheet(content, reading)
    else:
        text = decoded(content, reading)
        yield json_sheet(text, reading) if is_json(text) else split_text(text, reading)


def _content(source: object, reading: ReadingContext) -> bytes:
    if isinstance(source, str) and source in ("example", "-"):
        source = EXAMPLE if source == "example" else getattr(sys.stdin, "buffer", sys.stdin)
    if hasattr(source, "read"):
        content = source.read(MOST_BYTES + 1)
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if not path.exists() or path.is_dir():
            folder = ", only a folder" if path.is_dir() else ""
            raise MissingFileError(f"There is no file {source}{folder}. Check the path.")
        require_small(path.stat().st_size, reading)
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    else:
        raise InputError(f"Give a file's path, a pandas object or a record, not a {type(source).__name__}.")
    require_small(len(content), reading)
    if not content.strip():
        raise reading.error("the file is empty.")
    return content.encode() if isinstance(content, str) else content
