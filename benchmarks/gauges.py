"""How `forecast` and `update` grow with the number of gauges: python -m benchmarks.gauges [FOLDER]

Two invented rivers of each step are tuned with the default recipe, and their models are copied to make up the number.
FOLDER keeps the tuned models for another time.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import hydrotune as ht
from benchmarks.common import Verdicts

FEW, MANY = 20, 200
#: By step: its pandas name, the steps in a year, the years of record, and the lead.
STEPS = {"monthly": ("MS", 12, 50, 3), "daily": ("D", 365, 20, 7)}
NEW_ROWS = 3


def invented_river(step, seed):
    frequency, per_year, years, _ = STEPS[step]
    length, memory = per_year * years, 0.7 ** (12 / per_year)
    shocks = np.random.default_rng(seed).normal(0, 0.4 * np.sqrt(1 - memory**2), length)
    anomaly = pd.Series(shocks).ewm(alpha=1 - memory, adjust=False).mean().to_numpy() / (1 - memory)
    flow = 50 * np.exp(0.7 * np.sin(2 * np.pi * np.arange(length) / per_year) + anomaly)
    return pd.Series(flow.round(2), pd.date_range("1970-01-01", periods=length, freq=frequency, name="date"))


def tuned_model(step, seed, folder):
    path = folder / f"{step}-{seed}"
    if not path.exists():
        flow = invented_river(step, seed).rename("flow")[:-NEW_ROWS]
        ht.tune(flow, lead=STEPS[step][3], seed=0, jobs=-1).model.save(path)
    return path


def run_of_gauges(step, count, models, folder):
    """The run's folder, and a wide file of newer flows."""
    run = folder / f"{step}-run-{count}"
    for gauge in range(count):
        shutil.copytree(models[gauge % 2], run / f"gauge-{gauge}" / "model")
    newer = [invented_river(step, seed)[-NEW_ROWS:] for seed in range(2)]
    pd.DataFrame({f"gauge-{gauge}": newer[gauge % 2] for gauge in range(count)}).to_csv(run / "newer.csv")
    return run, run / "newer.csv"


def seconds(command, run, data):
    """Of the whole command, with Python's start."""
    start = time.perf_counter()
    arguments = [command, run, "--data", data, "--out", run / "forecast.csv", "--jobs", "2"]
    subprocess.run([sys.executable, "-m", "hydrotune", *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    verdicts = Verdicts()
    with tempfile.TemporaryDirectory() as scratch:
        kept = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        for step in STEPS:
            models = [tuned_model(step, seed, kept) for seed in range(2)]
            runs = [run_of_gauges(step, count, models, Path(scratch)) for count in (FEW, MANY)]
            seconds("forecast", *runs[0])  # numba compiles its kernels once after an install
            for command in ("forecast", "update"):
                few, many = (seconds(command, *run) for run in runs)
                is_quick = command != "forecast" or many < 30
                verdicts.row(
                    f"{command} of {MANY} {step} gauges, against {FEW}",
                    f"{many:.1f} s",
                    f"{few:.1f} s",
                    f"{many / few:.1f}×",
                    "12×, and 30 s" if command == "forecast" else "12×",
                    is_quick and many <= 12 * few,
                )
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
