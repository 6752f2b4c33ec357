"""The repeated studies of one problem, and what they show: their errors, statistics and tests."""

import functools
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array
from hydrotune.comparison.significance import within_problem
from hydrotune.studies.results.result import Result, summary_of

#: A suite may state its optimum to fewer digits than a search finds.
_ROUNDING = 1e-6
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

    @property
    def final_value(self) -> float:
        """The best value, or the hypervolume. Without a completed, feasible trial, the worst infinity."""
        if self.result.has_several_objectives:
            return self.result.hypervolume
        return self.result.best_value if self.result.has_best else self.result.settings.sign * math.inf


@dataclass(frozen=True)
class Optimum:
    value: float
    #: Multiplies values into losses.
    sign: int
    #: A smaller error counts as 0, so that rounding decides no test.
    precision: float = 0.0

    def errors(self, values: ArrayLike) -> Array:
        errors = self.sign * (np.asarray(values, dtype=float) - self.value)
        return np.where(errors < self.precision, 0.0, errors)


def known_optimum(results: Sequence[Result]) -> Optimum | None:
    """That of these studies of one problem. None also if one has beaten it, as a search in the other direction does."""
    info = results[0].settings.value_info
    if "optimum" not in info or results[0].has_several_objectives:
        return None
    optimum = Optimum(info["optimum"], results[0].settings.sign, info.get("precision", 0.0))
    gaps = [optimum.sign * (result.best_value - optimum.value) for result in results if result.has_best]
    return optimum if min(gaps, default=0) > -_ROUNDING else None


class ProblemFindings:
    def __init__(self, repeats: Sequence[Repeat]) -> None:
        self.label = repeats[0].problem
        self.repeats = repeats
        self.sign = repeats[0].result.settings.sign
        self.optimum = known_optimum([repeat.result for repeat in repeats])
        self._values = np.array([repeat.final_value for repeat in repeats], dtype=float)
        #: What ranks and tests compare.
        self._losses = self.sign * self._values if self.optimum is None else self.optimum.errors(self._values)

    @functools.cached_property
    def losses(self) -> dict[str, list[float]]:
        """By optimizer. They are errors if the optimum is known."""
        found: dict[str, list[float]] = {}
        for repeat, loss in zip(self.repeats, self._losses.tolist(), strict=True):
            found.setdefault(repeat.algo, []).append(loss)
        return found

    @functools.cached_property
    def median_losses(self) -> dict[str, float]:
        return {algo: statistics.median(losses) for algo, losses in self.losses.items()}

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        return self._statistics(self.sign * self._values, self.sign)

    @functools.cached_property
    def shown_table(self) -> pd.DataFrame:
        """Of the errors if the optimum is known, since values near it agree in all the digits that are printed."""
        return self.table if self.optimum is None else self._statistics(self._losses, 1)

    @functools.cached_property
    def tests(self) -> pd.DataFrame:
        return within_problem(self.losses)

    def _statistics(self, losses: Array, sign: int) -> pd.DataFrame:
        """A row for each optimizer, best mean rank first. `sign` turns the losses back into values."""
        # All studies are ranked together, then scaled so that ranks run from about 1 to the number of optimizers.
        ranks = 0.5 + (pd.Series(self._losses).rank() - 0.5) * len(self.losses) / len(self.repeats)
        studies = pd.DataFrame(
            {
                "algo": [repeat.algo for repeat in self.repeats],
                "evaluations": [summary_of(repeat.result).length for repeat in self.repeats],
                "seconds": [repeat.seconds for repeat in self.repeats],
                "batch": [repeat.result.settings.batch for repeat in self.repeats],
                "loss": losses,
                "value": sign * losses,
                "rank": ranks,
            }
        )
        groups = studies.groupby("algo", sort=False)
        table = pd.DataFrame(
            {
                "evaluations": groups["evaluations"].max(),
                "repeats": groups.size(),
                "best": sign * groups["loss"].min(),
                "median": groups["value"].median(),
                "spread": groups["loss"].quantile(0.75) - groups["loss"].quantile(0.25),
                "mean_rank": groups["rank"].mean(),
                "seconds": groups["seconds"].median(),
                "mean": groups["value"].mean(),
                "std": groups["loss"].agg(_standard_deviation),
                "worst": sign * groups["loss"].max(),
                "batch": groups["batch"].max(),
            }
        )
        table = table.sort_values("mean_rank", kind="stable").reset_index()
        table.insert(0, "problem", self.label)
        return table


def _standard_deviation(losses: pd.Series) -> float:
    """In exact arithmetic, since the square of an error such as 1e-200 would be 0."""
    if len(losses) < 2 or not np.isfinite(losses).all():
        return math.nan
    return statistics.stdev(losses.tolist())
