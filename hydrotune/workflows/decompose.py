"""Decomposing a whole record, to look at it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn
from hydrotune._support.parts import build
from hydrotune._support.tables import csv_text
from hydrotune.decomposition.entropy import component_names, describe_components
from hydrotune.decomposition.methods import DECOMPOSERS, Decomposer
from hydrotune.errors import InputError
from hydrotune.forecasting.climatology import fill, fit_filler
from hydrotune.forecasting.pipeline import Inputs, Pipeline
from hydrotune.forecasting.protocols import WHOLE_SERIES
from hydrotune.forecasting.screening import Screening
from hydrotune.forecasting.task import ForecastTask
from hydrotune.forecasting.transforms import Standard
from hydrotune.objectives.entropy import DecompositionEntropy
from hydrotune.runs.single_files import SingleFile, write_single_files
from hydrotune.series import Record
from hydrotune.studies.problem import Problem
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.running import run_study
from hydrotune.studies.storage.location import StudyLocation
from hydrotune.workers.execution import Execution

NOT_CAUSAL = (
    "Every value of a component depends on the whole record, so forecasts made from these would see the future."
)
_COMPONENTS_HEADER = re.compile(rb"date,flow,(mode_\d+,)*residual,protocol\r?\n")
#: A folder's name may hold a dot, but these ask for a file.
_OTHER_FORMATS = (
    ".json .nc .parquet .xlsx .xls .tsv .txt .dat .npy .npz .mat .gz .zip .png .svg .pdf .jpg .html".split()
)


@dataclass(frozen=True, kw_only=True)
class DecomposedRecord:
    record: Record
    decomposer: Decomposer
    components: Array
    #: What each component is like.
    rows: list[dict[str, object]]

    @property
    def params(self) -> dict[str, object]:
        return {name: value for name, value in self.decomposer.options().items() if name != "window"}

    def summary(self) -> dict[str, object]:
        return {
            "method": self.decomposer.name,
            "params": self.params,
            "protocol": WHOLE_SERIES,
            "data": self.record.summary(),
            "components": self.rows,
        }


def decompose_record(
    record: Record, method: str, settings: Mapping[str, object], search: StudyRequest | None
) -> DecomposedRecord:
    """With a `search`, the parameters that `settings` leaves open are tuned."""
    kind = DECOMPOSERS.get(method.replace("_", "-"))
    given = {name.removeprefix("decomposition."): value for name, value in settings.items()}
    defaults = {"window": max(len(record), 4), **kind.whole_record_defaults(record.spacing.per_year)}
    decomposer = build(kind, defaults | given, kind.name)
    if search is not None:
        decomposer = _tuned(decomposer, record, given, search)
    seasons = record.seasons_at(np.arange(len(record)))
    flows = fill(fit_filler(record.values, seasons), record.values, seasons)
    if record.count < len(record):
        warn(f"{len(record) - record.count} missing flows were filled from the past. Their `flow` is left empty.")
    components = decomposer.split(flows).components
    rows = describe_components(components, component_names(len(components)))
    return DecomposedRecord(record=record, decomposer=decomposer, components=components, rows=rows)


def _tuned(decomposer: Decomposer, record: Record, given: Mapping[str, object], search: StudyRequest) -> Decomposer:
    space = {f"decomposition.{name}": table for name, table in decomposer.ranges.items() if name not in given}
    if not space:
        raise InputError(f"{decomposer.name} has no parameter left to tune.")
    pipeline = Pipeline(transform=Standard(), decomposition=decomposer, inputs=Inputs(lags=1))
    task = ForecastTask(record=record, screening=Screening(sets_aside_suspects=False, follows_break=False))
    objective = DecompositionEntropy(task, pipeline, space)
    result = run_study(Problem.of(objective), search, StudyLocation(), Execution())
    return objective.pipeline_at(result.best_config).decomposition


def components_file(out: Path) -> Path:
    """`out` is a folder, or the name of the main CSV file."""
    suffix = out.suffix.lower()
    if suffix in _OTHER_FORMATS and not out.is_dir():
        warn(
            f"Components cannot be written as {suffix}, so {out} becomes a folder. A name that ends in .csv is a file."
        )
    return out if suffix == ".csv" else out / "components.csv"


def write_components(decomposed: DecomposedRecord, main: Path) -> list[Path]:
    """The table and the figures go beside `main`, the CSV file of the components."""
    from hydrotune.reports.figures.rendering import figure_file
    from hydrotune.reports.figures.series import components_figure, flow_label
    from hydrotune.reports.figures.style import styled

    record, components, rows = decomposed.record, decomposed.components, decomposed.rows
    table = main.with_name(f"{main.stem}-table.csv")
    columns = {row["component"]: component for row, component in zip(rows, components, strict=True)}
    values = pd.DataFrame({"date": record.dates, "flow": record.values, **columns, "protocol": WHOLE_SERIES})
    files = [
        SingleFile(main, csv_text(values), lambda old: bool(_COMPONENTS_HEADER.match(old))),
        SingleFile(table, csv_text(pd.DataFrame(rows)), lambda old: old.splitlines()[0] == ",".join(rows[0]).encode()),
    ]
    with styled():
        figure = components_figure(record.dates, components, rows, flow_label(record), record.step)
        files += [figure_file(figure, main.with_suffix(suffix)) for suffix in (".png", ".svg")]
    return write_single_files(files, record.paths)
