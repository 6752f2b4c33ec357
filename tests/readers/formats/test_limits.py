"""What is too large is refused by a count. benchmarks/reading.py measures how quickly."""

import gzip

import pandas as pd
import pytest

from hydrotune.errors import InputError
from hydrotune.readers.formats import packed
from tests.readers.files import DAYS, assert_flows, lines, read, workbook, zipped


def parquet():
    return pd.DataFrame({"flow": [1.5] * 2_000_000}).to_parquet()


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (lambda: gzip.compress(b"date,flow" + b"\n" * 5_000_001, 1), "5,000,000 rows"),
        (lambda: zipped(a=lines(DAYS) + "1," * 1_100_000), "line over the size limit"),
        (lambda: "date" + ",x" * 20_001, "20,000 columns"),
        (lambda: "[" + "[]," * 5_000_000 + "[]]", "10,000,000 JSON values"),
        (lambda: "[" + '{"date": "2011-01-01", "value": 1},' * 40_000 + "{}]", "repeated"),
        (lambda: workbook([{"A": "date", "B": "flow"}, *[{"XFD": 1}] * 200]), "16,384 columns"),
        (parquet, "2,000,000 rows"),
    ],
    ids=["rows", "line", "columns", "JSON", "repeats", "xlsx", "Parquet"],
)
def test_a_small_file_that_stands_for_a_huge_table_is_refused(content, named):
    if content is parquet:
        pytest.importorskip("pyarrow")
    with pytest.raises(InputError, match=named):
        read(content())


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda content: zipped(a=content)])
def test_the_limit_of_bytes_holds_after_unpacking(monkeypatch, pack):
    monkeypatch.setattr(packed, "MOST_BYTES", 1000)
    with pytest.raises(InputError, match="size limit of 1,000 bytes"):
        read(pack(lines(DAYS).encode()))


def test_a_spreadsheets_empty_rows_cost_nothing():
    assert_flows(read(lines(DAYS) + ",\r\n" * 1_000_000), DAYS)
