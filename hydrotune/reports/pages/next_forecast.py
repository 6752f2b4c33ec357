"""The parts of a report on a model's next forecast, what moved it, and how its issued forecasts have scored."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from hydrotune._support.files import JsonObject
from hydrotune._support.tables import json_rows
from hydrotune._support.text import counted, duration, joined_with_and, with_plain_dates
from hydrotune.forecasting.climatology import usual_flows
from hydrotune.forecasting.drift import Drift
from hydrotune.forecasting.intervals.tables import CLIMATOLOGY
from hydrotune.forecasting.screening import about_missing_drivers, missing_since, position_of
from hydrotune.reports.figures.forecasts import at_lead, fan_table, plot_fan, plot_hydrograph, plot_reasons, plot_total
from hydrotune.reports.figures.rendering import Row
from hydrotune.reports.figures.series import flow_label
from hydrotune.reports.pages.page import Page
from hydrotune.reports.tables import (
    SETTLED_SCORE_COLUMNS,
    TOTAL_COLUMNS,
    Format,
    flow_format,
    forecast_columns,
    total_caption,
    total_span,
)
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.summary import Reason, RunSummary
from hydrotune.series import Record

_REASONS_CAPTION = (
    "An input's bar is how far the forecast moves when its real values take the place of normal ones. "
    "It shows how the model responds, which need not be how the river does."
)
_MOST_ROWS_UNFOLDED = 12
_MOST_ISSUED_ROWS = 12
_MOST_ISSUED_DRAWN = 366


@dataclass(frozen=True)
class NextForecast:
    #: The record that the forecast starts from.
    record: Record
    #: Rows of its table, and of its total's.
    rows: list[JsonObject]
    total: list[JsonObject]
    notes: Sequence[str]
    reasons: Sequence[Reason]
    #: The first date after a break. Earlier flows say nothing of what is normal now.
    regime_start: str

    @classmethod
    def of_run(cls, summary: RunSummary, record: Record) -> "NextForecast":
        return cls(
            record, summary.forecast, summary.total, summary.forecast_notes, summary.reasons, summary.regime_start
        )

    @cached_property
    def regime(self) -> Record:
        return self.record.since(position_of(self.record, self.regime_start))

    @cached_property
    def normals(self) -> list[float]:
        """For each row."""
        return usual_flows(self.regime, len(self.regime) + np.arange(len(self.rows))).tolist()

    def date_in_words(self, lead: int) -> str:
        date = with_plain_dates(self.record.label(len(self.record) - 1 + lead), self.record.step)
        is_several_months = self.record.spacing.months > 1 and not date.isdigit()
        return f"the {duration(self.record.step).removeprefix('one ')} from {date}" if is_several_months else date

    @cached_property
    def flow_text(self) -> Format:
        """Rounds a flow as the table does."""
        flows = [
            value for row in self.rows for key, value in row.items() if key.startswith(("forecast", "lower", "upper"))
        ]
        return flow_format([*flows, *self.normals])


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


def forecast_sentences(upcoming: NextForecast) -> list[str]:
    """The forecast, and then its own caveats. Empty if the run saved no model."""
    if not upcoming.rows:
        return []
    caveats = dict.fromkeys([*upcoming.notes, *about_missing_drivers(upcoming.record)])
    return [f"{_headline(upcoming)} {_about_weather(upcoming)}".rstrip(), *caveats]


def _about_weather(upcoming: NextForecast) -> str:
    if "weather" not in upcoming.rows[0]:
        return ""
    lacking = [row["lead"] for row in upcoming.rows if row["weather"] == CLIMATOLOGY]
    if not lacking:
        return "It rests on the coming weather that was given."
    return f"It lacks coming weather{'' if lacking[0] == 1 else f' from {upcoming.date_in_words(lacking[0])} on'}."


def _headline(upcoming: NextForecast) -> str:
    row, unit, text = upcoming.rows[0], upcoming.record.unit, upcoming.flow_text
    flow = f"{text(row['forecast'])} {unit}" if unit else f"{text(row['forecast'])} in the file's unit"
    span = f"{text(row['lower_90'])} and {text(row['upper_90'])} {unit}".rstrip()
    dry = f" The chance of no flow is {row['p_no_flow']:.0%}." if "p_no_flow" in row else ""
    return (
        f"The forecast for {upcoming.date_in_words(1)} is {flow}, {_against_normal(upcoming)}. "
        f"There is a 90% chance that the flow lies between {span}.{dry}"
    )


def _against_normal(upcoming: NextForecast) -> str:
    forecast, normal = upcoming.rows[0]["forecast"], upcoming.normals[0]
    name = _name_of_normal(upcoming)
    if normal <= 0:
        return f"where {name} is {upcoming.flow_text(normal)}"
    ratio = forecast / normal
    if ratio >= 2:
        relation = f"{ratio:.1f} times"
    elif round(100 * ratio) == 100:
        relation = "about the same as"
    else:
        relation = f"{abs(ratio - 1):.0%} {'above' if ratio > 1 else 'below'}"
    return f"{relation} {name} of {upcoming.flow_text(normal)}"


def _name_of_normal(upcoming: NextForecast) -> str:
    date, months = pd.Timestamp(upcoming.rows[0]["date"]), upcoming.record.spacing.months
    if months == 1:
        return f"the {date:%B} median"
    if months:
        return "the median" if months >= 12 else "the season's median"
    return f"the {('early', 'mid', 'late', 'late')[(date.day - 1) // 10]}-{date:%B} median"


def add_fan(page: Page, upcoming: NextForecast) -> None:
    table, regime = pd.DataFrame(upcoming.rows), upcoming.regime
    caption = (
        "The latest flows, and the forecast with its intervals. "
        f"The normal is the median for the time of year, over the record from {regime.label(0)}."
    )
    layout = Row(partial(plot_fan, table, regime, label=flow_label(regime)), height=2.9)
    page.figure("fan", layout, caption, partial(fan_table, table, regime))


def add_next_forecast(page: Page, upcoming: NextForecast) -> None:
    page.heading("The forecast")
    add_fan(page, upcoming)
    rows = [
        row | {"normal": normal, "percent_of_normal": 100 * row["forecast"] / normal if normal > 0 else None}
        for row, normal in zip(upcoming.rows, upcoming.normals, strict=True)
    ]
    with page.folded("The forecast as a table") if len(rows) > _MOST_ROWS_UNFOLDED else nullcontext():
        page.table(rows, forecast_columns(rows[0]))
    _add_total(page, upcoming.total)
    _add_reasons(page, upcoming)


def _add_total(page: Page, total: list[JsonObject]) -> None:
    if not total:
        return
    page.text(_total_in_words(total, page.step))
    with page.folded("The total, chance by chance"):
        page.table(total, TOTAL_COLUMNS, f"{total_caption(total[0], page.step)}.")
        table, caption = pd.DataFrame(total), "The volume that is exceeded with each chance."
        title = f"The total of {total_span(total[0], page.step)}"
        page.figure("total", Row(partial(plot_total, table), height=2.8), caption, table, title)
        page.text("The totals are sums of equally likely traces, which “hydrotune forecast --traces N” gives.")


def _total_in_words(total: list[JsonObject], step: str) -> str:
    by_chance = {row["exceeded"]: row for row in total}
    middle = by_chance[50]

    def text(volume: float) -> str:
        return f"{float(f'{volume:.3g}'):,.15g}"

    share = middle["percent_of_normal"]
    against = "" if share is None else f", or {share:.0f}% of the mean total for that time of year"
    return (
        f"Over {total_span(middle, step)}, the total ({middle['unit']}) is as likely to be above as below "
        f"{text(middle['volume'])}{against}. It exceeds {text(by_chance[90]['volume'])} with a chance of 90%. "
        "The normal of a total is the mean, and that of a single flow the median, so their percentages differ."
    )


def _add_reasons(page: Page, upcoming: NextForecast) -> None:
    if not upcoming.reasons:
        return
    page.heading("Why this forecast")
    last = upcoming.reasons[-1].lead
    page.text(_reasons_in_words(upcoming, 1))
    _add_waterfall(page, upcoming, 1, "reasons")
    if last > 1:
        with page.folded(f"The same for {upcoming.date_in_words(last)}"):
            page.text(_reasons_in_words(upcoming, last))
            _add_waterfall(page, upcoming, last, "reasons-at-last-lead")


def _reasons_in_words(upcoming: NextForecast, lead: int) -> str:
    median, season, *inputs, rest = (reason for reason in upcoming.reasons if reason.lead == lead)
    text, unit = upcoming.flow_text, upcoming.record.unit

    def effect(reason: Reason) -> str:
        is_missing = reason.kind == "driver" and reason.driver in missing_since(upcoming.record)
        if not float(text(reason.change)):
            return f"{reason.name} {'is missing' if is_missing else 'changes nothing'}"
        name = f"{reason.name}, whose latest values are missing," if is_missing else reason.name
        return f"{name} {'adds' if reason.change > 0 else 'takes off'} {text(abs(reason.change))}"

    normal = f"{text(median.change + season.change)} {unit}".rstrip()
    strongest = sorted(inputs, key=lambda reason: -abs(reason.change))
    return (
        f"The season puts the median for {upcoming.date_in_words(lead)} at {normal}, "
        f"against {text(median.change)} for the whole year. From there, {joined_with_and(list(map(effect, strongest)))}. "
        f"The rest, {text(rest.change)}, is what the model expects beyond the median even after a normal year, "
        "since it forecasts the mean and knows the earlier years."
    )


def _add_waterfall(page: Page, upcoming: NextForecast, lead: int, name: str) -> None:
    own = [reason for reason in upcoming.reasons if reason.lead == lead]
    plot = partial(plot_reasons, own, label=flow_label(upcoming.record), missing=missing_since(upcoming.record))
    layout, title = Row(plot, height=0.9 + 0.26 * len(own)), f"The forecast for {upcoming.date_in_words(lead)}"
    rows = [{"lead": reason.lead, "reason": reason.name, "change": reason.change} for reason in upcoming.reasons]
    page.figure(name, layout, _REASONS_CAPTION, pd.DataFrame(rows), title)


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
    one_ahead = at_lead(service.settled).tail(_MOST_ISSUED_DRAWN)
    with page.folded("The issued forecasts, one by one"):
        if len(one_ahead) > 1:
            layout = Row(partial(plot_hydrograph, one_ahead, label=flow_label(service.upcoming.record)))
            title = f"The forecasts issued {page.ahead}"
            page.figure("issued", layout, f"{title}, and the flows that followed.", one_ahead, title)
        if latest := json_rows(one_ahead.tail(_MOST_ISSUED_ROWS)):
            page.table(latest, forecast_columns(latest[0]), f"The latest of those {page.ahead}.")
