"""What `tune` returns, and the files it leaves."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hydrotune._files import json_text, write_whole
from hydrotune._tables import csv_text
from hydrotune.forecasting import Model
from hydrotune.studies import Result, run_folder


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run:
    """A tuned, scored model."""

    model: Model
    #: The values that were tuned or given, by name.
    params: dict[str, Any]
    #: A row for each forecaster and lead.
    scores: pd.DataFrame
    #: The forecasts of the test period.
    predictions: pd.DataFrame
    studies: Mapping[str, Result]
    #: The content of summary.json.
    summary: dict[str, Any]
    out: Path | None

    def __repr__(self) -> str:
        return f"Run({self.summary['recipe']}: {self.summary['verdict']})"

    @property
    def best_params(self) -> dict[str, Any]:
        """`params`, under the name that a study's result uses."""
        return self.params


def write_run(run: Run, folder: Path) -> None:
    run.model.save(folder / run_folder.MODEL)
    write_whole(folder / run_folder.PREDICTIONS, csv_text(run.predictions))
    write_whole(folder / run_folder.SUMMARY, json_text(run.summary))
