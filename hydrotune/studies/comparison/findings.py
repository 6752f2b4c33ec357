"""What a comparison found."""

import functools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydrotune._support.files import JsonObject
from hydrotune._support.significance import LEVEL, holm, split_by_leader
from hydrotune._support.tables import json_rows
from hydrotune._support.text import number
from hydrotune.studies.comparison.significance import across_problems, rank_sum, within_problem
from hydrotune.studies.fronts import reference_beyond
from hydrotune.studies.result import Result, records_of

ALL_PROBLEMS = "all"
#: Marks the twin of a problem whose optimum is at the centre.
CENTRED = " (centred)"


@dataclass(frozen=True)
class Repeat:
    """One study of one optimizer on one problem."""

    problem: str
    algo: str
    number: int
    result: Result
    seconds: float


class Comparison:
    """Repeated studies of several optimizers, with the statistics that tell them apart."""

    def __init__(self, repeats: Sequence[Repeat], seed: int | None = None) -> None:
        self.repeats = _with_shared_references(repeats)
        self.seed = seed

    def __repr__(self) -> str:
        return f"{self.table.to_string(index=False)}\n{self.verdict}"

    def _repr_html_(self) -> str:
        import html

        return f"<p>{html.escape(self.verdict)}</p>{self.table.to_html(index=False)}"

    @property
    def problems(self) -> list[str]:
        return list(dict.fromkeys(repeat.problem for repeat in self.repeats))

    def results(self, problem: str | None = None) -> dict[str, list[Result]]:
        """Each optimizer's studies on a problem, by default the first."""
        found: dict[str, list[Result]] = {}
        for repeat in self.repeats:
            if repeat.problem == (problem or self.problems[0]):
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
                "evaluations": len(records_of(repeat.result)),
                "best_value": repeat.result.settings.sign * _loss(repeat.result),
                "seconds": repeat.seconds,
            }
            for repeat in self.repeats
        )

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        """A row for each problem and optimizer, best mean rank first. `spread` is the interquartile range."""
        tables = []
        for problem in self.problems:
            runs = self.runs[self.runs["problem"] == problem]
            sign = next(iter(self.results(problem).values()))[0].settings.sign
            losses = sign * runs["best_value"]
            # All studies are ranked together, then scaled so that ranks run from about 1 to the number of optimizers.
            ranks = 0.5 + (losses.rank() - 0.5) * runs["algo"].nunique() / len(runs)
            groups = runs.assign(loss=losses, rank=ranks).groupby("algo", sort=False)
            table = pd.DataFrame(
                {
                    "evaluations": groups["evaluations"].max(),
                    "repeats": groups.size(),
                    "best": sign * groups["loss"].min(),
                    "median": groups["best_value"].median(),
                    "spread": groups["loss"].quantile(0.75) - groups["loss"].quantile(0.25),
                    "mean_rank": groups["rank"].mean(),
                    "seconds": groups["seconds"].median(),
                }
            )
            tables.append(table.sort_values("mean_rank", kind="stable").reset_index().assign(problem=problem))
        joined = pd.concat(tables, ignore_index=True)
        return joined[["problem", *joined.columns[:-1]]]

    @functools.cached_property
    def tests(self) -> pd.DataFrame:
        """A row for each pair of optimizers on each problem, and over all problems when there are several."""
        tables = [within_problem(self._losses(problem)).assign(problem=problem) for problem in self.problems]
        if self._across is not None:
            tables.append(self._across[1].assign(problem=ALL_PROBLEMS))
        return pd.concat(tables, ignore_index=True)[["problem", "better", "worse", "p", "p_holm", "significant"]]

    @functools.cached_property
    def origin_bias(self) -> pd.DataFrame:
        """How much better each optimizer does when the optimum is at the centre. Empty unless that was measured."""
        rows = []
        for problem in (name for name in self.problems if name + CENTRED in self.problems):
            centred = self._losses(problem + CENTRED)
            for algo, shifted in self._losses(problem).items():
                medians = np.median(shifted), np.median(centred.get(algo, shifted))
                orders = np.subtract(*np.log10(np.maximum(medians, 1e-300)))
                rows.append((problem, algo, *medians, orders, rank_sum(centred.get(algo, shifted), shifted)[1]))
        table = pd.DataFrame(rows, columns=["problem", "algo", "shifted", "centred", "orders", "p"])
        # Even random search gains a little at the centre, where more of the space lies near the optimum.
        return table.assign(biased=(holm(list(table["p"])) < LEVEL) & (table["orders"] >= 1))

    @functools.cached_property
    def verdict(self) -> str:
        """The finding in words."""
        sentences = [self._about(problem) for problem in self.problems if not problem.endswith(CENTRED)]
        if self._across is not None:
            p, _, order = self._across
            sentences.append(f"Over all problems (Friedman p = {p:.2g}): {self._lead(ALL_PROBLEMS, order)}")
        if len(self.origin_bias):
            biased = self.origin_bias[self.origin_bias["biased"]].groupby("algo", sort=False)["orders"].max()
            named = ", ".join(f"{algo} (by {orders:.0f} orders of magnitude)" for algo, orders in biased.items())
            sentences.append(f"Clearly better with the optimum at the centre: {named or 'none'}.")
        if infeasible := Counter(repeat.algo for repeat in self.repeats if repeat.result.infeasibility):
            named = ", ".join(f"{count} of {algo}" for algo, count in infeasible.items())
            sentences.append(f"Some studies found no feasible trial, and rank last: {named}.")
        counts = self.table.groupby("problem")["evaluations"]
        if counts.nunique().max() > 1:
            sentences.append(
                f"The evaluations are unequal ({counts.min().min()} to {counts.max().max()}), "
                "which favours the optimizers that got more."
            )
        return " ".join(sentences)

    def summary(self) -> JsonObject:
        tables = {name: json_rows(getattr(self, name)) for name in ("table", "tests", "origin_bias", "runs")}
        friedman = None if self._across is None else self._across[0]
        return {"seed": self.seed, "verdict": self.verdict, "friedman_p": friedman, **tables}

    def _losses(self, problem: str) -> dict[str, list[float]]:
        return {algo: [_loss(result) for result in results] for algo, results in self.results(problem).items()}

    @functools.cached_property
    def _across(self) -> tuple[float, pd.DataFrame, list[str]] | None:
        problems = [problem for problem in self.problems if not problem.endswith(CENTRED)]
        rows = [{algo: np.median(losses) for algo, losses in self._losses(problem).items()} for problem in problems]
        medians = pd.DataFrame(rows).dropna(axis=1)
        if min(medians.shape) < 2:
            return None
        return *across_problems(medians), list(medians.rank(axis=1).mean().sort_values(kind="stable").index)

    def _about(self, problem: str) -> str:
        rows = self.table[self.table["problem"] == problem]
        few = " Fewer than five repeats can seldom show one." if rows["repeats"].min() < 5 else ""
        lead = self._lead(problem, list(rows["algo"]))
        return f"On {problem}: {lead}{few if lead.startswith('no clear') else ''}"

    def _lead(self, problem: str, order: list[str]) -> str:
        clear = self.tests[(self.tests["problem"] == problem) & self.tests["significant"]]
        if clear.empty:
            return "no clear difference between the optimizers."
        leader = order[0]
        beaten, level = split_by_leader(order, zip(clear["better"], clear["worse"], strict=True))
        if not level:
            return f"{leader} is clearly the best."
        behind = f", and is clearly better than {', '.join(beaten)}" if beaten else ""
        return f"{leader} ranks first{behind}. It shows no clear difference from {', '.join(level)}."


def _loss(result: Result) -> float:
    if result.has_several_objectives:
        return -result.hypervolume
    return result.settings.sign * result.best_value if result.has_best else math.inf


def _with_shared_references(repeats: Sequence[Repeat]) -> list[Repeat]:
    """Hypervolumes compare only from one point. For each problem, it lies beyond the fronts of all its studies."""
    shared = list(repeats)
    for problem in dict.fromkeys(repeat.problem for repeat in repeats if repeat.result.has_several_objectives):
        own = {index: repeat for index, repeat in enumerate(repeats) if repeat.problem == problem}
        fronts = [record for repeat in own.values() for record in repeat.result.pareto_trials]
        if fronts:
            reference = reference_beyond(fronts, repeats[min(own)].result.settings.signs)
            for index, repeat in own.items():
                shared[index] = replace(repeat, result=repeat.result.with_reference(reference))
    return shared
