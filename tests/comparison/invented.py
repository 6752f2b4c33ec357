"""Studies and comparisons with chosen values."""

import math
from pathlib import Path

from hydrotune.comparison import Comparison
from hydrotune.comparison.repeats import Repeat
from hydrotune.search_spaces import Float, Space
from hydrotune.studies.results.result import Result
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import FinishedTrial


def study(values, keys=None, space=None, direction="minimize", **settings):
    """A result with exactly these trials."""
    settings = StudySettings(
        **{"objective": "invented", "algo": "random", "batch": 1} | settings,
        space=Space(space or {"x": Float(0, 10)}),
        direction=direction,
        seed=0,
        budgets=[len(values)],
    )
    records = [
        FinishedTrial(number=number, seed=0, key=key, state="failed" if math.isnan(value) else "complete", value=value)
        for number, (value, key) in enumerate(zip(values, keys or [(0,)] * len(values), strict=True))
    ]
    return Result(settings, records, Path("unused"))


def comparison_of(finals, direction="minimize", control=None):
    """`finals` has, by problem and optimizer, the value of each repeat."""
    repeats = [
        Repeat(problem, algo, number, study([float(value)], direction=direction, algo=algo), 0.0)
        for problem, by_algo in finals.items()
        for algo, values in by_algo.items()
        for number, value in enumerate(values)
    ]
    return Comparison(repeats, control=control)


def in_one_order(algos, problems):
    return comparison_of({f"p{n}": {algo: [rank] for rank, algo in enumerate(algos)} for n in range(problems)})
