"""Timing two things side by side, and printing the verdict."""

import os
import platform
import time
from pathlib import Path

import numpy as np


def river(length=600):
    """A seasonal, skewed series like a monthly flow record."""
    noise = np.random.RandomState(0).standard_normal(length)
    return 100 * np.exp(0.8 * np.sin(2 * np.pi * np.arange(length) / 12) + 0.4 * noise)


def side_by_side(ours, peer, rounds=7, seconds=0.1):
    """The best time of one call of each, in alternating rounds so that both meet the same machine."""
    best = [np.inf, np.inf]
    for _ in range(rounds):
        for index, function in enumerate((ours, peer)):
            calls, start = 0, time.perf_counter()
            while (elapsed := time.perf_counter() - start) < seconds or not calls:
                function()
                calls += 1
            best[index] = min(best[index], elapsed / calls)
    return best


def machine():
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = names[0].split(": ")[1] if names else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


class Verdicts:
    """Prints a Markdown table of measures against their targets."""

    def __init__(self):
        self.missed = 0
        print(f"{machine()}\n")
        print("| measure | ours | peer | result | target | |\n|---|---|---|---|---|---|")

    def row(self, measure, ours, peer, result, target, met):
        self.missed += not met
        print(f"| {measure} | {ours} | {peer} | {result} | {target} | {'met' if met else 'MISSED'} |", flush=True)

    def speedup(self, measure, ours, peer, target):
        ratio = peer / ours
        self.row(
            measure, f"{1e3 * ours:.3g} ms", f"{1e3 * peer:,.4g} ms", f"{ratio:.3g}×", f"{target}×", ratio >= target
        )


def print_checks(checks):
    """Each is a measure, its result, its target and whether that was met. Returns how many were missed."""
    verdicts = Verdicts()
    for measure, result, target, met in checks:
        verdicts.row(measure, "", "", result, target, met)
    return verdicts.missed


def markdown(table):
    """A DataFrame, with its index, as a Markdown table."""
    table = table.reset_index().astype(object).fillna("")
    lines = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
