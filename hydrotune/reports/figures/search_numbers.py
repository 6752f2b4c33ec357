"""The numbers behind the figures of a search."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydrotune.search_spaces import Choice
from hydrotune.studies import Result, TrialRecord
from hydrotune.studies.trials_table import parameter_column, value_columns

#: One study, or each optimizer's repeats.
Studies = Result | Mapping[str, Sequence[Result]]
#: A value beyond this stands for a failure, and no axis could hold it.
LARGEST_DRAWN = 1e100


def grouped(studies: Studies) -> Mapping[str, Sequence[Result]]:
    return {studies.algo: [studies]} if isinstance(studies, Result) else studies


def any_of(studies: Studies) -> Result:
    return next(iter(grouped(studies).values()))[0]


def convergence(studies: Studies) -> pd.DataFrame:
    """The median and quartiles, over repeats, of the best value so far."""
    return _quartiles({algo: [result.curve for result in results] for algo, results in grouped(studies).items()})


def parameter_path(studies: Studies, name: str) -> pd.DataFrame:
    """The same for the best trial's value of a parameter. A choice is its position in the list."""

    def path(result: Result) -> NDArray[np.float64]:
        losses = result.settings.sign * result.curve
        improved = losses < np.append(np.inf, losses[:-1])
        best = pd.Series(np.arange(len(losses))).where(improved).ffill()
        values = pd.Series([_keys(result, record).get(name) for record in result.records], dtype=float)
        return values.reindex(best).to_numpy()

    return _quartiles({algo: [path(result) for result in results] for algo, results in grouped(studies).items()})


def final_values(studies: Studies) -> pd.DataFrame:
    """The best value of each repeat that has one, or its hypervolume."""
    rows = [
        (algo, r.seed, r.curve[-1]) for algo, results in grouped(studies).items() for r in results if r.pareto_trials
    ]
    return pd.DataFrame(rows, columns=["algo", "seed", "value"])


def visited(studies: Studies) -> pd.DataFrame:
    """Every completed trial whose values can be drawn. The columns are named as in `Result.trials`."""
    first = any_of(studies)
    names = list(first.space.parameters)
    rows = []
    for algo, results in grouped(studies).items():
        for repeat, result in enumerate(results):
            for record in result.records:
                if record.state == "complete" and is_drawn(record):
                    values, keys = record.values or [record.value], _keys(result, record)
                    rows.append((algo, repeat, record.number, *values, *map(keys.get, names), record.feasible))
    parameters = [parameter_column(name, first.settings) for name in names]
    columns = ["trial_algo", "trial_repeat", "number", *value_columns(first.settings), *parameters, "trial_feasible"]
    return pd.DataFrame(rows, columns=columns).astype({"trial_feasible": bool}).fillna(np.nan).infer_objects()


def is_drawn(record: TrialRecord) -> bool:
    return max(map(abs, record.values or [record.value])) < LARGEST_DRAWN


def fronts(studies: Studies) -> pd.DataFrame:
    """The values on the front of each optimizer's median repeat, by hypervolume."""
    rows = []
    for algo, results in grouped(studies).items():
        median = sorted(results, key=lambda result: result.hypervolume)[len(results) // 2]
        rows += [(algo, median.seed, r.number, *r.values) for r in median.pareto_trials if is_drawn(r)]
    return pd.DataFrame(rows, columns=["trial_algo", "seed", "number", *value_columns(any_of(studies).settings)])


def has_landscape(result: Result) -> bool:
    parameters = result.space.parameters.values()
    is_plane = len(parameters) == 2 and all(not isinstance(p, Choice) and p.size != 1 for p in parameters)
    return is_plane and not result.has_several_objectives and all(None not in r.key for r in result.records)


def _keys(result: Result, record: TrialRecord) -> dict[str, float | None]:
    return dict(zip(result.space.parameters, record.key, strict=True))


def _quartiles(curves: Mapping[str, Sequence[NDArray[np.float64]]]) -> pd.DataFrame:
    tables = []
    for algo, repeats in curves.items():
        # A study that ended early keeps its last value.
        longest = max(map(len, repeats))
        padded = [np.pad(curve, (0, longest - len(curve)), mode="edge") for curve in repeats if len(curve)]
        table = pd.DataFrame(dict(enumerate(padded)), dtype=float)
        # A repeat that has no value yet counts as the worst. Leaving it out would flatter its optimizer.
        table = table.clip(-(LARGEST_DRAWN**2), LARGEST_DRAWN**2)
        quartiles = (table.quantile(q, axis=1) for q in (0.25, 0.5, 0.75))
        lower, median, upper = (each.where(each.abs() < LARGEST_DRAWN) for each in quartiles)
        tables.append(
            pd.DataFrame({"algo": algo, "evaluations": table.index + 1, "q25": lower, "median": median, "q75": upper})
        )
    return pd.concat(tables, ignore_index=True)
