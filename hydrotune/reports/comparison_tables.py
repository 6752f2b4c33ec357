"""A comparison's tables as people read them, on its page and in the terminal."""

from hydrotune._support.files import JsonObject
from hydrotune._support.tables import json_rows
from hydrotune._support.text import counted
from hydrotune.comparison import Comparison
from hydrotune.comparison.repeats import ProblemFindings
from hydrotune.reports.tables import Table, columns_of

_PROBLEM_KEYS = "algo evaluations repeats best median mean std worst spread mean_rank batch seconds"
#: What the columns of `problem_table` are.
COLUMN_MEANINGS = {
    "best, median, mean, worst": "Over the repeats, of the best value that each had found when it ended.",
    "std, spread": "The standard deviation and the interquartile range of those values.",
    "rank of repeats": (
        "All repeats on a problem are ranked together by those values. This is the mean rank of an optimizer's own, "
        "scaled to run from about 1, the best, to the number of optimizers. It orders the rows, and the tests rest on "
        "the same ranks. It counts every repeat, so an optimizer with the best median but some poor repeats may not lead."
    ),
    "batch": "The population, for an optimizer that has one. Otherwise how many points it proposes at once.",
    "seconds": "The median time of a repeat.",
}
_EFFECT = "The effect size A is the chance that one of its repeats beats one of the control's, so 0.5 means no effect."
_MEDIAN = "the median over the repeats: of the error where the optimum is known, and otherwise of the best value"


def problem_table(comparison: Comparison, problem: ProblemFindings) -> Table:
    better = "Lower" if problem.sign > 0 else "Higher"
    caption = f"{comparison.measure(problem.label)} {better} values are better."
    if problem.optimum is not None:
        caption = f"Errors: distances from the optimal value of {problem.optimum.value:.10g}. Lower is better."
        if problem.optimum.precision:
            caption += f" One below {problem.optimum.precision:g} counts as 0."
    table, columns = problem.shown_table, columns_of(_PROBLEM_KEYS, mean_rank="rank of repeats")
    if len(counts := table[["repeats", "evaluations"]].drop_duplicates()) == 1:  # the table is wide enough without them
        repeats, evaluations = counts.iloc[0]
        caption = f"{counted(repeats, 'repeat')} of {counted(evaluations, 'evaluation')}. {caption.strip()}"
        del columns["repeats"], columns["evaluations"]
    return Table(json_rows(table), columns, caption.strip())


def control_table(comparison: Comparison, problem: ProblemFindings) -> Table | None:
    outcomes = comparison.against_control
    rows = json_rows(outcomes[outcomes["problem"] == problem.label])
    caption = (
        f"Each optimizer against {comparison.control}. Holm's correction covers only these tests, so they may show a "
        f"difference that the tests of all pairs do not. {_EFFECT}"
    )
    return Table(rows, columns_of("algo outcome effect p p_holm", effect="A"), caption) if rows else None


def overall_table(comparison: Comparison) -> Table | None:
    overall = comparison.overall
    if overall is None:
        return None
    caption = (
        f"On each of the {overall.problems} problems the optimizers are ranked by their medians, 1 being the best. "
        "The mean rank is the mean of those ranks."
    )
    if comparison.control is None:
        return Table(json_rows(comparison.ranks), columns_of("algo mean_rank"), caption)
    caption += (
        f" A win is a problem on which that optimizer is clearly better than {comparison.control}, and a loss one on "
        "which it is clearly worse, by the Mann-Whitney test at the 5% level with Holm's correction within each problem. "
        + _EFFECT
    )
    return Table(
        json_rows(comparison.ranks), columns_of("algo mean_rank wins ties losses effect", effect="mean A"), caption
    )


def with_medians(table: Table, comparison: Comparison) -> Table:
    """The overall table, with a column for each problem."""
    medians = {f"problem_{k}": _medians(problem) for k, problem in enumerate(comparison.by_problem.values())}
    rows = [row | {key: own.get(row["algo"]) for key, own in medians.items()} for row in table.rows]
    columns = {**table.columns, **dict(zip(medians, comparison.problems, strict=True))}
    return Table(rows, columns, f"{table.caption} Under each problem is {_MEDIAN}.")


def medians_table(comparison: Comparison) -> Table:
    """For more problems than columns could hold: a row for each, and a column for each optimizer."""
    keys = {algo: f"alike_{k}" for k, algo in enumerate(comparison.ranks["algo"])}
    medians = {problem.label: _medians(problem) for problem in comparison.by_problem.values()}
    rows = [{"problem": label} | {key: own.get(algo) for algo, key in keys.items()} for label, own in medians.items()]
    columns = {"problem": "problem"} | {key: algo for algo, key in keys.items()}
    return Table(rows, columns, f"Each figure is {_MEDIAN}.")


def _medians(problem: ProblemFindings) -> JsonObject:
    return dict(zip(problem.shown_table["algo"], problem.shown_table["median"], strict=True))
