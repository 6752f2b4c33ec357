"""Data and process helpers that several tests share."""

import contextlib
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

ROOT = Path(__file__).parent.parent
FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"
#: The command that wrote each folder in FORMAT_1/runs.
RELEASED_COMMANDS = {
    "tune": "tune flow.csv --recipe recipe.toml",
    "optimize": "optimize sphere --set dimension=2 --algo woa --budget 6",
    "compare": "compare sphere --dimension 2 --algos random --budget 4 --repeats 1",
    "gauges": "tune flow.csv other.csv --recipe plain.toml",
    "evaluate": "evaluate flow.csv --recipes plain.toml",
}
#: Settings that shrink a recipe to a second or two.
SMALL = {"epochs": 3, "window": 36}


def reference_series(length=600):
    noise = np.random.RandomState(0).standard_normal(length)
    return 100 * np.exp(0.8 * np.sin(2 * np.pi * np.arange(length) / 12) + 0.4 * noise)


def river(length=240, freq="MS", seed=0):
    """Seasonal log-normal flow with a memory that a forecaster can use."""
    rng = np.random.default_rng(seed)
    memory, period = (0.7, 12) if freq == "MS" else (0.95, 365.25)
    anomaly = np.zeros(length)
    for t in range(1, length):
        anomaly[t] = memory * anomaly[t - 1] + 0.4 * np.sqrt(1 - memory**2) * rng.standard_normal()
    flow = 50 * np.exp(0.7 * np.sin(2 * np.pi * np.arange(length) / period) + anomaly)
    return pd.Series(flow, pd.date_range("1980-01-01", periods=length, freq=freq, name="date"), name="flow")


def dammed(flow, position):
    """From `position` on, the river flows at 8 ± 0.3."""
    return flow.mask(np.arange(len(flow)) >= position, 8 + 0.3 * np.random.default_rng(0).standard_normal(len(flow)))


def basin(days=1100, seed=0):
    """A daily river that a linear store makes of its rain and melt, so that coming weather tells most of its flow."""
    rng = np.random.default_rng(seed)
    precip = rng.gamma(0.8, 10, days) * (rng.random(days) < 0.35)
    tmean = 12 - 8 * np.cos(2 * np.pi * np.arange(days) / 365.25) + rng.normal(0, 2, days)
    flow = np.full(days, 5.0)
    for t in range(1, days):
        flow[t] = 0.75 * flow[t - 1] + (0.3 * precip[t] + 0.2 * precip[t - 1]) * (1.5 - tmean[t] / 24) + 0.3
    table = {"flow": flow * rng.lognormal(0, 0.05, days), "precip": precip, "tmean": tmean, "wind": rng.random(days)}
    return pd.DataFrame(table, pd.date_range("2001-01-01", periods=days, name="date")).round(3)


def outlooks_of(table, lead=3, error=0.5, seed=0):
    """Daily forecasts of a basin's weather. At each lead, `error` of its rain is that of a random other day."""
    rng, parts = np.random.default_rng(seed), []
    for h in range(1, lead + 1):
        true = table[["precip", "tmean"]].iloc[h:].reset_index()
        wrong = rng.random(len(true)) < error
        true.loc[wrong, "precip"] = rng.choice(table["precip"], wrong.sum())
        parts.append(true.assign(issued=table.index[:-h]))
    return pd.concat(parts).sort_values(["issued", "date"], ignore_index=True)[["issued", "date", "precip", "tmean"]]


def bowl(x):
    """Its optimum is away from the origin and from the centre of [-5, 5]."""
    return float(np.sum((np.asarray(x) - 1.7 * (-1) ** np.arange(len(x))) ** 2))


def start_python(*arguments, cwd):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.Popen(
        command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
    )


def run_python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def kill_tree(process):
    if process.poll() is None:
        for member in [*psutil.Process(process.pid).children(recursive=True), process]:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
    process.communicate(timeout=60)


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def is_alive(process_id):
    try:
        return psutil.Process(process_id).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def lines_of(path):
    return path.read_text().splitlines() if path.exists() else []


def cut_copy(study, lines):
    """A copy beside a study's folder, as a kill would have left it after so many lines of its journal."""
    copy = shutil.copytree(study, study.with_name(str(lines)))
    (copy / "journal").write_bytes(b"".join((study / "journal").read_bytes().splitlines(keepends=True)[:lines]))
    return copy


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
