"""`tune_gauges`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, overload

import pandas as pd

from hydrotune._support.checks import failure_reason
from hydrotune._support.files import PathLike, folder_names, json_text, optional_path
from hydrotune._support.tables import csv_text, json_rows
from hydrotune.errors import BoundWarning, HydrotuneError
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.opening import require_room
from hydrotune.runs.provenance import records_its_call
from hydrotune.runs.summary import MODEL_NAME
from hydrotune.workers.execution import Execution
from hydrotune.workers.map_jobs import map_jobs, takes_whole_jobs
from hydrotune.workers.serialization import WorkerLost
from hydrotune.workflows.tune.options import Announce, TuneOptions
from hydrotune.workflows.tune.outputs import Run, TuneOutcome
from hydrotune.workflows.tune.plan import GaugePlans, Timer, in_words, plan_of, seconds_together
from hydrotune.workflows.tune.request import TuneRequest, tune_request
from hydrotune.workflows.tune.running import run_tuning


@dataclass(frozen=True, eq=False)
class Gauges:
    """The outcome of `tune_gauges`."""

    runs: Mapping[str, Run]
    #: Why each of the other gauges failed.
    failures: Mapping[str, str]
    #: A row for each gauge, one step ahead.
    table: pd.DataFrame


@overload
def tune_gauges(gauges: Mapping[str, object], *, dry_run: Literal[False] = False, **options: Any) -> Gauges: ...
@overload
def tune_gauges(gauges: Mapping[str, object], *, dry_run: Literal[True], **options: Any) -> GaugePlans: ...
@records_its_call
def tune_gauges(
    gauges: Mapping[str, object],
    *,
    out: PathLike | None = None,
    announce: Announce = None,
    dry_run: bool = False,
    **options: object,
) -> Gauges | GaugePlans:
    """`tune` each of several gauges, by name, into a folder of its own under `out`. One bad gauge does not stop the rest.

    A gauge's data may also be a function that returns them. Whole gauges are spread over the workers.
    `dry_run` runs and writes nothing, and returns each gauge's plan.
    """
    tuning = TuneOptions.from_keywords("tune_gauges", options)
    path = optional_path(out)
    requests, unreadable = _requests(gauges, tuning, path, announce)
    if dry_run:
        found = plan_all(requests, tuning.execution)
        return replace(found, failures={**unreadable, **found.failures})
    inputs = [file for request in requests.values() for file in request.task.record.paths]
    folder = None if path is None else OutputFolder(path, inputs)
    if folder is not None:
        require_room(folder, "gauges")
    outcomes = {**unreadable, **run_all(requests, announce, reports=True)}
    table = pd.DataFrame([_gauge_row(name, outcomes[name]) for name in gauges])
    if folder is not None:
        summary = {"format": names.FORMAT, "kind": "gauges", "gauges": json_rows(table)}
        folder.write(names.GAUGES, csv_text(table))
        folder.write(names.SUMMARY, json_text(summary))
        _write_report(folder)
    runs = {name: outcome.run for name, outcome in outcomes.items() if isinstance(outcome, TuneOutcome)}
    failures = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)}
    return Gauges(runs, failures, table)


def _write_report(folder: OutputFolder) -> None:
    from hydrotune.reports.pages.gauges import write_gauges_report

    write_gauges_report(folder)


def _requests(
    gauges: Mapping[str, object], tuning: TuneOptions, path: Path | None, announce: Announce
) -> tuple[dict[str, TuneRequest], dict[str, str]]:
    """The request of each gauge that can be read, and why the others cannot."""
    folders = {} if path is None else {name: path / folder for name, folder in folder_names(gauges, path).items()}
    requests: dict[str, TuneRequest] = {}
    unreadable = {}
    for name, data in gauges.items():
        try:
            record = tuning.record_of(data() if callable(data) else data)
        except HydrotuneError as error:
            unreadable[name] = str(error)
            continue
        requests[name] = tune_request(record, tuning, folders.get(name))
        if announce is not None:
            announce(record.announcement())
    return requests, unreadable


def _gauge_row(name: str, outcome: TuneOutcome | str) -> dict[str, object]:
    if isinstance(outcome, str):
        return {"gauge": name, "status": "failed", "error": outcome.splitlines()[0]}
    run, summary = outcome.run, outcome.summary
    scores = run.scores.query("period == 'test' and lead == 1").set_index("forecaster")
    rival = scores["rmse"].drop(MODEL_NAME).idxmin()
    upcoming = summary.forecast[0] if summary.forecast else {}
    return {
        "gauge": name,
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


def run_all(requests: Mapping[str, TuneRequest], announce: Announce, *, reports: bool) -> dict[str, TuneOutcome | str]:
    """Each request's outcome, or why it failed. The requests share one execution."""
    if not requests:
        return {}
    execution = next(iter(requests.values())).execution
    if announce is not None:
        announce(f"Estimated time: {in_words(plan_all(requests, execution).seconds)}.")
    jobs = [_RunJob(label, request, reports) for label, request in requests.items()]
    outcomes = map_jobs(jobs, execution, title="runs", muted=(BoundWarning,))
    return {
        label: outcome.reason if isinstance(outcome, WorkerLost) else outcome
        for label, outcome in zip(requests, outcomes, strict=True)
    }


def plan_all(requests: Mapping[str, TuneRequest], execution: Execution) -> GaugePlans:
    """What `run_all` would do."""
    of_each = execution.on("cpu") if takes_whole_jobs(execution, len(requests)) else execution
    timer = Timer()
    plans, failures = {}, {}
    for label, request in requests.items():
        try:
            request.check()
            plans[label] = plan_of(replace(request, execution=of_each), timer)
        except Exception as error:
            failures[label] = failure_reason(error)
    return GaugePlans(plans=plans, failures=failures, seconds=seconds_together(plans.values(), execution))


@dataclass(frozen=True)
class _RunJob:
    label: str
    request: TuneRequest
    report: bool

    def run(self, execution: Execution) -> TuneOutcome | str:
        try:
            return run_tuning(replace(self.request, execution=execution), report=self.report)
        except Exception as error:
            return failure_reason(error)
