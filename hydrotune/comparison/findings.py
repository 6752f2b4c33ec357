"""What a comparison found, in tables and in words."""

import functools
import html
import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hydrotune._support.files import JsonObject
from hydrotune._support.statistics import LEVEL, holm, split_by_leader
from hydrotune._support.tables import json_rows
from hydrotune._support.text import counted, number
from hydrotune.comparison.repeats import CENTRED, ProblemFindings, Repeat
from hydrotune.comparison.setups import control_label
from hydrotune.comparison.significance import Overall, against_control, could_differ, rank_sum, repeats_needed
from hydrotune.studies.results.ranking import reference_beyond
from hydrotune.studies.results.remarks import about_own_variants
from hydrotune.studies.results.result import Result, summary_of

ALL_PROBLEMS = "all"
#: Of more problems, the verdict speaks only as a whole.
FEW_PROBLEMS = 6
_CONTROL_COLUMNS = ["problem", "algo", "control", "outcome", "effect", "p", "p_holm"]
_NO_DIFFERENCE = "no clear difference between the optimizers."


class Comparison:
    """Repeated studies of several optimizers, with the statistics that tell them apart.

    `control` is the label of the optimizer against which the others' wins, ties and losses are counted.
    """

    def __init__(self, repeats: Sequence[Repeat], seed: int | None = None, *, control: str | None = None) -> None:
        self.repeats = _with_shared_references(repeats)
        self.seed = seed
        self.control = control_label(control, {repeat.algo: repeat.result.algo for repeat in repeats})

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(index=False), self.verdict, *self.notes])

    def _repr_html_(self) -> str:
        paragraphs = "".join(f"<p>{html.escape(text)}</p>" for text in (self.verdict, *self.notes))
        return paragraphs + self.table.to_html(index=False)

    @property
    def problems(self) -> list[str]:
        return list(dict.fromkeys(repeat.problem for repeat in self.repeats))

    def results(self, problem: str | None = None) -> dict[str, list[Result]]:
        """Each optimizer's studies on a problem, by default the first."""
        problem = problem or self.problems[0]
        found: dict[str, list[Result]] = {}
        for repeat in self.repeats:
            if repeat.problem == problem:
                found.setdefault(repeat.algo, []).append(repeat.result)
        return found

    def measure(self, problem: str) -> str:
        """For a problem with several objectives, a sentence on what its values are. Otherwise empty."""
        result = next(iter(self.results(problem).values()))[0]
        if not result.has_several_objectives:
            return ""
        return f"The values are hypervolumes, all up to ({', '.join(map(number, result.reference_point.tolist()))})."

    @functools.cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each study. One without a completed, feasible trial has the worst infinity.

        With several objectives, `best_value` is the hypervolume.
        """
        return pd.DataFrame(
            {
                "problem": repeat.problem,
                "algo": repeat.algo,
                "repeat": repeat.number,
                "seed": repeat.result.seed,
                "evaluations": summary_of(repeat.result).length,
                "best_value": repeat.final_value,
                "seconds": repeat.seconds,
            }
            for repeat in self.repeats
        )

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        """A row for each problem and optimizer, on the values at which its repeats ended. Best `mean_rank` first.

        `spread` is their interquartile range. `mean_rank` is their mean rank among all repeats on that problem, scaled
        to run from about 1 to the number of optimizers. `batch` is the population, for an optimizer that has one.
        """
        return pd.concat([problem.table for problem in self.by_problem.values()], ignore_index=True)

    @functools.cached_property
    def errors(self) -> pd.DataFrame:
        """As `table`, of the distances from the `optimum`, for the problems where that is known."""
        known = [
            problem.shown_table.assign(optimum=problem.optimum.value)
            for problem in self.by_problem.values()
            if problem.optimum is not None
        ]
        return pd.concat(known or [self.table[:0].assign(optimum=0.0)], ignore_index=True)

    @functools.cached_property
    def ranks(self) -> pd.DataFrame:
        """A row for each optimizer, best first: its rank by median, averaged over the problems.

        With a control, also on how many of them it wins, ties and loses against that, and its mean `effect`.
        """
        ranks = self._medians.rank(axis=1)
        table = pd.DataFrame({"problems": len(ranks), "mean_rank": ranks.mean()})
        if self.control is not None:
            outcomes = self._counted_outcomes
            for column, outcome in (("wins", "win"), ("ties", "tie"), ("losses", "loss")):
                table[column] = (outcomes["outcome"] == outcome).groupby(outcomes["algo"]).sum().astype("Int64")
            table["effect"] = outcomes.groupby("algo")["effect"].mean()
        return table.sort_values("mean_rank", kind="stable").reset_index(names="algo")

    @functools.cached_property
    def against_control(self) -> pd.DataFrame:
        """A row for each problem and other optimizer, whose `outcome` is win, tie or loss. Empty without a control.

        `effect` is the chance that one of its repeats beats one of the control's (Vargha and Delaney's A).
        """
        tables = [
            against_control(problem.losses, self.control).assign(problem=label, control=self.control)
            for label, problem in self.by_problem.items()
            if self.control in problem.losses and len(problem.losses) > 1
        ]
        return pd.concat(tables or [pd.DataFrame(columns=_CONTROL_COLUMNS)], ignore_index=True)[_CONTROL_COLUMNS]

    @functools.cached_property
    def tests(self) -> pd.DataFrame:
        """A row for each pair of optimizers on each problem, and over all problems when there are several."""
        tables = [problem.tests.assign(problem=label) for label, problem in self.by_problem.items()]
        if self.overall is not None:
            tables.append(self.overall.pairs.assign(problem=ALL_PROBLEMS))
        return pd.concat(tables, ignore_index=True)[["problem", "better", "worse", "p", "p_holm", "significant"]]

    @functools.cached_property
    def origin_bias(self) -> pd.DataFrame:
        """How much better each optimizer does when the optimum is at the centre. Empty unless that was measured."""
        rows = []
        for problem in (name for name in self.by_problem if name + CENTRED in self.by_problem):
            centred = self.by_problem[problem + CENTRED].losses
            for algo, shifted in self.by_problem[problem].losses.items():
                medians = np.median(shifted), np.median(centred.get(algo, shifted))
                orders = np.subtract(*np.log10(np.maximum(medians, 1e-300)))
                rows.append((problem, algo, *medians, orders, rank_sum(centred.get(algo, shifted), shifted).p))
        table = pd.DataFrame(rows, columns=["problem", "algo", "shifted", "centred", "orders", "p"])
        # Even random search gains a little at the centre, where more of the space lies near the optimum.
        return table.assign(biased=(holm(list(table["p"])) < LEVEL) & (table["orders"] >= 1))

    @functools.cached_property
    def verdict(self) -> str:
        """The finding in words."""
        sentences: list[str] = []
        if len(self._counted) <= FEW_PROBLEMS or self.overall is None:
            sentences += _about_each_problem(self._counted)
        if self.overall is not None:
            sentences.append(about_all_problems(self.overall))
        if self.control is not None and len(self._counted_outcomes):
            sentences.append(_about_control(self.control, self._counted_outcomes, self._counted))
        if len(self.origin_bias):
            sentences.append(_about_origin_bias(self.origin_bias, self.table["repeats"].max()))
        return " ".join(sentences + _cautions(self.repeats, self.table))

    @property
    def notes(self) -> list[str]:
        """What a reader must know about the optimizers: which are not the published algorithms."""
        return about_own_variants({repeat.algo: repeat.result.algo for repeat in self.repeats})

    def summary(self) -> JsonObject:
        overall = self.overall
        return {
            "seed": self.seed,
            "verdict": self.verdict,
            "friedman_p": None if overall is None else overall.friedman.p,
            **{name: json_rows(getattr(self, name)) for name in ("table", "tests", "origin_bias", "runs")},
            "friedman_method": None if overall is None else overall.friedman.method,
            "critical_difference": None if overall is None else overall.critical_difference,
            "control": self.control,
            **{name: json_rows(getattr(self, name)) for name in ("errors", "ranks", "against_control")},
            "notes": self.notes,
        }

    @functools.cached_property
    def by_problem(self) -> dict[str, ProblemFindings]:
        return {
            problem: ProblemFindings([repeat for repeat in self.repeats if repeat.problem == problem])
            for problem in self.problems
        }

    @property
    def _counted(self) -> list[ProblemFindings]:
        """The centred twins are there only to measure a bias."""
        twins = {label + CENTRED for label in self.by_problem}
        return [problem for label, problem in self.by_problem.items() if label not in twins]

    @property
    def _counted_outcomes(self) -> pd.DataFrame:
        return self.against_control[self.against_control["problem"].isin([each.label for each in self._counted])]

    @functools.cached_property
    def _medians(self) -> pd.DataFrame:
        """Of the optimizers that have run on every problem."""
        return pd.DataFrame([problem.median_losses for problem in self._counted]).dropna(axis=1)

    @functools.cached_property
    def overall(self) -> Overall | None:
        """None unless it has several problems and optimizers."""
        return Overall.of(self._medians) if min(self._medians.shape) > 1 else None


def _with_shared_references(repeats: Sequence[Repeat]) -> list[Repeat]:
    """Hypervolumes compare only from one point. For each problem, it lies beyond the fronts of all its studies."""
    shared = list(repeats)
    for problem in dict.fromkeys(repeat.problem for repeat in repeats if repeat.result.has_several_objectives):
        own = {index: repeat for index, repeat in enumerate(repeats) if repeat.problem == problem}
        fronts = [trial for repeat in own.values() for trial in repeat.result.pareto_trials]
        if fronts:
            reference = reference_beyond(fronts, repeats[min(own)].result.settings.signs)
            for index, repeat in own.items():
                shared[index] = replace(repeat, result=repeat.result.with_reference(reference))
    return shared


def _about_each_problem(problems: Sequence[ProblemFindings]) -> list[str]:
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


def _about_control(control: str, outcomes: pd.DataFrame, problems: Sequence[ProblemFindings]) -> str:
    """`outcomes` are those on these problems."""
    tallies = []
    for algo, rows in outcomes.groupby("algo", sort=False):
        tally = Counter(rows["outcome"])
        tallies.append(f"{algo} {tally['win']}/{tally['tie']}/{tally['loss']}")
    compared = (problem.losses for problem in problems if control in problem.losses)
    sizes = ([(len(losses[algo]), len(losses[control])) for algo in losses if algo != control] for losses in compared)
    return f"Wins/ties/losses against {control}: {', '.join(tallies)}.{max(map(_too_few_repeats, sizes))}"


def _about_origin_bias(table: pd.DataFrame, repeats: int) -> str:
    biased = table[table["biased"]].groupby("algo", sort=False)["orders"].max()
    named = ", ".join(f"{algo} (by {orders:.0f} orders of magnitude)" for algo, orders in biased.items())
    sizes = [(repeats, repeats)] * len(table)
    return f"Clearly better with the optimum at the centre: {named or 'none'}.{_too_few_repeats(sizes)}"


def _cautions(repeats: Sequence[Repeat], table: pd.DataFrame) -> list[str]:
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
