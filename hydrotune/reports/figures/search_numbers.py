"""The numbers behind the figures of a search."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array, Indices
from hydrotune.comparison.repeats import Optimum, known_optimum
from hydrotune.search_spaces import Choice
from hydrotune.studies.results.result import (
    Result,
    abridgement_of,
    diversity_of,
    leaders_of,
    parameter_column,
    summary_of,
    trial_at,
    value_columns,
)
from hydrotune.studies.results.summary import marks, scattered
from hydrotune.studies.table import FinishedTrial

#: One study, or each optimizer's repeats.
Studies = Result | Mapping[str, Sequence[Result]]
#: A value beyond this stands for a failure, and no axis could hold it.
LARGEST_DRAWN = 1e100
#: The columns of a table of curves.
QUARTILES = {"q25": 0.25, "median": 0.5, "q75": 0.75}
#: Of all optimizers together. More would only hide one another.
_MOST_DOTS = 2000


def grouped(studies: Studies) -> Mapping[str, Sequence[Result]]:
    return {studies.algo: [studies]} if isinstance(studies, Result) else studies


def any_of(studies: Studies) -> Result:
    return next(iter(grouped(studies).values()))[0]


def optimum_of(studies: Studies) -> Optimum | None:
    """That from which a comparison's figures measure errors. A study by itself is shown in its own values."""
    if isinstance(studies, Result):
        return None
    return known_optimum([result for results in studies.values() for result in results])


def convergence(studies: Studies) -> pd.DataFrame:
    """The median and quartiles, over repeats, of the best value so far, or of its error."""
    shown = _values_or_errors(studies)
    return _quartiles(studies, lambda result, positions: shown(result.curve[positions]))


def diversity(studies: Studies) -> pd.DataFrame:
    """The median and quartiles, over repeats, of the spread of a batch. A study that has ended counts no longer."""
    tables = []
    for algo, results in grouped(studies).items():
        if courses := [course for course in map(diversity_of, results) if course.evaluations]:
            at = max(courses, key=lambda course: course.evaluations[-1]).evaluations
            tables.append(_band(algo, at, [np.interp(at, c.evaluations, c.values, right=np.nan) for c in courses]))
    return pd.concat(tables or [pd.DataFrame(columns=["algo", "evaluations", *QUARTILES])], ignore_index=True)


def parameter_path(studies: Studies, name: str) -> pd.DataFrame:
    """The same for the best trial's value of a parameter. A choice is its position in the list."""

    def path(result: Result, positions: Indices) -> Array:
        best = summary_of(result).best_at(positions).tolist()
        values = {position: _keys(result, trial_at(result, position)).get(name) for position in set(best) - {-1}}
        return np.array([values.get(position) for position in best], dtype=float)

    return _quartiles(studies, path)


def final_values(studies: Studies) -> pd.DataFrame:
    """The best value of each repeat that has one, or its error or hypervolume."""
    shown = _values_or_errors(studies)
    rows = [
        (algo, result.seed, float(shown(result.best_value if result.has_best else result.hypervolume)))
        for algo, results in grouped(studies).items()
        for result in results
        if result.has_best or result.pareto_trials
    ]
    return pd.DataFrame(rows, columns=["algo", "seed", "value"])


def has_drawn_leader(studies: Studies) -> bool:
    results = (result for results in grouped(studies).values() for result in results)
    return any(trial.is_eligible and _has_drawn_value(trial) for result in results for trial in leaders_of(result))


def is_sampled(studies: Studies) -> bool:
    """Whether any of them is so long that the figures look at it only at its marks."""
    lengths = [summary_of(result).length for results in grouped(studies).values() for result in results]
    return len(_positions(studies, max(lengths))) < max(lengths)


def visited(studies: Studies) -> pd.DataFrame:
    """The completed trials whose values can be drawn. The columns are named as in `Result.trials`.

    Of a long repeat in a comparison, those at its marks and the best.
    """
    shown = [
        (algo, repeat, trial)
        for algo, results in grouped(studies).items()
        for repeat, result in enumerate(results)
        for trial in _shown_trials(studies, result)
        if _has_drawn_value(trial)
    ]
    return _trial_table(studies, shown).drop(columns="state").fillna(np.nan).infer_objects()


def scattered_trials(studies: Studies) -> pd.DataFrame:
    """As `visited`, with the state of each trial, and no value for one that is not complete or cannot be drawn.

    Where a comparison has many trials, an even sample of them.
    """
    shown = [
        (algo, repeat, trial_at(results[repeat], position))
        for algo, results in grouped(studies).items()
        for repeat, position in _scattered_positions(studies, results)
    ]
    return _trial_table(studies, shown)


def _trial_table(studies: Studies, shown: list[tuple[str, int, FinishedTrial]]) -> pd.DataFrame:
    """Each of `shown` is an optimizer, a repeat of it, and a trial of that."""
    first, rows = any_of(studies), []
    names, values = list(first.space.parameters), value_columns(first.settings)
    for algo, repeat, trial in shown:
        own = (trial.values or [trial.value]) if _has_drawn_value(trial) else [np.nan] * len(values)
        keys = _keys(grouped(studies)[algo][repeat], trial)
        rows.append((algo, repeat, trial.number, *own, *map(keys.get, names), trial.feasible, trial.state))
    parameters = [parameter_column(name, first.settings) for name in names]
    columns = ["trial_algo", "trial_repeat", "number", *values, *parameters, "trial_feasible", "state"]
    return pd.DataFrame(rows, columns=columns).astype({"trial_feasible": bool})


def is_thinned(studies: Studies) -> bool:
    """Whether `scattered_trials` is only a sample."""
    return any(
        len(_scattered_positions(studies, results)) < sum(summary_of(result).length for result in results)
        for results in grouped(studies).values()
    )


def _has_drawn_value(trial: FinishedTrial) -> bool:
    return trial.state == "complete" and max(map(abs, trial.values or [trial.value])) < LARGEST_DRAWN


def fronts(studies: Studies) -> pd.DataFrame:
    """The values on the front of each optimizer's median repeat, by hypervolume."""
    rows = []
    for algo, results in grouped(studies).items():
        median = sorted(results, key=lambda result: result.hypervolume)[len(results) // 2]
        rows += [(algo, median.seed, r.number, *r.values) for r in median.pareto_trials if _has_drawn_value(r)]
    return pd.DataFrame(rows, columns=["trial_algo", "seed", "number", *value_columns(any_of(studies).settings)])


def has_landscape(result: Result) -> bool:
    parameters = result.space.parameters.values()
    is_plane = len(parameters) == 2 and all(not isinstance(p, Choice) and p.size != 1 for p in parameters)
    return is_plane and not result.has_several_objectives and not summary_of(result).has_inactive_parameters


def _values_or_errors(studies: Studies) -> Callable[[Array | float], Array]:
    optimum = optimum_of(studies)
    return np.asarray if optimum is None else optimum.errors


def _scattered_positions(studies: Studies, results: Sequence[Result]) -> list[tuple[int, int]]:
    """Each is a repeat, and a position in it."""
    if isinstance(studies, Result) and abridgement_of(studies) is None:
        return [(0, position) for position in range(summary_of(studies).length)]
    lengths = [summary_of(result).length for result in results]
    found = [(repeat, position) for repeat, length in enumerate(lengths) for position in scattered(length).tolist()]
    most = _MOST_DOTS // len(grouped(studies))
    if len(found) <= most:
        return found
    kept = np.random.default_rng(0).choice(len(found), most, replace=False)
    return [found[index] for index in sorted(kept)]


def _keys(result: Result, trial: FinishedTrial) -> dict[str, float | None]:
    return dict(zip(result.space.parameters, trial.key, strict=True))


def _positions(studies: Studies, trials: int) -> Indices:
    """A study by itself is shown whole."""
    return np.arange(trials) if isinstance(studies, Result) else marks(trials)


def _shown_trials(studies: Studies, result: Result) -> list[FinishedTrial]:
    length = summary_of(result).length
    positions = set(_positions(studies, length).tolist())
    if len(positions) < length and result.has_best:
        positions.update(summary_of(result).steps[-1:].tolist())
    return [trial_at(result, position) for position in sorted(positions)]


def _quartiles(studies: Studies, values_at: Callable[[Result, Indices], Array]) -> pd.DataFrame:
    tables = []
    for algo, results in grouped(studies).items():
        lengths = [summary_of(result).length for result in results]
        positions = _positions(studies, max(lengths))
        # A study that ended early keeps its last value.
        curves = [values_at(r, np.minimum(positions, n - 1)) for r, n in zip(results, lengths, strict=True) if n]
        tables.append(_band(algo, positions + 1, curves))
    return pd.concat(tables, ignore_index=True)


def _band(algo: str, evaluations: Sequence[int] | Indices, curves: list[Array]) -> pd.DataFrame:
    # A repeat that has no value yet counts as the worst. Leaving it out would flatter its optimizer.
    table = pd.DataFrame(dict(enumerate(curves)), dtype=float).clip(-(LARGEST_DRAWN**2), LARGEST_DRAWN**2)
    quartiles = pd.DataFrame({name: table.quantile(share, axis=1) for name, share in QUARTILES.items()})
    return pd.DataFrame({"algo": algo, "evaluations": evaluations, **quartiles.where(quartiles.abs() < LARGEST_DRAWN)})
