"""`forecast`: with a saved model, or with each of a run of several gauges."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar, Unpack

from hydrotune._support.checks import warn_ignored
from hydrotune._support.files import PathLike
from hydrotune.errors import HydrotuneError
from hydrotune.models.files import find_model, model_folder
from hydrotune.models.forecast import Forecast, GaugeForecasts
from hydrotune.models.forecast_files import forecast_writer
from hydrotune.models.model import load_model, predictor_of
from hydrotune.options import ForecastKeywords, IssueKeywords, ReadKeywords, declared, only
from hydrotune.readers.gauges import GaugeData, GaugeSource
from hydrotune.runs import names
from hydrotune.runs.contents import document_with
from hydrotune.series.record import Record
from hydrotune.workers.execution import Execution
from hydrotune.workers.map_jobs import map_each_alone

R = TypeVar("R")
G = TypeVar("G")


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


@declared
def forecast(model: PathLike, data: object = None, **keywords: Unpack[ForecastKeywords]) -> Forecast | GaugeForecasts:
    """Forecast with a saved model, or with each of a run of several gauges. A bad gauge fails alone. Nothing is stored.

    For several gauges the result has `forecasts` and `failures` by gauge, and all the rows in `table`.

    Args:
        model: A model's folder, the run's folder that holds it, or the folder of a run of several gauges.
        data: Newer observations. For several gauges: a file or table with a column or rows for each, a folder with a
            file for each, or a dict by gauge.
    """
    write = forecast_writer(keywords["out"])
    gauges = gauge_models(Path(model), data, only(ReadKeywords, keywords))
    outcome = for_each(gauges, partial(_forecast_of, options=keywords), keywords["jobs"], together=GaugeForecasts)
    write(outcome)
    return outcome


def _forecast_of(gauge: GaugeModel, options: IssueKeywords) -> Forecast:
    model = load_model(gauge.folder)
    source = gauge.source(model.history)
    issued = predictor_of(model).forecast(source.data, options, source.options)
    return replace(issued, gauge=gauge.name or issued.gauge)


def gauge_models(run: Path, data: object, reading: Mapping[str, object]) -> list[GaugeModel]:
    """A model alone, or those in a folder of gauges' folders. One whose model is lost or damaged is among them."""
    folders = {} if find_model(run) or not run.is_dir() else _gauge_folders(run)
    if not folders:
        folders = {"": model_folder(run)}
    elif data is not None:
        data = _shared_data(data, reading, list(folders.values()))
    else:
        warn_ignored({**reading, "outlooks": None}, "without data")
        reading = {"outlooks": reading.get("outlooks")}
    return [GaugeModel(name=name, folder=folder, data=data, reading=reading) for name, folder in folders.items()]


def for_each(
    gauges: Sequence[GaugeModel],
    work: Callable[[GaugeModel], R],
    jobs: int | None,
    *,
    together: Callable[[dict[str, R], dict[str, str]], G],
) -> R | G:
    """The result of a model that stands alone. Otherwise `together` gets them by gauge, and why each of the others failed."""
    if [gauge.name for gauge in gauges] == [""]:
        return work(gauges[0])
    by_name = {gauge.name: lambda _, gauge=gauge: work(gauge) for gauge in gauges}
    return together(*map_each_alone(by_name, Execution(jobs=jobs).off_gpus(), title="gauges"))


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
