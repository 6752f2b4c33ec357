"""`forecast`: with a saved model, or with each of a run of several gauges."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

import pandas as pd

from hydrotune._support.checks import failure_reason, warn_ignored
from hydrotune._support.files import JsonObject, PathLike
from hydrotune.errors import HydrotuneError
from hydrotune.forecasting.intervals.base import Numbers
from hydrotune.forecasting.intervals.tables import Span
from hydrotune.models.files import find_model
from hydrotune.models.forecast import Forecast
from hydrotune.models.forecast_files import Export, ForecastFile
from hydrotune.models.model import issuer_of, load_model
from hydrotune.models.predictor import ForecastOptions
from hydrotune.readers.gauges import GaugeData, GaugeSource
from hydrotune.runs import names
from hydrotune.runs.contents import document_with
from hydrotune.series.record import Record
from hydrotune.workers.execution import Execution
from hydrotune.workers.map_jobs import map_jobs
from hydrotune.workers.serialization import WorkerLost


@dataclass(frozen=True, eq=False, kw_only=True)
class GaugeForecasts:
    """The outcome of `forecast` on a run of several gauges."""

    forecasts: Mapping[str, Forecast]
    #: Why each of the other gauges failed.
    failures: Mapping[str, str]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each gauge and lead, as in the CSV file."""
        return self._export.table()

    def summary(self) -> JsonObject:
        return self._export.document()

    @property
    def _export(self) -> Export:
        return Export(list(self.forecasts.values()), is_run=True, failures=self.failures)


R = TypeVar("R")


@dataclass(frozen=True, kw_only=True)
class GaugeModel:
    """A saved model, and where its newer data are."""

    #: Empty for a model that stands alone.
    name: str
    folder: Path
    data: object
    #: Options of `read_series`.
    reading: Mapping[str, object]

    def source(self, history: Record) -> GaugeSource:
        if isinstance(self.data, GaugeData):
            return self.data.of(self.name, history)
        return GaugeSource(self.data, self.reading)


def forecast(
    model: PathLike,
    data: object = None,
    *,
    levels: Numbers = None,
    exceed: Numbers = None,
    below: Numbers = None,
    total: Span | None = None,
    traces: int | None = None,
    seed: int = 0,
    as_of: object = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    **reading: object,
) -> Forecast | GaugeForecasts:
    """Forecast with a saved model, or with each of a run of several gauges. A bad gauge fails alone. Nothing is stored.

    Args:
        model: A model's folder, the run's folder that holds it, or the folder of a run of several gauges.
        data: Newer observations. For several gauges: a file or table with a column or rows for each, a folder with a
            file for each, or a dict by gauge.
        levels, exceed, below, total, traces, seed, as_of, out: As for `Model.forecast`.
        jobs: The worker processes that several gauges are spread over. -1 is every core.
        reading: Options of `read_series`.
    """
    options = ForecastOptions(
        levels=levels, exceed=exceed, below=below, total=total, traces=traces, seed=seed, as_of=as_of
    )
    file = None if out is None else ForecastFile(Path(out))
    gauges = gauge_models(Path(model), data, reading)
    if not gauges:
        single = _forecast_of(GaugeModel(name="", folder=Path(model), data=data, reading=reading), options)
        if file is not None:
            file.write(Export([single]))
        return single
    forecasts, failures = for_each(gauges, partial(_forecast_of, options=options), jobs)
    outcome = GaugeForecasts(forecasts=forecasts, failures=failures)
    if file is not None and forecasts:
        file.write(outcome._export)
    return outcome


def _forecast_of(gauge: GaugeModel, options: ForecastOptions) -> Forecast:
    model = load_model(gauge.folder)
    source = gauge.source(model.history)
    issued = issuer_of(model).forecast(source.data, options, source.options)
    return replace(issued, gauge=gauge.name or issued.gauge)


# FOLD The models of a run of several gauges, and doing one thing with each on the workers.
def gauge_models(run: Path, data: object, reading: Mapping[str, object]) -> list[GaugeModel]:
    """Empty unless `run` is a folder of gauges' folders. One whose model is lost or damaged is among them."""
    folders = {} if find_model(run) or not run.is_dir() else _gauge_folders(run)
    if folders and data is not None:
        data = _shared_data(data, reading, list(folders.values()))
    elif folders:
        warn_ignored({**reading, "outlooks": None}, "without data")
        reading = {"outlooks": reading.get("outlooks")}
    return [GaugeModel(name=name, folder=folder, data=data, reading=reading) for name, folder in folders.items()]


def for_each(
    gauges: Sequence[GaugeModel], work: Callable[[GaugeModel], R], jobs: int | None
) -> tuple[dict[str, R], dict[str, str]]:
    """By gauge: the results, and why each of the others failed."""
    outcomes = map_jobs([_GaugeJob(gauge, work) for gauge in gauges], Execution(jobs=jobs).off_gpus(), title="gauges")
    results, failures = {}, {}
    for gauge, outcome in zip(gauges, outcomes, strict=True):
        if isinstance(outcome, _Failure | WorkerLost):
            failures[gauge.name] = outcome.reason
        else:
            results[gauge.name] = outcome
    return results, failures


@dataclass(frozen=True)
class _Failure:
    reason: str


@dataclass(frozen=True)
class _GaugeJob(Generic[R]):
    gauge: GaugeModel
    work: Callable[[GaugeModel], R]

    @property
    def label(self) -> str:
        return self.gauge.name

    def run(self, execution: Execution) -> R | _Failure:
        try:
            return self.work(self.gauge)
        except Exception as error:
            return _Failure(failure_reason(error))


def _gauge_folders(run: Path) -> dict[str, Path]:
    """Those that the run's summary lists, and then any that were added beside them, under their folders' names."""
    summary = document_with(run / names.SUMMARY, "gauges") or {"gauges": []}
    listed = {row["folder"]: str(row["gauge"]) for row in summary["gauges"] if row.get("folder")}
    present = [path.name for path in sorted(run.iterdir()) if not path.name.startswith(".") and find_model(path)]
    folders = [*(name for name in listed if (run / name).is_dir()), *(name for name in present if name not in listed)]
    return {listed.get(name, name): find_model(run / name) or run / name for name in folders}


def _shared_data(source: object, reading: Mapping[str, object], folders: Sequence[Path]) -> GaugeData:
    documents = [document_with(folder / names.MODEL_FILE, "history") for folder in folders]
    histories = [document["history"] for document in documents if document is not None]
    columns = Counter(str(history.get("column")) for history in histories if isinstance(history, dict))
    data = GaugeData(source, reading, {column for column, count in columns.items() if count > 1})
    history = next(filter(None, map(_history_of, folders)), None)
    if history is not None:
        data.parse_ahead(history)
    return data


def _history_of(folder: Path) -> Record | None:
    with suppress(HydrotuneError):  # that gauge will fail by itself
        return load_model(folder).history
    return None
