"""The parts of a report on a model that has been updated, and on how its issued forecasts have scored."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from hydrotune._support.files import JsonObject
from hydrotune._support.tables import json_rows
from hydrotune._support.text import counted
from hydrotune.forecasting.drift import Drift
from hydrotune.reports.columns import SETTLED_SCORE_COLUMNS, forecast_columns
from hydrotune.reports.figures import forecasts
from hydrotune.reports.figures.layouts import Row
from hydrotune.reports.figures.rendering import Title
from hydrotune.reports.figures.series import flow_label
from hydrotune.reports.pages.blocks import Chart
from hydrotune.reports.pages.next_forecast import NextForecast, add_next_forecast, forecast_sentences
from hydrotune.reports.pages.page import Page
from hydrotune.runs.folder import OutputFolder
from hydrotune.series import Record

_MOST_ROWS = 12
_MOST_DRAWN = 366


@dataclass(frozen=True, kw_only=True)
class Service:
    """A model as `update` has left it."""

    upcoming: NextForecast
    #: The issued forecasts whose flows have come, and their scores by lead.
    settled: pd.DataFrame
    scores: pd.DataFrame
    drift: Drift
    #: The date of each row that is held back, and the reason.
    held: list[JsonObject]


def write_model_report(output: OutputFolder, service: Service) -> Path:
    """For a model that is kept without its run."""
    record = service.upcoming.record
    forecast = forecast_sentences(service.upcoming)
    page = Page(title_of(record), service_sentences(service), forecast=forecast, unit=record.unit, step=record.step)
    add_next_forecast(page, service.upcoming)
    add_service(page, service)
    return page.write(output)


def title_of(record: Record) -> str:
    return f"Forecast of {record.column} in {record.source}"


def service_sentences(service: Service) -> list[str]:
    record = service.upcoming.record
    sentences = [f"The model has data up to {record.label(len(record) - 1)}. {service.drift.finding}".strip()]
    if service.held:
        sentences.append(f"Updates have held back {counted(len(service.held), 'row')} as beyond belief; see below.")
    return sentences


def add_service(page: Page, service: Service) -> None:
    page.heading("How the issued forecasts have scored")
    if service.settled.empty:
        page.text("No flow has come yet for any of them.")
    else:
        _add_settled(page, service)
    if service.held:
        caption = "Held back until corrected data come, or update runs with --force."
        page.table(service.held, {"date": "date", "reason": "why it was not stored"}, caption)


def _add_settled(page: Page, service: Service) -> None:
    caption = "Every forecast whose flow has come, as it was issued."
    page.table(json_rows(service.scores), SETTLED_SCORE_COLUMNS, caption)
    one_ahead = forecasts.at_lead(service.settled).tail(_MOST_DRAWN)
    with page.folded("The issued forecasts, one by one"):
        if len(one_ahead) > 1:
            layout = Row([partial(forecasts.plot_hydrograph, one_ahead, label=flow_label(service.upcoming.record))])
            title = Title(f"The forecasts issued {page.ahead}")
            caption = f"The forecasts issued {page.ahead}, and the flows that followed."
            page.figure(Chart(name="issued", layout=layout, title=title, caption=caption, numbers=lambda: one_ahead))
        if latest := json_rows(one_ahead.tail(_MOST_ROWS)):
            page.table(latest, forecast_columns(latest[0]), f"The latest of those {page.ahead}.")
