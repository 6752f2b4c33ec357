"""The report of a `tune` run, finished or not, drawn from the files in its folder."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes

from hydrotune._support.files import JsonObject, read_versioned_json
from hydrotune._support.tables import read_dated_csv
from hydrotune._support.text import ahead, assignments, counted, quantity
from hydrotune.decomposition.entropy import describe_components
from hydrotune.errors import MissingFileError
from hydrotune.forecasting.protocols import WARNINGS, WHOLE_SERIES
from hydrotune.reports.figures.rendering import Row
from hydrotune.reports.figures.series import components_figure, flow_label, mark_oddities, plot_record, record_table
from hydrotune.reports.pages.next_forecast import (
    NextForecast,
    Service,
    add_next_forecast,
    add_service,
    forecast_sentences,
    service_sentences,
    title_of,
)
from hydrotune.reports.pages.page import QUICK_RUN, Page, add_files, add_provenance
from hydrotune.reports.pages.skill import (
    add_floods,
    add_probabilities,
    add_skill,
    floods_sentence,
    without_likely_errors,
)
from hydrotune.reports.pages.study import add_stage
from hydrotune.reports.study_text import why_a_repeat_may_differ
from hydrotune.reports.tables import COMPONENT_COLUMNS, MEMBER_COLUMNS, columns_of, filled_columns
from hydrotune.runs import names
from hydrotune.runs.contents import holds_study
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.provenance import Provenance
from hydrotune.runs.summary import RunSummary
from hydrotune.series import Record
from hydrotune.studies.results.loading import load_study
from hydrotune.studies.results.result import Result

_AFTER_UPDATES = "That repeats the run and its first forecast, and not the updates since."
_MOST_STUDIES_DRAWN = 4
_BY_LEAD_COLUMNS = columns_of("member lead weight validation_rmse", validation_rmse="validation RMSE")
_STAGE_COLUMNS = columns_of("stage evaluations failed best_value best_params", evaluations="trials", best_params="at")
_WEIGHTS = (
    "The weights are not a ranking. At each lead they start from the recipe's, and move towards the mix with the least "
    "validation error. So a good member gets little if it started low or errs when the others do, and a poorer one gets "
    "more if its errors offset theirs. One that is clearly worse than the best over all leads is dropped."
)
_PRETRAINED = "a network trained on other rivers, which needs no fitting here"


def write_tune_report(
    output: OutputFolder, summary: RunSummary, record: Record, studies: Mapping[str, Result], service: Service | None
) -> Path:
    """`studies`, by stage, saves reading those from storage again. With `service`, the forecast is the updated model's."""
    folder = output.path
    predictions = read_dated_csv(folder / names.PREDICTIONS)
    credible = without_likely_errors(predictions, summary)
    upcoming = NextForecast.of_run(summary, record) if service is None else service.upcoming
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
    if chances is not None:
        add_probabilities(page, summary, chances)
    drawn = summary.stages[:_MOST_STUDIES_DRAWN]
    searches = {stage.stage: studies.get(stage.stage) or load_study(folder / stage.study) for stage in drawn}
    _add_model_parts(page, summary, folder, searches)
    _add_data(page, summary, record)
    caveat = f"{why_a_repeat_may_differ(searches.values())} {'' if service is None else _AFTER_UPDATES}".strip()
    add_provenance(page, summary.provenance, seed=summary.seed, checksum=summary.data.checksum, caveat=caveat)
    add_files(page, folder, "tune")
    return page.write(output)


def _usual_error(summary: RunSummary) -> str:
    score = summary.own_score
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
        page.figure("record", Row(plot, height=2.8), caption, record_table(record))


def _add_model_parts(page: Page, summary: RunSummary, folder: Path, studies: Mapping[str, Result]) -> None:
    page.heading("Inside the model")
    page.text(" ".join(filter(None, [_about_recipe(summary), summary.decomposition_verdict, summary.pruning])))
    with page.folded("The members and their settings"):
        _add_members(page, summary)
    with page.folded("The components of the flow"):
        _add_components(page, folder)
    for stage in summary.stages[:_MOST_STUDIES_DRAWN]:
        add_stage(page, studies[stage.stage], stage.stage, stage.measure)
    others = [
        stage.to_json() | {"best_params": assignments(stage.outcome["best_params"])}
        for stage in summary.stages[_MOST_STUDIES_DRAWN:]
    ]
    if others:
        with page.folded("The other searches"):
            page.table(others, _STAGE_COLUMNS | ({"pruned": "ended early"} if summary.pruning else {}))


def _about_recipe(summary: RunSummary) -> str:
    kept = [row for row in summary.members if not row["dropped"]]
    if len(kept) == 1:
        sentence = f"The recipe {summary.recipe} gives one forecaster: {_steps_of(kept[0]['member'], summary)}."
    else:
        heaviest = max(kept, key=lambda row: row["weight"])
        sentence = (
            f"The recipe {summary.recipe} averages {len(kept)} forecasters, "
            f"of which {heaviest['member']} weighs most ({heaviest['weight']:.0%})."
        )
    trials = sum(stage.outcome["evaluations"] for stage in summary.stages)
    return f"{sentence} Tuning took {counted(trials, 'trial')}, on the training period alone." if trials else sentence


def _steps_of(member: str, summary: RunSummary) -> str:
    if member not in summary.pipelines:
        return _PRETRAINED
    steps: JsonObject = summary.pipelines[member]
    used = [steps[step]["name"] for step in ("runoff", "decomposition", "regrouping", "learner") if step in steps]
    return ", then ".join(name for name in used if name != "none")


def _add_members(page: Page, summary: RunSummary) -> None:
    rows: list[JsonObject] = [row | {"steps": _steps_of(row["member"], summary)} for row in summary.members]
    columns = {key: text for key, text in MEMBER_COLUMNS.items() if key != "decomposition"} | {"steps": "what it is"}
    caption = f"Judged on validation data only, {ahead(page.step, range(1, summary.lead + 1))}."
    if len(rows) > 1:
        page.text(_WEIGHTS)
    page.table(rows, filled_columns(columns, rows), caption)
    by_lead = [
        {"member": row["member"], **each}
        for lead in dict.fromkeys([1, 2, 3, summary.lead])
        for row in rows
        for each in row["leads"][lead - 1 : lead]
    ]
    if len(rows) > 1 and len(by_lead) > len(rows):
        page.table(by_lead, _BY_LEAD_COLUMNS, "Each lead has its own weights. Those above are their means.")
    shared = {name: value for name, value in summary.params.items() if not isinstance(value, list)}
    if shared:
        page.text(f"The settings that were tuned or given: {assignments(shared)}.")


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
    layout = partial(components_figure, dates, components, rows, "the transformed flow", page.step)
    page.figure("components", layout, caption, names.COMPONENTS)
    page.table(rows, COMPONENT_COLUMNS)


def write_unfinished_report(folder: OutputFolder, record: Record) -> Path:
    manifest = read_versioned_json(folder.path / names.MANIFEST, names.FORMAT)
    identity = manifest["identity"]
    answer = (
        f"This run of {identity['recipe']} has not finished, so it has no scores yet. Repeat its command to resume it."
    )
    protocol = identity["protocol"]
    page = Page(
        title_of(record), [answer], WARNINGS.get(protocol, ""), is_leaked=protocol == WHOLE_SERIES, step=record.step
    )
    page.heading("The data")
    layout, caption = Row(partial(plot_record, record), height=2.8), f"The record: {record.describe()}."
    page.figure("record", layout, caption, record_table(record))
    page.heading("The search so far")
    studies = [path for path in sorted((folder.path / names.STUDIES).glob("**/")) if holds_study(path)]
    for path in studies[:_MOST_STUDIES_DRAWN]:
        try:
            result = load_study(path)
        except MissingFileError:  # it was only just being created
            continue
        add_stage(page, result, path.name, "value")
    add_provenance(page, Provenance(), seed=manifest["seed"], checksum=identity["data"]["checksum"])
    return page.write(folder)
