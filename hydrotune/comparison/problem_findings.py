"""What a comparison found on one problem."""

import functools
import math
import statistics
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune.comparison.optimum import known_optimum
from hydrotune.comparison.repeat import Repeat
from hydrotune.comparison.significance import within_problem
from hydrotune.studies.result import records_of

#: Marks the twin of a problem whose optimum is at the centre.
CENTRED = " (centred)"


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
                "evaluations": [len(records_of(repeat.result)) for repeat in self.repeats],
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
