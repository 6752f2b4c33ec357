"""What `evaluate` returns."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from hydrotune._support.files import JsonObject
from hydrotune._support.tables import json_rows
from hydrotune.workflows.tune.run import Run


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    #: A row for each forecaster and lead, with means over any repeats.
    scores: pd.DataFrame
    #: Diebold-Mariano tests of every pair at each lead, with Holm's correction.
    tests: pd.DataFrame
    #: With ablations: the four interval methods on each recipe's errors, one step ahead.
    intervals: pd.DataFrame
    #: Every forecaster's forecasts, from the first repeat.
    predictions: pd.DataFrame
    verdict: str
    warning: str
    runs: Mapping[str, list[Run]]
    #: Where a variant changes the optimizer: what each forecaster's stages spent and found, beside its test NSE.
    searches: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        table = self.scores[["forecaster", "lead", "nse", "rmse"]].to_string(index=False)
        return f"{table}\n{self.warning} {self.verdict}"

    def _repr_html_(self) -> str:
        table = self.scores.to_html(index=False, na_rep="", float_format="{:.4g}".format)
        return f"<p>{html.escape(f'{self.warning} {self.verdict}')}</p>{table}"

    def summary(self) -> JsonObject:
        tables = {name: json_rows(getattr(self, name)) for name in ("scores", "tests", "intervals", "searches")}
        return {"warning": self.warning, "verdict": self.verdict, **tables}
