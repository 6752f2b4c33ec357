"""What `tune` returns."""

import html
from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field
from pathlib import Path

import pandas as pd

from hydrotune._support.files import JsonObject
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.task import ForecastTask
from hydrotune.models.model import Model
from hydrotune.reports.columns import SCORE_COLUMNS
from hydrotune.runs.summary import RunSummary
from hydrotune.studies import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run:
    """A tuned, scored model."""

    #: None under the whole-series protocol, which cannot forecast.
    model: Model | None
    #: The values that were tuned or given, by name.
    params: JsonObject
    #: A row for each forecaster, period and lead.
    scores: pd.DataFrame
    #: The forecasts of the test period.
    predictions: pd.DataFrame
    studies: Mapping[str, Result]
    #: The content of summary.json.
    summary: JsonObject
    out: Path | None
    #: For each row of `predictions`, the chances of passing the thresholds.
    probabilities: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: A row for each threshold and lead, with the Brier score of those chances.
    risks: pd.DataFrame = field(default_factory=pd.DataFrame)
    # Unused, but a constructor never loses a keyword.
    _validation: InitVar[object] = None
    _tested: InitVar[object] = None
    _baselines: InitVar[object] = None

    def __repr__(self) -> str:
        summary = RunSummary.from_json(self.summary)
        return f"Run({summary.recipe}: {summary.finding})"

    def _repr_html_(self) -> str:
        finding = html.escape(RunSummary.from_json(self.summary).finding)
        table = self.scores[list(SCORE_COLUMNS)].rename(columns=SCORE_COLUMNS)
        return f"<p>{finding}</p>{table.to_html(index=False, na_rep='', float_format='{:.4g}'.format)}"

    @property
    def best_params(self) -> JsonObject:
        """`params`, under the name that a study's result uses."""
        return self.params


@dataclass(frozen=True, kw_only=True)
class TuneOutcome:
    """A run, with what the other workflows need of it."""

    run: Run
    summary: RunSummary
    #: The origins of both hindcasts are positions in its records.
    task: ForecastTask
    validation: Hindcast
    tested: Hindcast
