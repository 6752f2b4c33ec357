"""The report of a `tune` run, drawn from the files in its folder."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from hydrotune._support.files import read_versioned_json
from hydrotune._support.tables import read_dated_csv
from hydrotune._support.text import assignments, number, quantity
from hydrotune.decomposition.description import describe_components
from hydrotune.reports.columns import COMPONENT_COLUMNS, MEMBER_COLUMNS, SCORE_COLUMNS, STAGE_COLUMNS
from hydrotune.reports.figures import errors, forecasts
from hydrotune.reports.figures.components import components_figure
from hydrotune.reports.figures.series import flow_label, mark_oddities, plot_record
from hydrotune.reports.figures.style import styled
from hydrotune.reports.pages.page import QUICK_RUN, Page
from hydrotune.reports.pages.probabilities import add_probabilities
from hydrotune.reports.pages.provenance import add_provenance
from hydrotune.reports.pages.service import (
    NextSteps,
    Service,
    add_next_steps,
    add_service,
    forecast_sentence,
    service_sentences,
    title_of,
)
from hydrotune.reports.pages.study import add_study, in_words
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.summary import MODEL_NAME, RunSummary
from hydrotune.series import Record
from hydrotune.series.record_files import record_from_document
from hydrotune.studies import Result, load_study

MOST_STUDIES_DRAWN = 4


def write_tune_report(
    output: OutputFolder, studies: Mapping[str, Result] | None = None, service: Service | None = None
) -> Path:
    """`studies` saves reading those from storage again. With `service`, the forecast is the updated model's."""
    folder = output.path
    record = read_record(folder)
    summary = RunSummary.from_json(read_versioned_json(folder / names.SUMMARY, names.FORMAT))
    steps = NextSteps(record=record, forecast=summary.forecast, total=summary.total, notes=summary.forecast_notes)
    if service is not None:
        steps = service.next_steps
    answer = [forecast_sentence(steps)] if steps.forecast else []
    if service is not None:
        answer += service_sentences(service)
    page = Page(title_of(record), [*answer, *_findings(summary)], summary.warning, unit=record.unit)
    with styled():
        if steps.forecast:
            add_next_steps(page, steps)
        if service is not None:
            add_service(page, service)
        _add_skill(page, summary, folder, flow_label(record))
        add_probabilities(page, summary, folder)
        _add_data(page, summary, record)
        _add_components(page, folder)
        _add_search(page, summary, folder, studies or {})
    add_provenance(page, summary.provenance, seed=summary.seed, checksum=summary.data.checksum)
    return page.write(output)


def read_record(folder: Path) -> Record:
    stored = read_versioned_json(folder / names.RECORD, names.FORMAT)
    return record_from_document(stored, stored)


def _findings(summary: RunSummary) -> list[str]:
    sentences = []
    score = next(row for row in summary.scores if row["forecaster"] == MODEL_NAME)
    nse = f" (NSE {number(score['nse'])}, where 1 is perfect and 0 is no better than the mean)"
    sentences.append(
        f"On the test period, {summary.data.test_start} to {summary.data.end}, forecasts one step ahead were off by "
        f"{quantity(score['mae'], summary.data.unit)} on average{'' if score['nse'] is None else nse}, "
        f"and {score['picp']:.0%} of the flows fell inside the 90% interval."
    )
    sentences.append(f"{summary.verdict} {summary.outlook_note}".rstrip())
    sentences += summary.record_notes
    if summary.decomposition_verdict:
        sentences.append(summary.decomposition_verdict)
    if summary.quick:
        sentences.append(QUICK_RUN)
    return sentences


def _add_skill(page: Page, summary: RunSummary, folder: Path, label: str) -> None:
    predictions = read_dated_csv(folder / names.PREDICTIONS)
    page.heading("How well it forecasts")
    hydrograph = partial(forecasts.plot_hydrograph, predictions, label=label)
    page.plots("hydrograph", "The test period, forecast one step ahead.", hydrograph, size=(9, 3.6))
    scores = sorted(summary.scores, key=lambda row: row["lead"])
    page.table(
        [row for row in scores if row["lead"] in (1, 2, 3, summary.lead)],
        SCORE_COLUMNS | {"r2": "R²", "qr": "within 20%"},
        "Scores beside the baselines. Training scores show fit, not skill. The interval should hold 0.9 of the flows.",
    )
    if summary.lead > 1 and forecasts.flow_varies(predictions):
        page.plots("leads", "Skill at each lead.", partial(forecasts.plot_scores_by_lead, pd.DataFrame(scores)))
    if len(summary.members) > 1:
        page.table(summary.members, MEMBER_COLUMNS, "The members of the combination, judged on validation data only.")
    _add_errors(page, predictions, read_dated_csv(folder / names.BASELINES), label)


def _add_errors(page: Page, predictions: pd.DataFrame, baselines: pd.DataFrame, label: str) -> None:
    one_ahead = forecasts.at_lead(predictions)
    rivals = [
        one_ahead.assign(forecaster=name, forecast=column.to_numpy())
        for name, column in baselines.drop(columns="date").items()
    ]
    everyone = pd.concat([one_ahead.assign(forecaster=MODEL_NAME), *rivals])
    page.plots(
        "seasons",
        "The error in each month of the year.",
        partial(forecasts.plot_errors_by_season, everyone, label=label),
        size=(9, 2.8),
    )
    page.plots(
        "coverage",
        "How often the intervals held the flow.",
        partial(forecasts.plot_coverage, predictions),
        size=(9, 2.6),
    )
    if not forecasts.flow_varies(predictions):
        return
    page.plots(
        "peaks", "The largest flows of the test period.", partial(forecasts.plot_peaks, predictions, label=label)
    )
    page.plots(
        "scatter-and-qq",
        "Observed against forecast flows: date by date on the left, and as a Q-Q plot on the right.",
        partial(errors.plot_scatter, predictions, label=label),
        partial(errors.plot_qq, predictions, label=label),
        size=(9, 4),
    )
    page.plots(
        "violins-and-errors",
        "The spread of the flows and of each forecaster's forecasts, and the model's errors with a fitted density.",
        partial(errors.plot_violins, everyone, label=label),
        partial(errors.plot_error_density, predictions, label=label),
    )
    page.plots(
        "taylor", "Taylor diagram: nearer the star is better.", partial(errors.plot_taylor, everyone), size=(6.5, 4.4)
    )


def _add_data(page: Page, summary: RunSummary, record: Record) -> None:
    data = summary.data
    page.heading("The data")
    page.text(" ".join([f"Read {record.source}: {record.describe()}.", *data.remarks]))
    caption = f"The record. Tuning and calibration used the flows up to {data.training_end}."

    def plot(ax: Axes) -> Axes:
        return mark_oddities(
            plot_record(record, ax, test_start=data.test_start), summary.suspects, summary.regime_break
        )

    page.plots("record", caption, plot, size=(9, 2.8))


def _add_components(page: Page, folder: Path) -> None:
    """Only a run with a member that decomposes has them."""
    if not (folder / names.COMPONENTS).is_file():
        return
    table = read_dated_csv(folder / names.COMPONENTS)
    dates = table.pop("date").to_numpy()
    method = table.pop("decomposition").iloc[0]
    components = table.to_numpy(dtype=float).T
    rows = describe_components(components, list(table))
    caption = f"The training period's components by {method}, for illustration, with their sample entropies."
    with page.drawing("components"):
        page.figure("components", components_figure(dates, components, rows, "the transformed flow"), caption)
    page.table(rows, COMPONENT_COLUMNS)


def _add_search(page: Page, summary: RunSummary, folder: Path, studies: Mapping[str, Result]) -> None:
    page.heading("The search")
    shared = assignments({name: value for name, value in summary.params.items() if not isinstance(value, list)})
    ending = f"ended with {shared}" if shared else "has no shared setting to tune"
    page.text(f"The recipe {summary.recipe} {ending}.")
    if summary.pruning:
        page.text(summary.pruning)
    for stage in summary.stages[:MOST_STUDIES_DRAWN]:
        result = studies.get(stage.stage) or load_study(folder / stage.study)
        page.text(f"Stage {stage.stage}, by {result.algo} on {stage.measure}. {' '.join(in_words(result))}")
        add_study(page, result, f"{stage.stage}-", stage.measure)
    others = [
        stage.to_json() | {"best_params": assignments(stage.outcome["best_params"])}
        for stage in summary.stages[MOST_STUDIES_DRAWN:]
    ]
    if others:
        page.table(others, STAGE_COLUMNS | ({"pruned": "ended early"} if summary.pruning else {}), "The other studies.")
