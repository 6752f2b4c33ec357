"""The first trials of every built-in optimizer, so that an accidental change shows.

After a deliberate change, or a new optimizer, run `python -m tests.releases.seeded_trials`.
"""

import json
import math
import warnings
from pathlib import Path

import numpy as np

import hydrotune as ht
from tests.shapes import SHAPES

PINNED = Path(__file__).parents[1] / "fixtures" / "seeded-trials.json"
TRIALS = 40


def _mixed_loss(params):
    return (params["x"] - 1.7) ** 2 + math.log(params["rate"] / 0.02) ** 2 + abs(params["n"] - 7) + len(params["cell"])


def _valley(x):
    return float((x[0] - 1.7) ** 2 + 5 * (x[1] + 0.3 * x[0] + 2.1) ** 2 + abs(x[2] - 0.4))


PROBLEMS = {
    "mixed": (
        _mixed_loss,
        {
            "x": ht.Float(-5, 5),
            "rate": ht.Float(1e-4, 1, log=True),
            "n": ht.Int(1, 20),
            "cell": ht.Choice(["gru", "lstm", "bilstm"]),
        },
    ),
    "box": (_valley, [(-5, 5)] * 3),
}
#: Between them they pass through the revealed space, the penalty, the scalarization and the surrogate's wide search.
SHAPED = [(algo, shape) for algo in ("surrogate", "iao") for shape in ("define-by-run", "constrained", "everything")]
ASSISTED = ["assisted:iao", "assisted:woa", "assisted:sparrow"]


def pinned():
    return json.loads(PINNED.read_text())


def trials(algo, problem, count=TRIALS):
    """The first `count` of them."""
    objective, space = PROBLEMS[problem]
    # On the box, a small population reaches the rules of the later iterations too.
    batch = 5 if problem == "box" else None
    stop = None if count == TRIALS else lambda trial: trial.number == count - 1
    result = ht.optimize(objective, space, algo=algo, budget=TRIALS, batch=batch, seed=11, callback=stop)
    return [list(record.key) for record in result.records]


def shaped_trials(algo, shape):
    """An inactive parameter is -99."""
    result = ht.optimize(**SHAPES[shape], algo=algo, budget=TRIALS, seed=11)
    return [[-99 if number is None else number for number in record.key] for record in result.records]


def noisy_trials():
    def shaky(x, trial):
        return _valley(x) + 3 * np.random.default_rng(trial.seed).standard_normal()

    result = ht.optimize(shaky, PROBLEMS["box"][1], budget=TRIALS, seed=11, cache=False)
    return [list(record.key) for record in result.records]


def _rounded(rows):
    return json.dumps([[float(f"{number:.10g}") for number in row] for row in rows])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    algos = [*ht.optimizers.names(), *ASSISTED]
    studies = {f"{name} on {key}": trials(name, key) for name in algos for key in PROBLEMS}
    studies |= {f"{name} on {key}": shaped_trials(name, key) for name, key in SHAPED}
    studies["surrogate on noise"] = noisy_trials()
    lines = [f'"{label}": {_rounded(rows)}' for label, rows in studies.items()]
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
