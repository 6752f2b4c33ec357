"""How reading grows with the file: python -m benchmarks.reading"""

import io
import sys
import time
import tracemalloc

import numpy as np
import pandas as pd

import hydrotune as ht
from benchmarks.common import Verdicts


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
    print(f"\nA century of hourly values: {seconds(csv_of(876_600, 'h'), 1):.0f} s")
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
