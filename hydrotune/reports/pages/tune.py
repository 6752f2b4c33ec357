"""The report of a `tune` run, drawn from the files in its folder."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.axes import Axes

from hydrotune._support.files import read_versioned_json
from hydrotune._support.tables import read_dated_csv
from hydrotune._support.text import quantity
from hydrotune._support.time_text import ahead
from hydrotune.forecasting.protocols import WHOLE_SERIES
from hydrotune.models.record_files import record_from_document
from hydrotune.reports.figures.layouts import Row
from hydrotune.reports.figures.series import flow_label, mark_oddities, plot_record, record_table
from hydrotune.reports.pages.blocks import Chart
from hydrotune.reports.pages.floods import add_floods, floods_sentence, without_likely_errors
from hydrotune.reports.pages.model_parts import add_model_parts, drawn_studies
from hydrotune.reports.pages.next_forecast import NextForecast, add_next_forecast, forecast_sentences
from hydrotune.reports.pages.page import QUICK_RUN, Page
from hydrotune.reports.pages.probabilities import add_probabilities
from hydrotune.reports.pages.provenance import add_files, add_provenance
from hydrotune.reports.pages.service import Service, add_service, service_sentences, title_of
from hydrotune.reports.pages.skill import add_skill
from hydrotune.reports.study_text import why_a_repeat_may_differ
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.summary import MODEL_NAME, RunSummary
from hydrotune.series import Record
from hydrotune.studies import Result

_AFTER_UPDATES = "That repeats the run and its first forecast, and not the updates since."


def write_tune_report(
    output: OutputFolder, studies: Mapping[str, Result] | None = None, service: Service | None = None
) -> Path:
    """`studies` saves reading those from storage again. With `service`, the forecast is the updated model's."""
    folder = output.path
    record, summary = read_record(folder), read_summary(folder)
    predictions = read_dated_csv(folder / names.PREDICTIONS)
    credible = without_likely_errors(predictions, summary)
    upcoming = next_forecast_of(summary, record) if service is None else service.upcoming
    answer = [
        f"{summary.verdict} {summary.outlook_note}".rstrip(),
        f"{floods_sentence(credible)} {_usual_error(summary)}".lstrip(),
        *summary.record_notes,
        QUICK_RUN if summary.quick else "",
    ]
    page = Page(
        title_of(record),
        answer,
        summary.warning,
        forecast=[*forecast_sentences(upcoming), *([] if service is None else service_sentences(service))],
        is_leaked=summary.protocol == WHOLE_SERIES,
        unit=record.unit,
        step=record.step,
    )
    if upcoming.rows:
        add_next_forecast(page, upcoming)
    if service is not None:
        add_service(page, service)
    add_skill(page, summary, predictions, read_dated_csv(folder / names.BASELINES), flow_label(record))
    chances = read_dated_csv(folder / names.PROBABILITIES) if summary.risks else None
    add_floods(page, credible, chances, flow_label(record))
    add_probabilities(page, summary, folder)
    searches = drawn_studies(summary, folder, studies or {})
    add_model_parts(page, summary, folder, searches)
    _add_data(page, summary, record)
    caveat = f"{why_a_repeat_may_differ(searches.values())} {'' if service is None else _AFTER_UPDATES}".strip()
    add_provenance(page, summary.provenance, seed=summary.seed, checksum=summary.data.checksum, caveat=caveat)
    add_files(page, folder, "tune")
    return page.write(output)


def read_record(folder: Path) -> Record:
    stored = read_versioned_json(folder / names.RECORD, names.FORMAT)
    return record_from_document(stored, stored)


def read_summary(folder: Path) -> RunSummary:
    return RunSummary.from_json(read_versioned_json(folder / names.SUMMARY, names.FORMAT))


def next_forecast_of(summary: RunSummary, record: Record) -> NextForecast:
    return NextForecast(
        record=record,
        rows=summary.forecast,
        total=summary.total,
        notes=summary.forecast_notes,
        reasons=summary.reasons,
        regime_start=summary.regime_start,
    )


def _usual_error(summary: RunSummary) -> str:
    score = next(row for row in summary.scores if row["forecaster"] == MODEL_NAME)
    return (
        f"From {summary.data.test_start} to {summary.data.end}, forecasts {ahead(summary.data.step)} were off by "
        f"{quantity(score['mae'], summary.data.unit)} on average, and the interval held {score['picp']:.0%} of the flows."
    )


def _add_data(page: Page, summary: RunSummary, record: Record) -> None:
    data = summary.data
    page.heading("The data")
    page.text(" ".join([f"Read {record.source}: {record.describe()}.", *data.remarks]))

    def plot(ax: Axes) -> None:
        plot_record(record, ax, test_start=data.test_start)
        mark_oddities(ax, summary.suspects, summary.regime_break)

    caption = f"The record. Tuning and calibration used the flows up to {data.training_end}."
    with page.folded("The whole record"):
        layout = Row([plot], (9, 2.8))
        page.figure(Chart(name="record", layout=layout, caption=caption, numbers=lambda: record_table(record)))
