"""How reading grows with the file, and how quickly a huge one is refused: python -m benchmarks.reading"""

import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import tempfile
import time
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

import hydrotune as ht
from benchmarks.common import Verdicts

HUGE = 240_000_000
#: Prints the seconds, the peak of resident memory in MB, and the refusal. The peak is Linux's, and includes Python's own.
REFUSE = """
import json, re, sys, time
from hydrotune.errors import InputError
from hydrotune.readers import read_series
start, message = time.perf_counter(), ""
try:
    read_series(sys.argv[1])
except InputError as error:
    message = str(error)
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1e3
print(json.dumps([time.perf_counter() - start, peak, message]))
"""


def csv_of(rows, freq):
    values = np.random.default_rng(0).lognormal(3, 1, (rows, 3)).round(2)
    table = pd.DataFrame(
        values, pd.date_range("1600-01-01", periods=rows, freq=freq, name="date"), ["flow", "rain", "tmean"]
    )
    return table.to_csv().encode()


def seconds(content, rounds):
    def once():
        start = time.perf_counter()
        ht.read_series(io.BytesIO(content), drivers="all")
        return time.perf_counter() - start

    return min(once() for _ in range(rounds))


def megabytes(content):
    tracemalloc.start()
    ht.read_series(io.BytesIO(content), drivers="all")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def zipped(content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("flows.csv", content)
    return file.getvalue()


def workbook(cells):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["date", "flow"])
    for row, column in cells:
        book.active.cell(row, column, 1)
    book.save(file)
    return file.getvalue()


def netcdf(times):
    import netCDF4

    file = netCDF4.Dataset("flows.nc", "w", memory=0)
    file.createDimension("time", times)
    file.createVariable("time", "f8", ["time"], chunksizes=[1000]).units = "seconds since 2000-01-01"
    file.createVariable("flow", "f8", ["time"], chunksizes=[1000])
    return bytes(file.close())


def huge_files():
    """Each with its name. The packed ones take a few hundred kB at most."""
    texts = {
        "blank lines": (b"date,flow\n", b"\n"),
        "one huge row": (b"date,flow\n", b"1,"),
        "one row repeated": (b"date,flow,note\n", b"2000-01-01,1.5," + b"x" * 50 + b"\n"),
        "a JSON list": (b"[", b"[],"),
        "one JSON reading repeated": (b"[", b'{"dateTime": "2000-01-01T00:00:00.000+00:00", "value": 1.5},'),
    }
    for name, (start, piece) in texts.items():
        block = piece * (HUGE // 100 // len(piece))
        yield f"{name}, plain", start + block * 100
        yield f"{name}, zip", zipped(start + block * 100)
        for module in (gzip, bz2, lzma):
            yield f"{name}, {module.__name__}", module.compress(start) + module.compress(block) * 100
    yield "gzip of 2 GB", gzip.compress(b"0" * 10**7) * 200
    yield "xlsx with cells in its last column", workbook((row, 16_384) for row in range(1, 20_000))
    yield "xlsx with a cell in its last row and column", workbook([(1_048_576, 16_384)])
    yield "NetCDF with 10⁹ times", netcdf(10**9)
    yield "NetCDF with 4,900,000 empty times", netcdf(4_900_000)
    yield "Parquet with 4,900,000 equal rows", pd.DataFrame(np.ones((4_900_000, 8)), columns=[*"abcdefgh"]).to_parquet()
    yield "Parquet with long lists", pd.DataFrame({"flow": [np.zeros(10**6, "i1")] * 100}).to_parquet()


def refusal(content):
    """In a process of its own, so that the peak is this file's."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "flows")
        path.write_bytes(content)
        return json.loads(subprocess.run([sys.executable, "-c", REFUSE, path], capture_output=True, check=True).stdout)


def main():
    verdicts, small, large = Verdicts(), csv_of(14_610, "D"), csv_of(146_100, "D")
    for name, unit, ours, peer in (
        ("time", "s", seconds(large, 2), seconds(small, 3)),
        ("memory", "MB", megabytes(large), megabytes(small)),
    ):
        verdicts.row(
            f"{name} to read 400 daily years, against 40",
            f"{ours:.3g} {unit}",
            f"{peer:.3g} {unit}",
            f"{ours / peer:.1f}×",
            "linear",
            ours < 14 * peer,
        )
    for name, content in huge_files():
        taken, peak, message = refusal(content)
        result = "refused" if "size limit" in message else message or "read"
        is_met = result == "refused" and taken < 5 and peak < 700
        verdicts.row(name, f"{taken:.1f} s, {peak:.0f} MB", "", result, "refused in 5 s, 700 MB", is_met)
    print(f"\nA century of hourly values: {seconds(csv_of(876_600, 'h'), 1):.0f} s")
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
