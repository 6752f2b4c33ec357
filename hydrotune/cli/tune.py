"""hydrotune tune"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from hydrotune._support.files import JsonObject
from hydrotune._support.text import assignments, counted
from hydrotune._support.time_text import with_plain_dates
from hydrotune.cli.flags import Data, Json, Reading, Tuning, Workers, given
from hydrotune.cli.output import (
    DONE,
    in_unit,
    note,
    print_forecast,
    print_json,
    print_shared,
    print_table,
    print_total,
    report_failures,
    status_of_gauges,
    stdout_kept_clean,
)
from hydrotune.errors import InputError

if TYPE_CHECKING:
    from hydrotune.runs.summary import RunSummary
    from hydrotune.series import Record
    from hydrotune.workflows.tune.gauges import Gauges
    from hydrotune.workflows.tune.plan import Plan


def tune(
    *data: Data,
    out: Path | None = None,
    recipe: str | None = None,
    from_: Annotated[str | None, Parameter(name="--from")] = None,
    levels: str | None = None,
    exceed: str | None = None,
    below: str | None = None,
    protocol: str = "causal",
    no_refit: bool = False,
    dry_run: bool = False,
    json: Json = False,
    tuning: Tuning | None = None,
    reading: Reading | None = None,
    workers: Workers | None = None,
) -> int:
    """Tune a river forecaster, score it beside simple baselines, and save it.

    Several files, or several columns (--column a,b or --column all), give a model for each gauge and one table.

    Args:
        out: The folder for the model, scores and report. Repeating the command resumes it. Required, but for --dry-run.
        recipe: A recipe's name (see hydrotune list) or TOML file. Default: auto.
        from_: A study or model whose tuned parameters are fixed.
        levels: Intervals to add to the 90% one, such as 80,95.
        exceed: Flows, such as 500,800, whose chances of being exceeded are scored. Default: a high and a low flow.
        below: The same for falling below.
        protocol: causal, or whole-series to reproduce a paper. That one sees the future, and saves no model.
        no_refit: Save the model that was scored, not one retrained on the whole record.
        dry_run: Print the stages, their evaluations and the estimated time. Nothing is run or written.
    """
    from hydrotune.runs.summary import RunSummary
    from hydrotune.workflows.tune.gauges import tune_gauges
    from hydrotune.workflows.tune.tuning import tune

    if not data:
        raise InputError("Name a gauge record's file, or example.")
    options: JsonObject = {
        "recipe": recipe,
        "params_from": from_,
        "levels": levels,
        "exceed": exceed,
        "below": below,
        "protocol": protocol,
        "refit": not no_refit,
    }
    options |= (tuning or Tuning()).arguments() | (workers or Workers()).arguments()
    gauges = _gauges(data, given(reading or Reading()))
    if dry_run:
        return print_plans(gauges, out, options, json=json)
    if out is None:
        raise InputError("Name a folder for the run with --out, or pass --dry-run to see what it would do.")
    if len(gauges) > 1:
        with stdout_kept_clean(json):
            outcome = tune_gauges(gauges, out=out, announce=note, **options)
        _print_gauges(outcome, out, json)
        return status_of_gauges(done=len(outcome.runs), failed=len(outcome.failures))
    with stdout_kept_clean(json):
        announce = note if json else functools.partial(print, flush=True)
        run = tune(next(iter(gauges.values()))(), out=out, announce=announce, dry_run=False, **options)
    if json:
        print_json(run.summary)
    else:
        _print_summary(RunSummary.from_json(run.summary), out)
    return DONE


def _gauges(files: tuple[str, ...], options: JsonObject) -> dict[str, Callable[[], "Record"]]:
    """By name, a function that reads each, so that one bad file fails alone."""
    from hydrotune.readers.reader import gauge_columns, read_series

    gauges: dict[str, Callable[[], Record]] = {}
    for file in files:
        columns = gauge_columns(file, options)
        for column in columns:
            if len(columns) == 1:
                name = Path(file).stem
            elif len(files) == 1:
                name = str(column)
            else:
                name = f"{Path(file).stem}-{column}"
            if name.lower() in map(str.lower, gauges):  # some file systems ignore case
                name += f"-{len(gauges) + 1}"
            gauges[name] = functools.partial(read_series, file, **options | {"column": column})
    return gauges


def _print_gauges(gauges: "Gauges", out: Path, json: bool) -> None:
    from hydrotune._support.tables import json_rows
    from hydrotune.reports.columns import GAUGE_COLUMNS

    rows = json_rows(gauges.table)
    report_failures(gauges.failures)
    if json:
        print_json({"gauges": rows})
        return
    print_table(rows, GAUGE_COLUMNS)
    print_shared({gauge: run.summary["forecast_notes"] for gauge, run in gauges.runs.items()})
    print(f"\nThe table is {out / 'gauges.csv'}, and {out / 'report.html'} leads to each gauge's own report.")


def _print_summary(summary: "RunSummary", out: Path) -> None:
    from hydrotune.reports.columns import MEMBER_COLUMNS, SCORE_COLUMNS
    from hydrotune.reports.probability_text import about_probabilities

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


_Gauges = Mapping[str, Callable[[], "Record"]]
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


def print_plans(gauges: _Gauges, out: Path | None, options: JsonObject, *, json: bool) -> int:
    """Returns the status, which says as the run's would whether gauges failed."""
    from hydrotune.workflows.tune.plan import in_words
    from hydrotune.workflows.tune.tuning import tune

    if len(gauges) > 1:
        return _print_several(gauges, out, options, json=json)
    with stdout_kept_clean(json):
        record = next(iter(gauges.values()))()
        print(record.announcement(), flush=True)
        plan = tune(record, out=out, dry_run=True, **options)
    if json:
        print_json(plan.to_json())
        return 0
    _print_stages(plan, "")
    processor = f" ({in_words(plan.processor_seconds)} of processor time)" if plan.workers > 1 else ""
    print(
        f"\nEstimated time: {in_words(plan.seconds)} on {counted(plan.workers, 'worker')}{processor}. {_NOTHING_DONE}"
    )
    return 0


def _print_several(gauges: _Gauges, out: Path | None, options: JsonObject, *, json: bool) -> int:
    from hydrotune.workflows.tune.gauges import tune_gauges
    from hydrotune.workflows.tune.plan import in_words

    with stdout_kept_clean(json):
        found = tune_gauges(gauges, out=out, dry_run=True, announce=note, **options)
    for name, reason in found.failures.items():
        note(f"error: {name}: {reason}")
    if json:
        print_json(asdict(found))
    elif found.plans:
        for name, plan in found.plans.items():
            _print_stages(plan, f"{name}: ")
        print(f"\nEstimated time: {in_words(found.seconds)} for {counted(len(found.plans), 'gauge')}. {_NOTHING_DONE}")
    if not found.plans:
        return 2
    return 1 if found.failures else 0


def _print_stages(plan: "Plan", label: str) -> None:
    from hydrotune.workflows.tune.plan import in_words

    recipe = f"{plan.recipe}, quick" if plan.quick else plan.recipe
    print(f"\n{label}{recipe}, {plan.protocol}: {counted(plan.evaluations, 'evaluation')}")
    rows = [
        asdict(stage) | {"pruner": stage.pruner or "none", "time": in_words(stage.seconds)} for stage in plan.stages
    ]
    rest = plan.seconds - sum(stage.seconds for stage in plan.stages)
    print_table([*rows, {"stage": "the final fits", "time": in_words(rest)}], _STAGE_COLUMNS)
