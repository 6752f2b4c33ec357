"""Reading a user's own forecasts."""

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.errors import InputError
from hydrotune.forecasting.task import ForecastTask
from hydrotune.readers import read_series
from hydrotune.series import Record
from hydrotune.series.record import flows_on

_FORECAST_NAMES = ("forecast", "prediction", "predicted", "pred", "yhat", "simulated", "sim")


def read_predictions(source: object, task: ForecastTask) -> Array:
    """Those of the test period, by the date that they are for: (origins, lead), with NaN where there is none."""
    record = task.tested
    columns = []
    for lead in range(1, task.lead + 1):
        given = _read_lead(source, lead)
        if given.spacing != record.spacing:
            raise InputError(f"The predictions in {given.source} are {given.step}, but the record is {record.step}.")
        dates = record.dates_at(task.test_origins + lead)
        columns.append(flows_on(given, dates))
    return np.column_stack(columns)


def _read_lead(source: object, lead: int) -> Record:
    """With a lead column if it has one, and with its forecast column by any usual name, or else its only one."""
    filters = [{"lead": lead}, None] if lead == 1 else [{"lead": lead}]
    for where in filters:
        for column in (*_FORECAST_NAMES, None):
            try:
                return read_series(source, column=column, where=where)
            except InputError as error:
                problem = error
    raise InputError(
        f"Cannot read the predictions for lead {lead}, which need the columns date, forecast and, "
        f"for several leads, lead. {problem}"
    )
