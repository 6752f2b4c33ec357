"""What asynchronous studies find, on a simulated clock: python -m benchmarks.asynchronous [peer] [populations] [curve]

Finished runs are kept in runs/benchmarks, so the command resumes. Delete that folder after changing an optimizer.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Memory, Parallel, delayed

from benchmarks import simulated_time
from benchmarks.common import Verdicts, markdown
from benchmarks.simulated_time import OPTUNA
from hydrotune.reports.figures.style import new_figure, styled

FUNCTIONS = range(1, 25)
#: The asynchronous searches were developed on instances 1 to 6.
INSTANCES = (11, 12, 13)
POPULATIONS = ("iao", "woa", "sparrow", "pso", "de", "cmaes")
WORKERS, CURVE_BUDGET = (4, 16, 64, 256), 1000
FIGURE = Path(__file__).parent.parent / "docs" / "workers.png"
remembered = Memory("runs/benchmarks", verbose=0).cache


def runs(algo, dimension, instances, *, functions=FUNCTIONS, **options):
    options = {"budget": 50 * dimension, "workers": 8} | options
    run = delayed(remembered(simulated_time.run))
    return Parallel(n_jobs=-1)(run(algo, dimension, f, i, **options) for f in functions for i in instances)


def errors(timelines, until=None):
    """At their own ends, or at those of other runs."""
    return np.array([own.error_at(other.times[-1]) for own, other in zip(timelines, until or timelines, strict=True)])


def ratio(first, second):
    return f"{np.exp(np.log(first / second).mean()):.2f}"


def against_the_peer():
    verdicts, won = Verdicts(), []
    for dimension, instances in ((2, INSTANCES), (5, INSTANCES), (10, INSTANCES[:1])):
        peer = runs(OPTUNA, dimension, instances)
        won.append(np.mean(errors(runs("surrogate", dimension, instances), peer) < errors(peer)))
        measure = f"won by surrogate at equal wall time, {len(peer)} problems in {dimension}-D"
        verdicts.row(measure, "", OPTUNA, f"{won[-1]:.0%}", "75%", won[-1] >= 0.75)
    return verdicts.missed


def populations():
    """Errors as multiples of those in batches, as geometric means."""
    rows = {}
    for algo in POPULATIONS:
        batches = runs(algo, 5, INSTANCES, asynchronous=False)
        rows[algo] = {}
        for name, islands in (("overlapping", False), ("islands", True)):
            own = runs(algo, 5, INSTANCES, islands=islands)
            rows[algo][f"{name}, equal trials"] = ratio(errors(own), errors(batches))
            rows[algo][f"{name}, equal time"] = ratio(errors(own), errors(batches, own))
    print(markdown(pd.DataFrame(rows).T.rename_axis("optimizer")), "\n")


def curve():
    """The same 1,000 trials on more and more workers: how long they take, and what they find."""
    studies = {
        "surrogate, asynchronous": {"algo": "surrogate"},
        OPTUNA: {"algo": OPTUNA},
        "iao, asynchronous": {"algo": "iao"},
        "iao, in batches": {"algo": "iao", "asynchronous": False},
    }
    problems = {"dimension": 5, "instances": INSTANCES[:1], "functions": FUNCTIONS[1::4], "budget": CURVE_BUDGET}
    rows = []
    for name, options in studies.items():
        for workers in WORKERS:
            found = runs(**options, **problems, workers=workers)
            speed_up = workers * np.mean([timeline.busy for timeline in found])
            rows.append((name, workers, speed_up, np.exp(np.log(errors(found)).mean())))
    table = pd.DataFrame(rows, columns=["study", "workers", "speed-up", "error"])
    print(markdown(table.set_index("study").map("{:.3g}".format)), "\n")
    _draw(table)


def _draw(table):
    labels = {"speed-up": "speed-up over one worker", "error": "final error (geometric mean)"}
    with styled():
        figure = new_figure(9, 3.4)
        for axes, (column, label) in zip(figure.subplots(1, 2), labels.items(), strict=True):
            for (name, own), marker in zip(table.groupby("study", sort=False), "os+x", strict=True):
                axes.loglog(own["workers"], own[column], marker=marker, markersize=9, fillstyle="none", label=name)
            axes.set(xlabel="workers", ylabel=label)
            axes.set_xticks(WORKERS, map(str, WORKERS))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.minorticks_off()
        figure.axes[0].set_yticks([2, 4, 8, 16, 32, 64])
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
        figure.savefig(FIGURE, dpi=110)


if __name__ == "__main__":
    parts = {"peer": against_the_peer, "populations": populations, "curve": curve}
    sys.exit(sum(parts[name]() or 0 for name in sys.argv[1:] or parts))
