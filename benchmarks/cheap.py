"""Cheap objectives, against mealpy: python -m benchmarks.cheap [speed] [size]"""

import statistics
import sys
import tempfile
import time
import warnings
from pathlib import Path

import mealpy
import psutil

import hydrotune as ht
from benchmarks.common import Verdicts

DIMENSION = 30
#: mealpy's plain differential evolution is faster than its L-SHADE, which is what ours is.
PEERS = {
    "woa": mealpy.WOA.OriginalWOA,
    "sparrow": mealpy.SSA.OriginalSSA,
    "pso": mealpy.PSO.OriginalPSO,
    "de": mealpy.DE.OriginalDE,
}
FUNCTIONS = [ht.objectives.Rosenbrock(DIMENSION), ht.objectives.Ackley(DIMENSION)]
EVALUATIONS, ROUNDS = 15_000, 3
REPEATS, LONG_BUDGET = 30, 300_000


def our_cost(function, algo, population, seed):
    """Processor seconds for each evaluation, with the whole call and its curve, and the population that it had."""
    start = time.process_time()
    result = ht.optimize(function, algo=algo, batch=population, budget=EVALUATIONS, seed=seed, vectorized=True)
    assert result.curve[-1] == result.best_value
    return (time.process_time() - start) / len(result.curve), result.settings.batch


def mealpys_cost(function, algo, population, seed):
    start = time.process_time()
    bounds = mealpy.FloatVar(*zip(*function.space, strict=True))
    model = PEERS[algo](epoch=EVALUATIONS // population, pop_size=population)
    model.solve({"obj_func": lambda x: function(x), "bounds": bounds, "minmax": "min", "log_to": None}, seed=seed)
    return (time.process_time() - start) / model.nfe_counter


def costs(function, algo, population):
    """The least of ours and of mealpy's, over alternating rounds."""
    ours, peer = [], []
    for seed in range(ROUNDS):
        cost, batch = our_cost(function, algo, population, seed)
        ours.append(cost)
        peer.append(mealpys_cost(function, algo, batch, seed))
    return min(ours), min(peer)


def speed(verdicts):
    for population in (30, 50, None):
        label = "our default population" if population is None else f"a population of {population}"
        ratios = []
        for algo in PEERS:
            measured = [costs(function, algo, population) for function in FUNCTIONS]
            ours, peer = (statistics.geometric_mean(each) for each in zip(*measured, strict=True))
            ratios.append(peer / ours)
            print(
                f"| `{algo}`, {label} | {1e6 * ours:.1f} µs | {1e6 * peer:.1f} µs | {ratios[-1]:.1f}× | | |", flush=True
            )
        mean = statistics.geometric_mean(ratios)
        verdicts.row(f"geometric mean, {label}", "", "", f"{mean:.1f}×", "3×", mean >= 3)


def size(verdicts):
    """Random search is always added, so the folder holds twice as many studies."""
    function, process = FUNCTIONS[0], psutil.Process()
    memory = process.memory_info().rss
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        comparison = ht.compare(function, algos=["woa"], budget=LONG_BUDGET, repeats=REPEATS, seed=0, out=folder)
        cost = (time.process_time() - start) / comparison.runs["evaluations"].sum()
        megabytes = sum(path.stat().st_size for path in Path(folder).rglob("*") if path.is_file()) / 1e6
    grown = (process.memory_info().rss - memory) / 1e6
    measure = f"a stored comparison: {REPEATS} runs each of `woa` and `random`, of {LONG_BUDGET:,} evaluations"
    verdicts.row(measure, f"{megabytes:.1f} MB", "", "", "50 MB", megabytes < 50)
    peer = mealpys_cost(function, "woa", 30, 0)
    print(f"| its cost for each evaluation, report included | {1e6 * cost:.1f} µs | {1e6 * peer:.1f} µs | | | |")
    print(f"| the memory that it left in use | {grown:.0f} MB | | | | |")


def main(parts):
    warnings.simplefilter("ignore")
    verdicts = Verdicts()
    for part in parts or ("speed", "size"):
        {"speed": speed, "size": size}[part](verdicts)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
