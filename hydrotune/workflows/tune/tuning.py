"""`tune`."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, overload

from hydrotune._support.files import PathLike, optional_path
from hydrotune.forecasting.intervals.base import Numbers
from hydrotune.forecasting.protocols import CAUSAL
from hydrotune.runs.provenance import records_its_call
from hydrotune.series.split import DEFAULT_TEST, TestPeriod
from hydrotune.workers.devices import Devices
from hydrotune.workers.execution import Execution
from hydrotune.workflows.tune.options import Announce, TuneOptions
from hydrotune.workflows.tune.outputs import Run
from hydrotune.workflows.tune.plan import Plan, plan_of
from hydrotune.workflows.tune.request import tune_request
from hydrotune.workflows.tune.running import run_tuning


@overload
def tune(
    data: object,
    *,
    recipe: PathLike | None = None,
    out: PathLike | None = None,
    params: Mapping[str, object] | None = None,
    params_from: PathLike | None = None,
    algo: object = None,
    budget: int | None = None,
    pruner: str | None = None,
    quick: bool = False,
    seed: int | None = None,
    lead: int | None = None,
    test: TestPeriod = DEFAULT_TEST,
    levels: str | Sequence[float] | None = None,
    exceed: Numbers = None,
    below: Numbers = None,
    known: str | Sequence[str] | None = None,
    outlooks: object = None,
    drivers_from: object = None,
    unit: str | None = None,
    keep_suspects: bool = False,
    ignore_break: bool = False,
    protocol: str = CAUSAL,
    refit: bool = True,
    overwrite: bool = False,
    jobs: int | None = None,
    devices: Devices | None = None,
    cluster: str | None = None,
    timeout: float | None = None,
    storage: str | None = None,
    progress: bool | None = None,
    announce: Announce = None,
    dry_run: Literal[False] = False,
) -> Run: ...
@overload
def tune(data: object, *, dry_run: Literal[True], **options: Any) -> Plan: ...
@records_its_call  # type: ignore[misc]  # the second overload's options are these
def tune(
    data: object,
    *,
    recipe: PathLike | None = None,
    out: PathLike | None = None,
    params: Mapping[str, object] | None = None,
    params_from: PathLike | None = None,
    algo: object = None,
    budget: int | None = None,
    pruner: str | None = None,
    quick: bool = False,
    seed: int | None = None,
    lead: int | None = None,
    test: TestPeriod = DEFAULT_TEST,
    levels: str | Sequence[float] | None = None,
    exceed: Numbers = None,
    below: Numbers = None,
    known: str | Sequence[str] | None = None,
    outlooks: object = None,
    drivers_from: object = None,
    unit: str | None = None,
    keep_suspects: bool = False,
    ignore_break: bool = False,
    protocol: str = CAUSAL,
    refit: bool = True,
    overwrite: bool = False,
    jobs: int | None = None,
    devices: Devices | None = None,
    cluster: str | None = None,
    timeout: float | None = None,
    storage: str | None = None,
    progress: bool | None = None,
    announce: Announce = None,
    dry_run: bool = False,
) -> Run | Plan:
    """Tune a forecaster, score it once on the test period, and save it. Repeating a call with its `out` resumes it.

    Args:
        data: A record, a pandas object, a file, or "example".
        recipe: A built-in recipe's name, or the path of a TOML file. By default "auto".
        out: The folder for the model, the studies, summary.json, predictions.csv and report.html.
        params: Settings to fix, such as a study's `best_params`. Only the rest are searched.
        params_from: A study's or a model's folder, whose tuned parameters are fixed likewise.
        algo: Replaces the optimizer of every stage. Anything that `optimize` takes will do.
        budget: Replaces the number of evaluations of every stage.
        pruner: Replaces the pruner of every stage. "none" trains every trial to its end.
        quick: Shrink budgets, epochs and folds.
        seed: Fixes the whole run. Without one, a seed is drawn and recorded.
        lead: Forecast 1 to this many steps ahead.
        test: The share of the record, or the first date, of the test period.
        levels: Intervals to add to the 90% one, in percent.
        exceed, below: Flows whose chances of being passed are scored. By default a high and a low one are.
        known: The drivers whose coming values you will supply. Without `outlooks`, scores are an upper bound.
        outlooks: A file or table of past forecasts of those drivers, with the columns issued and date.
        drivers_from: A file or table, or a list of them, whose columns join the drivers by date.
        unit: The flow's unit, such as "m3/s" or "cfs", if the data do not say it.
        keep_suspects: Use the values that look like errors, which are otherwise named and treated as missing.
        ignore_break: Use the whole training period, even if its regime changes.
        protocol: "causal", or "whole-series" to reproduce a paper. That one sees the future, and gives no model.
        refit: After scoring, train the saved model again on the whole record.
        overwrite: Replace whatever run `out` holds.
        jobs, devices, cluster, timeout, storage, progress: As for `optimize`.
        announce: Is told how the data were read and how long the run will take; `print` will do.
        dry_run: Run and write nothing, and return the `Plan`: the stages, their evaluations and the estimated time.
    """
    options = TuneOptions(
        recipe=recipe,
        params=params,
        params_from=params_from,
        algo=algo,
        budget=budget,
        pruner=pruner,
        quick=quick,
        seed=seed,
        lead=lead,
        test=test,
        levels=levels,
        exceed=exceed,
        below=below,
        known=known,
        outlooks=outlooks,
        drivers_from=drivers_from,
        unit=unit,
        keep_suspects=keep_suspects,
        ignore_break=ignore_break,
        protocol=protocol,
        refit=refit,
        overwrite=overwrite,
        storage=storage,
        execution=Execution(jobs=jobs, devices=devices, cluster=cluster, timeout=timeout, progress=progress),
    )
    request = tune_request(options.record_of(data), options, optional_path(out))
    if dry_run:
        request.check()
        return plan_of(request)
    return run_tuning(request, announce).run
