"""How busy 8 real slots are, against Optuna's 8 threads: python -m benchmarks.busy_workers [TRIALS] [MEDIAN_SECONDS]

Trials sleep, so that two cores can hold 8 slots. Trial n takes the same time in every study.
"""

import sys
import time
import warnings

import numpy as np
import optuna

from benchmarks.common import Verdicts
from benchmarks.simulated_time import trial_times
from hydrotune import optimize  # loaded before the clock starts, as Optuna is

SLOTS, DIMENSION = 8, 5


def ours(algo, seconds, **options):
    """The share of the slots' time that went on trials: over the whole call, and from the first trial's start."""

    def objective(x, trial):
        time.sleep(seconds[trial.number])
        return float(np.sum((x - 1.7) ** 2))

    start = time.time()
    result = optimize(objective, [(-5, 5)] * DIMENSION, algo=algo, budget=len(seconds), seed=0, **options)
    return _shares(seconds, start, min(record.started for record in result.records))


def on_a_cluster(algo, seconds):
    import distributed

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=SLOTS // 2, **options) as cluster:
        return ours(algo, seconds, asynchronous=True, cluster=cluster.scheduler_address)


def optunas(seconds):
    def objective(trial):
        x = np.array([trial.suggest_float(f"x{axis}", -5, 5) for axis in range(DIMENSION)])
        time.sleep(seconds[trial.number])
        return float(np.sum((x - 1.7) ** 2))

    start = time.time()
    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0)).optimize(objective, len(seconds), n_jobs=SLOTS)
    return _shares(seconds, start, start)


def _shares(seconds, *starts):
    return [sum(seconds) / (SLOTS * (time.time() - start)) for start in starts]


def main(trials=400, median=0.5):
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    seconds = (float(median) * trial_times(int(trials), seed=0)).tolist()
    verdicts, peer = Verdicts(), optunas(seconds)[0]

    for algo in ("iao", "tpe", "surrogate"):
        whole, running = ours(algo, seconds, asynchronous=True, devices=f"cpu:{SLOTS}")
        for span, share in (("from the first trial", running), ("over the whole call", whole)):
            met = share >= max(0.85, peer - 0.03)
            verdicts.row(f"{algo}, {span}", f"{share:.1%}", f"{peer:.1%}", "", "85%, and within 3 points", met)
    print(
        "\niao on a Dask cluster: {1:.1%} from the first trial, {0:.1%} in all.".format(*on_a_cluster("iao", seconds))
    )
    in_batches = ours("iao", seconds, devices=f"cpu:{SLOTS}")
    print("iao in batches: {1:.1%} from the first trial, {0:.1%} in all.".format(*in_batches))
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
