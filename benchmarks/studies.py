"""The run loop's cost against Optuna's, and its scaling: python -m benchmarks.studies"""

import hashlib
import sys
import tempfile
import time
import timeit
import warnings
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import psutil

import hydrotune as ht
from benchmarks.common import Verdicts, river

NAMES = ["a", "b", "c", "d"]


def our_cost(trials, folder):
    start = time.perf_counter()
    ht.optimize(
        lambda p: sum(p.values()), dict.fromkeys(NAMES, (0, 1)), algo="random", budget=trials, seed=0, out=folder
    )
    return (time.perf_counter() - start) / trials


def optunas_cost(trials, folder):
    start = time.perf_counter()
    storage = folder and optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(f"{folder}/journal"))
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(0))
    study.optimize(lambda trial: sum(trial.suggest_float(name, 0, 1) for name in NAMES), n_trials=trials)
    return (time.perf_counter() - start) / trials


def best_cost(cost, trials, on_disk, rounds):
    def once():
        with tempfile.TemporaryDirectory() as folder:
            return cost(trials, Path(folder) if on_disk else None)

    return min(once() for _ in range(rounds))


def learning(trial):
    x = trial.suggest_float("x", 0, 1)
    for step in range(10):
        trial.report(x + 1 / (step + 1), step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return x


def choosing(trial):
    return trial.suggest_categorical("c", list(range(3000))) + trial.suggest_float("x", 0, 1)


def seconds(job):
    return min(timeit.repeat(job, number=1, repeat=3))


def against_optuna(objective, trials, pruner):
    """Our time and Optuna's, both with random search."""
    sampler = optuna.samplers.RandomSampler(0)
    return (
        seconds(lambda: ht.optimize(objective, algo="random", budget=trials, pruner=pruner, seed=0)),
        seconds(lambda: optuna.create_study(sampler=sampler, pruner=pruner).optimize(objective, trials)),
    )


def fingerprint_and_hash():
    """A whole stored study of an objective that holds 1 GB, and one SHA-256 of that array."""
    held = np.random.default_rng(0).random(2**27)

    def study():
        with tempfile.TemporaryDirectory() as folder:
            ht.optimize(lambda x: x[0] + held[0], [(0, 1)], algo="random", budget=2, out=folder)

    return seconds(study), seconds(lambda: hashlib.sha256(held))


def burn(_):
    end = time.process_time() + 0.2
    while time.process_time() < end:
        pass
    return 0.0


def throughput(jobs):
    """Trials a second, the start of the workers included."""
    start = time.perf_counter()
    ht.optimize(burn, [(0, 1)], algo="random", budget=100, jobs=jobs)
    return 100 / (time.perf_counter() - start)


def lstm_memory():
    """Resident memory in MB after 100 and after 200 trials."""
    flow = pd.Series(river(120), pd.date_range("1950-01-01", periods=120, freq="MS"))
    sizes = []
    note = lambda _: sizes.append(psutil.Process().memory_info().rss / 1e6)  # noqa: E731
    ht.optimize(ht.objectives.LstmError(flow, modes=4), algo="random", budget=200, seed=0, callback=note)
    return np.median(sizes[90:100]), np.median(sizes[190:])


def main():
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    verdicts = Verdicts()
    for on_disk, where in ((False, "in memory"), (True, "on a journal")):
        ours, peer = (best_cost(cost, 1000, on_disk, 3) for cost in (our_cost, optunas_cost))
        verdicts.speedup(f"cost of a trial {where}, 1,000 trials, against Optuna", ours, peer, 1)
        longer = best_cost(our_cost, 10_000, on_disk, 2)
        flat = longer / ours < 1.3
        verdicts.row(
            "the same at 10,000 trials, against 1,000",
            f"{1e3 * longer:.3g} ms",
            "",
            f"{longer / ours:.2f}×",
            "flat",
            flat,
        )
    pruned = against_optuna(learning, 450, optuna.pruners.MedianPruner())
    verdicts.speedup("450 trials under Optuna's median pruner, against Optuna", *pruned, 0.5)
    verdicts.speedup("200 trials of a choice of 3,000, against Optuna", *against_optuna(choosing, 200, None), 1)
    verdicts.speedup("a study whose objective holds 1 GB, against one SHA-256 of it", *fingerprint_and_hash(), 0.5)
    one, two = throughput(1), throughput(2)
    verdicts.row(
        "0.2 s trials, 2 workers against 1",
        f"{two:.1f}/s",
        f"{one:.1f}/s",
        f"{two / one:.2f}×",
        "1.7×",
        two >= 1.7 * one,
    )
    half, whole = lstm_memory()
    level = whole < 1.1 * half
    verdicts.row(
        "memory after 200 LSTM trials, against 100",
        f"{whole:.0f} MB",
        f"{half:.0f} MB",
        f"{whole / half:.2f}×",
        "flat",
        level,
    )
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
