"""`forecast`: with a saved model, or with each of a run of several gauges."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from hydrotune._support.files import JsonObject, PathLike
from hydrotune.forecasting.intervals.base import Numbers
from hydrotune.forecasting.intervals.tables import Span
from hydrotune.models.exports.files import Export, ForecastFile
from hydrotune.models.exports.forecast import Forecast
from hydrotune.models.issued import ForecastOptions
from hydrotune.models.model import issuer_of, load_model
from hydrotune.workflows.gauge_models import GaugeModel, for_each, gauge_models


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
