"""The parts of a report on a model's next forecast, and on how those that it has issued have scored."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from hydrotune._support.files import JsonObject
from hydrotune._support.tables import json_rows
from hydrotune._support.text import counted, number, quantity
from hydrotune.forecasting.drift import Drift
from hydrotune.reports.columns import SETTLED_SCORE_COLUMNS, forecast_columns
from hydrotune.reports.figures import forecasts
from hydrotune.reports.figures.series import flow_label
from hydrotune.reports.figures.style import styled
from hydrotune.reports.pages.page import Page
from hydrotune.reports.pages.probabilities import add_total
from hydrotune.runs.folder import OutputFolder
from hydrotune.series import Record

_MOST_ROWS = 12
_MOST_DRAWN = 366


@dataclass(frozen=True, kw_only=True)
class NextSteps:
    #: The record that the forecast starts from.
    record: Record
    #: Rows of its table, and of its total's.
    forecast: list[JsonObject]
    total: list[JsonObject]
    notes: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class Service:
    """A model as `update` has left it."""

    next_steps: NextSteps
    #: The issued forecasts whose flows have come, and their scores by lead.
    settled: pd.DataFrame
    scores: pd.DataFrame
    drift: Drift
    #: The date of each row that is held back, and the reason.
    held: list[JsonObject]


def write_model_report(output: OutputFolder, service: Service) -> Path:
    """For a model that is kept without its run."""
    steps = service.next_steps
    page = Page(title_of(steps.record), [forecast_sentence(steps), *service_sentences(service)], unit=steps.record.unit)
    with styled():
        add_next_steps(page, steps)
        add_service(page, service)
    return page.write(output)


def title_of(record: Record) -> str:
    return f"Forecast of {record.column} in {record.source}"


def forecast_sentence(steps: NextSteps) -> str:
    row, record = steps.forecast[0], steps.record
    when = pd.Timestamp(row["date"]).strftime("%B %Y") if record.spacing.months else row["date"]
    flow = quantity(row["forecast"], record.unit or "in the file's unit")
    span = f"{number(row['lower_90'])} and {quantity(row['upper_90'], record.unit)}"
    dry = f" The chance of no flow is {row['p_no_flow']:.0%}." if "p_no_flow" in row else ""
    return f"The forecast for {when} is {flow}, with a 90% chance of lying between {span}.{dry}"


def service_sentences(service: Service) -> list[str]:
    record = service.next_steps.record
    sentences = [f"The model has data up to {record.label(len(record) - 1)}. {service.drift.finding}".strip()]
    if service.held:
        sentences.append(f"Updates have held back {counted(len(service.held), 'row')} as beyond belief; see below.")
    return sentences


def add_next_steps(page: Page, steps: NextSteps) -> None:
    page.heading("The next steps")
    page.table(steps.forecast, forecast_columns(steps.forecast[0]))
    for caveat in steps.notes:
        page.text(caveat)
    fan = partial(forecasts.plot_fan, pd.DataFrame(steps.forecast), steps.record, label=flow_label(steps.record))
    page.plots("fan", "The latest flows, and the forecast with its intervals.", fan)
    add_total(page, steps.total)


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
    page.table(
        json_rows(service.scores), SETTLED_SCORE_COLUMNS, "Every forecast whose flow has come, as it was issued."
    )
    one_ahead = forecasts.at_lead(service.settled).tail(_MOST_DRAWN)
    if len(one_ahead) > 1:
        hydrograph = partial(forecasts.plot_hydrograph, one_ahead, label=flow_label(service.next_steps.record))
        page.plots("issued", "The forecasts issued one step ahead, and the flows that followed.", hydrograph)
    if latest := json_rows(one_ahead.tail(_MOST_ROWS)):
        page.table(latest, forecast_columns(latest[0]), "The latest of those one step ahead.")
