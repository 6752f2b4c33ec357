"""hydrotune tune"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import hydrotune as ht
from hydrotune._support.text import assignments, counted, with_plain_dates
from hydrotune.cli.flags import Data, Json, with_flags
from hydrotune.cli.output import (
    DONE,
    in_unit,
    note,
    note_failures,
    print_forecast,
    print_json,
    print_remarks,
    print_table,
    print_total,
    stdout_kept_clean,
)
from hydrotune.errors import InputError
from hydrotune.options import ReadKeywords, TuneKeywords

if TYPE_CHECKING:
    from hydrotune.runs.summary import RunSummary

#: By name, a function that reads each, so that one bad file fails alone.
_Gauges = dict[str, Callable[[], "ht.Record"]]
_STAGE_COLUMNS = {
    "stage": "stage",
    "objective": "objective",
    "algo": "optimizer",
    "pruner": "pruner",
    "studies": "studies",
    "evaluations": "evaluations",
    "time": "time",
}
_NOTHING_DONE = "Nothing was run or written."


@with_flags()
def tune(*data: Data, reading: ReadKeywords, keywords: TuneKeywords, dry_run: bool = False, json: Json = False) -> int:
    """Tune a river forecaster, score it beside simple baselines, and save it in --out.

    Several files, or several columns (--column a,b or --column all), give a model for each gauge and one table.

    Args:
        dry_run: Print the stages, their evaluations and the estimated time. Nothing is run or written, so it needs no --out.
    """
    from hydrotune.runs.summary import RunSummary

    if not data:
        raise InputError("Name a gauge record's file, or example.")
    keywords.setdefault("jobs", -1)
    gauges = _gauges(data, reading)
    read_first = next(iter(gauges.values()))
    if dry_run:
        return _plan_gauges(gauges, keywords, json) if len(gauges) > 1 else _plan(read_first(), keywords, json)
    if (out := keywords.get("out")) is None:
        raise InputError("Name a folder for the run with --out, or pass --dry-run to see what it would do.")
    if len(gauges) > 1:
        return _tune_gauges(gauges, keywords, Path(out), json)
    with stdout_kept_clean(json):
        run = ht.tune(read_first(), announce=functools.partial(print, flush=True), **keywords)
    if json:
        print_json(run.summary)
    else:
        _print_summary(RunSummary.from_json(run.summary), Path(out))
    return DONE


def _gauges(files: tuple[str, ...], reading: Mapping[str, Any]) -> _Gauges:
    from hydrotune.readers import gauge_columns

    gauges: _Gauges = {}
    for file in files:
        columns = gauge_columns(file, reading)
        for column in columns:
            if len(columns) == 1:
                name = Path(file).stem
            elif len(files) == 1:
                name = str(column)
            else:
                name = f"{Path(file).stem}-{column}"
            if name.lower() in map(str.lower, gauges):  # some file systems ignore case
                name += f"-{len(gauges) + 1}"
            gauges[name] = functools.partial(ht.read_series, file, **{**reading, "column": column})
    return gauges


def _tune_gauges(gauges: _Gauges, keywords: TuneKeywords, out: Path, json: bool) -> int:
    from hydrotune._support.tables import json_rows
    from hydrotune.reports.tables import GAUGE_COLUMNS

    with stdout_kept_clean(json):
        found = ht.tune_gauges(gauges, announce=note, **keywords)
    status = note_failures(found.failures, found.runs)
    if json:
        print_json({"gauges": json_rows(found.table)})
    else:
        print_table(json_rows(found.table), GAUGE_COLUMNS)
        print_remarks({gauge: run.summary["forecast_notes"] for gauge, run in found.runs.items()})
        if found.runs:
            print(f"\nThe table is {out / 'gauges.csv'}, and {out / 'report.html'} leads to each gauge's own report.")
    return status


def _plan(record: "ht.Record", keywords: TuneKeywords, json: bool) -> int:
    from hydrotune.workflows.tune.plan import in_words

    with stdout_kept_clean(json):
        print(record.announcement(), flush=True)
        plan = ht.tune(record, dry_run=True, **keywords)
    if json:
        print_json(asdict(plan))
    else:
        _print_stages(plan, "")
        processor = f" ({in_words(plan.processor_seconds)} of processor time)" if plan.workers > 1 else ""
        workers = counted(plan.workers, "worker")
        print(f"\nEstimated time: {in_words(plan.seconds)} on {workers}{processor}. {_NOTHING_DONE}")
    return DONE


def _plan_gauges(gauges: _Gauges, keywords: TuneKeywords, json: bool) -> int:
    from hydrotune.workflows.tune.plan import in_words

    with stdout_kept_clean(json):
        found = ht.tune_gauges(gauges, dry_run=True, announce=note, **keywords)
    status = note_failures(found.failures, found.plans)
    if json:
        print_json(asdict(found))
    elif found.plans:
        for name, plan in found.plans.items():
            _print_stages(plan, f"{name}: ")
        print(f"\nEstimated time: {in_words(found.seconds)} for {counted(len(found.plans), 'gauge')}. {_NOTHING_DONE}")
    return status


def _print_stages(plan: "ht.Plan", label: str) -> None:
    from hydrotune.workflows.tune.plan import in_words

    recipe = f"{plan.recipe}, quick" if plan.quick else plan.recipe
    print(f"\n{label}{recipe}, {plan.protocol}: {counted(plan.evaluations, 'evaluation')}")
    rows = [
        asdict(stage) | {"pruner": stage.pruner or "none", "time": in_words(stage.seconds)} for stage in plan.stages
    ]
    rest = plan.seconds - sum(stage.seconds for stage in plan.stages)
    print_table([*rows, {"stage": "the final fits", "time": in_words(rest)}], _STAGE_COLUMNS)


def _print_summary(summary: "RunSummary", out: Path) -> None:
    from hydrotune.reports.tables import MEMBER_COLUMNS, SCORE_COLUMNS, about_probabilities

    dated = functools.partial(with_plain_dates, step=summary.data.step)
    _print_params(summary)
    if summary.record_notes:
        print("\nThe record", *map(dated, summary.record_notes), sep="\n  ")
    if len(summary.members) > 1:
        print("\nMembers")
        print_table(summary.members, MEMBER_COLUMNS)
    if summary.decomposition_verdict:
        print(summary.decomposition_verdict)
    unit = summary.data.unit
    errors = f" and errors in {unit}" if unit else ""
    period = dated(f"{summary.data.test_start} to {summary.data.end}")
    print(f"\nScores, with {period} as the test period{errors}. {summary.warning}".rstrip())
    print_table(summary.scores, SCORE_COLUMNS)
    print(f"{summary.verdict} {summary.outlook_note}".rstrip())
    print(*about_probabilities(summary))
    files = f"Files in {out}: report.html, summary.json, predictions.csv, figures/"
    if not summary.forecast:
        print(f"\n{files}")
        return
    print(f"\nNext forecast{in_unit(unit)}")
    print_forecast(summary.forecast)
    for caveat in summary.forecast_notes:
        print(dated(caveat))
    if summary.total:
        print_total(summary.total, unit, summary.data.step)
    print(f"\n{files}, model/")
    print(f"Forecast again with: hydrotune forecast {out / 'model'}")


def _print_params(summary: "RunSummary") -> None:
    recipe = f"{summary.recipe}, quick" if summary.quick else summary.recipe
    print(f"\nBest parameters ({recipe}, seed {summary.seed})")
    shown = {
        name: f"tuned for each of {len(value)}" if isinstance(value, list) else value
        for name, value in summary.params.items()
    }
    print(f"  {assignments(shown) or 'the recipe fixes them all'}")
    if summary.pruning:
        print(f"  {summary.pruning}")
    for stage in summary.stages:
        share = stage.outcome["best_notes"].get("residual_share")
        if share is not None:
            print(f"  The decomposition leaves {share:.1%} of the variance in its residual.")
