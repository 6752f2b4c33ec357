"""The numbers behind the figures of a search."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array, Indices
from hydrotune.search_spaces import Choice
from hydrotune.studies import Result, TrialRecord
from hydrotune.studies.outline import improvements, latest_of, marks
from hydrotune.studies.record import counts
from hydrotune.studies.result import records_of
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
    return _quartiles(studies, lambda result, positions: result.curve[positions])


def parameter_path(studies: Studies, name: str) -> pd.DataFrame:
    """The same for the best trial's value of a parameter. A choice is its position in the list."""

    def path(result: Result, positions: Indices) -> Array:
        records, best = records_of(result), latest_of(improvements(result), positions).tolist()
        values = {position: _keys(result, records[position]).get(name) for position in set(best) - {-1}}
        return np.array([values.get(position) for position in best], dtype=float)

    return _quartiles(studies, path)


def final_values(studies: Studies) -> pd.DataFrame:
    """The best value of each repeat that has one, or its hypervolume."""
    rows = [
        (algo, result.seed, result.curve[-1])
        for algo, results in grouped(studies).items()
        for result in results
        if result.has_best or result.pareto_trials
    ]
    return pd.DataFrame(rows, columns=["algo", "seed", "value"])


def has_drawn_leader(studies: Studies) -> bool:
    results = (result for results in grouped(studies).values() for result in results)
    return any(counts(record) and is_drawn(record) for result in results for record in records_of(result).leaders)


def is_sampled(studies: Studies) -> bool:
    """Whether any of them is so long that the figures look at it only at its marks."""
    lengths = [len(records_of(result)) for results in grouped(studies).values() for result in results]
    return len(_positions(studies, max(lengths))) < max(lengths)


def visited(studies: Studies) -> pd.DataFrame:
    """The completed trials whose values can be drawn. The columns are named as in `Result.trials`.

    Of a long repeat in a comparison, those at its marks and the best.
    """
    first = any_of(studies)
    names = list(first.space.parameters)
    rows = []
    for algo, results in grouped(studies).items():
        for repeat, result in enumerate(results):
            for record in _shown_records(studies, result):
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
    return is_plane and not result.has_several_objectives and not records_of(result).has_inactive_parameters()


def _keys(result: Result, record: TrialRecord) -> dict[str, float | None]:
    return dict(zip(result.space.parameters, record.key, strict=True))


def _positions(studies: Studies, trials: int) -> Indices:
    """A study by itself is shown whole."""
    return np.arange(trials) if isinstance(studies, Result) else marks(trials)


def _shown_records(studies: Studies, result: Result) -> list[TrialRecord]:
    records = records_of(result)
    positions = set(_positions(studies, len(records)).tolist())
    if len(positions) < len(records) and result.has_best:
        positions.update(improvements(result)[-1:].tolist())
    return [records[position] for position in sorted(positions)]


def _quartiles(studies: Studies, values_at: Callable[[Result, Indices], Array]) -> pd.DataFrame:
    tables = []
    for algo, results in grouped(studies).items():
        lengths = [len(records_of(result)) for result in results]
        positions = _positions(studies, max(lengths))
        # A study that ended early keeps its last value.
        curves = [values_at(r, np.minimum(positions, n - 1)) for r, n in zip(results, lengths, strict=True) if n]
        table = pd.DataFrame(dict(enumerate(curves)), dtype=float)
        # A repeat that has no value yet counts as the worst. Leaving it out would flatter its optimizer.
        table = table.clip(-(LARGEST_DRAWN**2), LARGEST_DRAWN**2)
        quartiles = (table.quantile(q, axis=1) for q in (0.25, 0.5, 0.75))
        lower, median, upper = (each.where(each.abs() < LARGEST_DRAWN) for each in quartiles)
        tables.append(
            pd.DataFrame({"algo": algo, "evaluations": positions + 1, "q25": lower, "median": median, "q75": upper})
        )
    return pd.concat(tables, ignore_index=True)
