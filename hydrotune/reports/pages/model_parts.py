"""The part of a `tune` report on what is inside the model: its members, its components, and its stages' searches."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from hydrotune._support.files import JsonObject
from hydrotune._support.tables import read_dated_csv
from hydrotune._support.text import assignments, counted
from hydrotune._support.time_text import ahead
from hydrotune.decomposition.description import describe_components
from hydrotune.reports.columns import COMPONENT_COLUMNS, MEMBER_COLUMNS, STAGE_COLUMNS, filled_columns
from hydrotune.reports.figures.components import components_figure
from hydrotune.reports.pages.blocks import Chart
from hydrotune.reports.pages.page import Page
from hydrotune.reports.pages.study import add_stage
from hydrotune.runs import names
from hydrotune.runs.summary import RunSummary
from hydrotune.studies import Result, load_study

MOST_STUDIES_DRAWN = 4
_BY_LEAD_COLUMNS = {"member": "member", "lead": "lead", "weight": "weight", "validation_rmse": "validation RMSE"}
_WEIGHTS = (
    "The weights are not a ranking. At each lead they start from the recipe's, and move towards the mix with the least "
    "validation error. So a good member gets little if it started low or errs when the others do, and a poorer one gets "
    "more if its errors offset theirs. One that is clearly worse than the best over all leads is dropped."
)
_RIVER_PRIOR = "a network trained on other rivers, which needs no fitting here"


def drawn_studies(summary: RunSummary, folder: Path, at_hand: Mapping[str, Result]) -> dict[str, Result]:
    """By stage. Those that are not `at_hand` are read from storage."""
    stages = summary.stages[:MOST_STUDIES_DRAWN]
    return {stage.stage: at_hand.get(stage.stage) or load_study(folder / stage.study) for stage in stages}


def add_model_parts(page: Page, summary: RunSummary, folder: Path, studies: Mapping[str, Result]) -> None:
    """`studies` are the `drawn_studies`."""
    page.heading("Inside the model")
    page.text(" ".join(filter(None, [_about_recipe(summary), summary.decomposition_verdict, summary.pruning])))
    with page.folded("The members and their settings"):
        _add_members(page, summary)
    with page.folded("The components of the flow"):
        _add_components(page, folder)
    for stage in summary.stages[:MOST_STUDIES_DRAWN]:
        add_stage(page, studies[stage.stage], stage.stage, stage.measure)
    others = [
        stage.to_json() | {"best_params": assignments(stage.outcome["best_params"])}
        for stage in summary.stages[MOST_STUDIES_DRAWN:]
    ]
    if others:
        with page.folded("The other searches"):
            page.table(others, STAGE_COLUMNS | ({"pruned": "ended early"} if summary.pruning else {}))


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
        return _RIVER_PRIOR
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
        for each in row.get("leads", [])[lead - 1 : lead]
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
    page.figure(Chart(name="components", layout=layout, caption=caption, numbers=names.COMPONENTS))
    page.table(rows, COMPONENT_COLUMNS)
