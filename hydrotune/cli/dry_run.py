"""hydrotune tune --dry-run"""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from hydrotune._support.files import JsonObject
from hydrotune._support.text import counted
from hydrotune.cli.output import note, print_json, print_table, stdout_kept_clean

if TYPE_CHECKING:
    from hydrotune.series import Record
    from hydrotune.workflows.tune.plan import Plan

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
    from hydrotune.workflows.gauges import tune_gauges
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
