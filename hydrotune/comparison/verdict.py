"""A comparison's findings in words."""

import itertools
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from hydrotune._support.statistics import LEVEL, split_by_leader
from hydrotune._support.text import counted
from hydrotune.comparison.overall import Overall
from hydrotune.comparison.problem_findings import ProblemFindings
from hydrotune.comparison.repeat import Repeat
from hydrotune.comparison.significance import could_differ, repeats_needed

_NO_DIFFERENCE = "no clear difference between the optimizers."


def about_each_problem(problems: Sequence[ProblemFindings]) -> list[str]:
    """A lack of repeats that they share is told once."""
    remarks = {_lack_of_repeats(problem) for problem in problems}
    if len(remarks) != 1:
        return list(map(about_problem, problems))
    return [*map(_finding, problems[:-1]), about_problem(problems[-1])]


def about_problem(problem: ProblemFindings) -> str:
    return _finding(problem) + _lack_of_repeats(problem)


def _lack_of_repeats(problem: ProblemFindings) -> str:
    if problem.tests["significant"].any():
        return ""
    return _too_few_repeats(list(itertools.combinations(map(len, problem.losses.values()), 2)))


def _finding(problem: ProblemFindings) -> str:
    order = list(problem.table["algo"])
    if len(order) == 1:
        return f"On {problem.label}: only {order[0]} ran, so there is nothing to compare."
    if not problem.tests["significant"].any():
        return f"On {problem.label}: {_NO_DIFFERENCE}"
    sentence = f"On {problem.label}: {_lead(order, problem.tests)}"
    best_median = min(order, key=problem.median_losses.__getitem__)
    if best_median != order[0]:
        sentence += f" {best_median} has the best median, but ranks count every repeat, and not only the middle one."
    return sentence


def about_all_problems(overall: Overall) -> str:
    opening = f"Over all problems (Friedman p = {overall.friedman.p:.2g}):"
    problems = counted(overall.problems, "problem")
    order = list(overall.mean_ranks)
    if overall.pairs["significant"].any():
        return f"{opening} {_lead(order, overall.pairs)}"
    if overall.friedman.p < LEVEL:
        leaders = [algo for algo in order if overall.mean_ranks[algo] == overall.mean_ranks[order[0]]]
        first = f"{' and '.join(leaders)} {'ranks' if len(leaders) == 1 else 'rank'} first"
        pairs = "No single pair differs clearly."
        if overall.critical_difference is None:
            pairs = f"With {problems}, no difference between a single pair could have shown."
        return f"{opening} the optimizers differ, and {first}. {pairs}"
    few = "" if overall.could_differ else f" With {problems}, no difference could have shown."
    return f"{opening} {_NO_DIFFERENCE}{few}"


def about_control(control: str, outcomes: pd.DataFrame, problems: Sequence[ProblemFindings]) -> str:
    """`outcomes` are those on these problems."""
    tallies = []
    for algo, rows in outcomes.groupby("algo", sort=False):
        tally = Counter(rows["outcome"])
        tallies.append(f"{algo} {tally['win']}/{tally['tie']}/{tally['loss']}")
    remarks = []
    for losses in (problem.losses for problem in problems if control in problem.losses):
        remarks.append(
            _too_few_repeats([(len(losses[algo]), len(losses[control])) for algo in losses if algo != control])
        )
    return f"Wins/ties/losses against {control}: {', '.join(tallies)}.{max(remarks)}"


def about_origin_bias(table: pd.DataFrame, repeats: int) -> str:
    biased = table[table["biased"]].groupby("algo", sort=False)["orders"].max()
    named = ", ".join(f"{algo} (by {orders:.0f} orders of magnitude)" for algo, orders in biased.items())
    sizes = [(repeats, repeats)] * len(table)
    return f"Clearly better with the optimum at the centre: {named or 'none'}.{_too_few_repeats(sizes)}"


def cautions(repeats: Sequence[Repeat], table: pd.DataFrame) -> list[str]:
    sentences = []
    if infeasible := Counter(repeat.algo for repeat in repeats if repeat.result.infeasibility):
        named = ", ".join(f"{count} of {algo}" for algo, count in infeasible.items())
        sentences.append(f"Some studies found no feasible trial, and rank last: {named}.")
    averaging = dict.fromkeys(repeat.algo for repeat in repeats if repeat.result.settings.noisy)
    if 0 < len(averaging) < table["algo"].nunique():
        sentences.append(
            f"The best value of {', '.join(averaging)} is a mean of repeated trials. "
            "That of the others is their luckiest trial, which noise flatters."
        )
    counts = table.groupby("problem")["evaluations"]
    if counts.nunique().max() > 1:
        sentences.append(
            f"The evaluations are unequal ({counts.min().min()} to {counts.max().max()}), "
            "which favours the optimizers that got more."
        )
    return sentences


def _too_few_repeats(sizes: Sequence[tuple[int, int]]) -> str:
    """To follow another sentence. Empty if samples of these sizes can show a difference."""
    if not sizes or could_differ(sizes):
        return ""
    needed = f"at least {repeats_needed(len(sizes))}"
    if len(sizes) > 1:
        needed += f" when {len(sizes)} pairs are tested"
    return f" With so few repeats, no difference could have shown: that takes {needed}."


def _lead(order: Sequence[str], tests: pd.DataFrame) -> str:
    clear = tests[tests["significant"]]
    beaten, level = split_by_leader(order, zip(clear["better"], clear["worse"], strict=True))
    if not level:
        return f"{order[0]} is clearly the best."
    behind = f", and is clearly better than {', '.join(beaten)}" if beaten else ""
    return f"{order[0]} ranks first{behind}. It shows no clear difference from {', '.join(level)}."
