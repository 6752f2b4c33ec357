"""`tune`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hydrotune._files import PathLike
from hydrotune.optimizers.registry import resolve
from hydrotune.recipes import Run
from hydrotune.recipes.borrowed import borrowed_params
from hydrotune.recipes.recipe import DEFAULT_RECIPE, load_recipe
from hydrotune.recipes.tuning import carry_out
from hydrotune.series import as_record
from hydrotune.series.split import DEFAULT_TEST, TestPeriod, training_length
from hydrotune.studies.devices import Devices


def tune(
    data: Any,
    *,
    recipe: PathLike | None = None,
    out: PathLike | None = None,
    params: Mapping[str, Any] | None = None,
    params_from: PathLike | None = None,
    algo: str | None = None,
    budget: int | None = None,
    pruner: str | None = None,
    seed: int | None = None,
    lead: int | None = None,
    test: TestPeriod = DEFAULT_TEST,
    refit: bool = True,
    overwrite: bool = False,
    jobs: int | None = None,
    devices: Devices | None = None,
    cluster: str | None = None,
    timeout: float | None = None,
    storage: str | None = None,
    progress: bool | None = None,
) -> Run:
    """Tune a forecaster, score it once on the test period, and save it. Repeating a call with its `out` resumes it.

    Args:
        data: A record, a pandas object, a file, or "example".
        recipe: A built-in recipe's name, or the path of a TOML file.
        out: The folder for the model, the studies, summary.json, predictions.csv and report.html.
        params: Settings to fix, such as a study's `best_params`. Only the rest are searched.
        params_from: A study's or a model's folder, whose tuned parameters are fixed likewise.
        algo: Replaces the optimizer of every stage.
        budget: Replaces the number of evaluations of every stage.
        pruner: Replaces the pruner of every stage.
        seed: Fixes the whole run. Without one, a seed is drawn and recorded.
        lead: Forecast 1 to this many steps ahead.
        test: The share of the record, or the first date, of the test period.
        refit: After scoring, train the saved model again on the whole record.
        overwrite: Replace whatever run `out` holds.
        jobs, devices, cluster, timeout, storage, progress: As for `optimize`.
    """
    algo = None if algo is None else resolve(algo).name
    record = as_record(data)
    plan = load_recipe(recipe or DEFAULT_RECIPE, record.spacing).with_search(algo=algo, budget=budget, pruner=pruner)
    borrowed: dict[str, Any] = {}
    if params_from is not None:
        borrowed = borrowed_params(params_from, record.checksum(), record.label(training_length(record, test) - 1))
    given = borrowed | dict(params or {})
    run = carry_out(
        plan.with_settings(given),
        record,
        given=given,
        test=test,
        lead=lead,
        seed=seed,
        refit=refit,
        out=None if out is None else Path(out),
        overwrite=overwrite,
        execution={
            "jobs": jobs,
            "devices": devices,
            "cluster": cluster,
            "timeout": timeout,
            "storage": storage,
            "progress": progress,
        },
    )
    if run.out is not None:
        from hydrotune.reports.tune_page import write_tune_report

        write_tune_report(run, run.out)
    return run
