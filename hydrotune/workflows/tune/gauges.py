"""`tune_gauges`, and many runs at once, each whole on one worker."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal, Unpack, overload

import pandas as pd

from hydrotune._support.checks import failure_reason
from hydrotune._support.files import folder_names, json_text, optional_path
from hydrotune._support.tables import csv_text, json_rows
from hydrotune.errors import BoundWarning, HydrotuneError
from hydrotune.options import TuneKeywords, declared
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.opening import require_room
from hydrotune.runs.provenance import records_its_call
from hydrotune.runs.summary import MODEL_NAME
from hydrotune.workers.execution import Execution
from hydrotune.workers.map_jobs import map_each_alone, takes_whole_jobs
from hydrotune.workflows.tune.outputs import Run, TuneOutcome
from hydrotune.workflows.tune.plan import Plan, in_words, workers_of
from hydrotune.workflows.tune.tuning import Announce, TuneRequest, record_of, run_tuning, tune_request


@dataclass(frozen=True, eq=False)
class Gauges:
    """The outcome of `tune_gauges`."""

    runs: Mapping[str, Run]
    #: Why each of the other gauges failed.
    failures: Mapping[str, str]
    #: A row for each gauge, one step ahead.
    table: pd.DataFrame


@dataclass(frozen=True)
class GaugePlans:
    """The outcome of its dry run."""

    plans: Mapping[str, Plan]
    #: Why each of the others would fail.
    failures: Mapping[str, str]
    #: On the clock, for them all.
    seconds: float


@overload
def tune_gauges(
    gauges: Mapping[str, object],
    *,
    announce: Announce = None,
    dry_run: Literal[False] = False,
    **keywords: Unpack[TuneKeywords],
) -> Gauges: ...
@overload
def tune_gauges(
    gauges: Mapping[str, object], *, announce: Announce = None, dry_run: Literal[True], **keywords: Unpack[TuneKeywords]
) -> GaugePlans: ...
@records_its_call
@declared
def tune_gauges(
    gauges: Mapping[str, object], *, announce: Announce = None, dry_run: bool = False, **keywords: Unpack[TuneKeywords]
) -> Gauges | GaugePlans:
    """`tune` each of several gauges into a folder of its own under `out`. One bad gauge does not stop the rest.

    Whole gauges are spread over the workers. The result has `runs` and `failures` by gauge, and `table` with a row for each.

    Args:
        gauges: By name, each one's data, or a function that returns them.
        announce: As for `tune`.
        dry_run: Run and write nothing. The result then has `plans` and `failures` by gauge, and the `seconds` for them all.
    """
    path = optional_path(keywords["out"])
    requests, unreadable = _requests(gauges, keywords, path, announce)
    if dry_run:
        found = _plan_all(requests)
        return replace(found, failures={**unreadable, **found.failures})
    inputs = [file for request in requests.values() for file in request.task.record.paths]
    folder = None if path is None else OutputFolder(path, inputs)
    if folder is not None:
        require_room(folder, "gauges")
    outcomes, failures = run_all(requests, announce, reports=True)
    failures = unreadable | failures
    table = pd.DataFrame([{"gauge": name, **_gauge_row(outcomes.get(name) or failures[name])} for name in gauges])
    # If every gauge was refused, their folders are as they were, and so is the earlier table of them.
    if folder is not None and (outcomes or not (folder.path / names.GAUGES).exists()):
        from hydrotune.reports.pages.gauges import write_gauges_report

        folder.write(names.GAUGES, csv_text(table))
        folder.write(names.SUMMARY, json_text({"format": names.FORMAT, "kind": "gauges", "gauges": json_rows(table)}))
        write_gauges_report(folder)
    return Gauges({name: outcome.run for name, outcome in outcomes.items()}, failures, table)


def _requests(
    gauges: Mapping[str, object], keywords: TuneKeywords, path: Path | None, announce: Announce
) -> tuple[dict[str, TuneRequest], dict[str, str]]:
    """The request of each gauge that can be read, and why the others cannot."""
    folders = {} if path is None else {name: path / folder for name, folder in folder_names(gauges, path).items()}
    requests: dict[str, TuneRequest] = {}
    unreadable = {}
    for name, data in gauges.items():
        try:
            record = record_of(data() if callable(data) else data, keywords)
        except HydrotuneError as error:
            unreadable[name] = str(error)
            continue
        request = tune_request(record, keywords, keywords["recipe"], refit=keywords["refit"])
        requests[name] = replace(request, out=folders.get(name), overwrite=keywords["overwrite"])
        if announce is not None:
            announce(record.announcement())
    return requests, unreadable


def _gauge_row(outcome: TuneOutcome | str) -> dict[str, object]:
    if isinstance(outcome, str):
        return {"status": "failed", "error": outcome.splitlines()[0]}
    run, summary = outcome.run, outcome.summary
    scores = run.scores.query("period == 'test' and lead == 1").set_index("forecaster")
    rival = scores["rmse"].drop(MODEL_NAME).idxmin()
    upcoming = summary.forecast[0] if summary.forecast else {}
    return {
        "status": "done",
        **scores.loc[MODEL_NAME, ["nse", "kge", "rmse", "picp"]],
        "best_baseline": rival,
        "baseline_nse": scores["nse"][rival],
        "forecast_date": upcoming.get("date"),
        **{key: upcoming.get(key) for key in ("forecast", "lower_90", "upper_90")},
        "folder": None if run.out is None else run.out.name,
        "protocol": summary.protocol,
        "error": "",
        "unit": summary.data.unit,
    }


def run_all(
    requests: Mapping[str, TuneRequest], announce: Announce, *, reports: bool
) -> tuple[dict[str, TuneOutcome], dict[str, str]]:
    """By label: the outcomes, and why each of the others failed."""
    if announce is not None and requests:
        announce(f"Estimated time: {in_words(_plan_all(requests).seconds)}.")
    work = {label: partial(_run_one, request, reports) for label, request in requests.items()}
    return map_each_alone(work, _shared_execution(requests), title="runs", muted=(BoundWarning,))


def _run_one(request: TuneRequest, report: bool, execution: Execution) -> TuneOutcome:
    return run_tuning(replace(request, execution=execution), report=report)


def _plan_all(requests: Mapping[str, TuneRequest]) -> GaugePlans:
    """What `run_all` would do."""
    execution = _shared_execution(requests)
    of_each = execution.on("cpu") if takes_whole_jobs(execution, len(requests)) else execution
    plans, failures = {}, {}
    for label, request in requests.items():
        try:
            plans[label] = replace(request, execution=of_each).checked().plan()
        except Exception as error:
            failures[label] = failure_reason(error)
    seconds = [plan.seconds for plan in plans.values()]
    return GaugePlans(plans, failures, seconds=max([sum(seconds) / workers_of(execution), *seconds]))


def _shared_execution(requests: Mapping[str, TuneRequest]) -> Execution:
    return next((request.execution for request in requests.values()), Execution())
