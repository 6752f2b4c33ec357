"""One finished study of a comparison."""

import math
from dataclasses import dataclass

from hydrotune.studies.result import Result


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
