"""`optimize`."""

import shlex
from collections.abc import Mapping, Sequence

from hydrotune._support.checks import warn, warn_ignored
from hydrotune._support.files import PathLike
from hydrotune._support.keywords import hints_at_our_names
from hydrotune.runs.provenance import current_command
from hydrotune.studies.failures import all_failed_error, most_trials
from hydrotune.studies.location import StudyLocation
from hydrotune.studies.problem import Objective, Problem, refuse_pruner
from hydrotune.studies.remarks import warn_of_bounds
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.result import Result, records_of
from hydrotune.studies.run_loop import Callback, run_study
from hydrotune.workers.devices import Devices
from hydrotune.workers.execution import Execution


@hints_at_our_names
def optimize(
    objective: Objective | Problem,
    space: object = None,
    *,
    algo: object = None,
    budget: int | None = None,
    seed: int | None = None,
    direction: str | Sequence[str] | None = None,
    vectorized: bool | None = None,
    batch: int | None = None,
    options: Mapping[str, object] | None = None,
    cache: bool | None = None,
    initial: object = None,
    same_objective: bool | None = None,
    pruner: object = None,
    patience: int | None = None,
    time_limit: float | None = None,
    retry_failed: bool = False,
    keep_going: bool = False,
    callback: Callback | None = None,
    asynchronous: bool | None = None,
    jobs: int | None = None,
    devices: Devices | None = None,
    cluster: str | None = None,
    timeout: float | None = None,
    out: PathLike | None = None,
    storage: str | None = None,
    name: str | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the parameters at which `objective` is best. Repeating a call with the same `out` resumes its study.

    Args:
        objective: Takes a dict, or an array when the space is a list of bounds, and returns a number. If it has a
            further parameter named `trial`, it also gets a `Trial`. Without a space, it is an Optuna objective.
        space: A dict of `Float`, `Int`, `Choice` or (low, high), or a list of (low, high). Built-in objectives
            carry their own.
        algo: An optimizer's name (see `hydrotune list`), "mealpy:Name", or an Optuna sampler. By default "surrogate".
            "assisted:iao" and the like give a metaheuristic a model, which pays when evaluations are few.
        budget: The number of evaluations, 100 by default. A larger budget continues a stored study.
        seed: Fixes the trials, for any number of workers. Without one, a seed is drawn and recorded.
        direction: "minimize" (the default) or "maximize", or a list of them for an objective that returns several values.
        vectorized: The objective takes n points at once, as an (n, d) array or a dict of arrays, and returns n values,
            or (n, k) for k objectives. The trials are the same. By default, its attribute of this name decides.
        batch: Configurations proposed at a time: the population, for population algorithms.
        options: The optimizer's own settings. "population" is another name for `batch`.
        cache: True says that the objective repeats its values, and False that it is noisy. By default one trial finds
            out. Under noise the last trials repeat the leaders, and the best is a mean, with `best_standard_error`.
        initial: Configurations to evaluate first. Or a result, a study's folder or an Optuna study, whose trials
            are taken over with their values, outside the budget.
        same_objective: Stored or inherited values are refused if the objective has changed. True states that the change
            is harmless. False says that it is real: the best points of `initial` are then evaluated again.
        pruner: "median", "halving" or an Optuna pruner, under which `trial.report` ends a hopeless trial.
        patience: Stop at the end of a batch once this many trials have brought no improvement.
        time_limit: Seconds after which no further trial starts. Without a budget, a new study runs until then.
        retry_failed: Run each failed trial once more: the stored ones first, and new ones at the end.
        keep_going: Never stop for failures. By default ten errors at the start, or a long streak later, stop it.
        callback: Called with each `TrialRecord` as it finishes. Returning True stops the study.
        asynchronous: Give a free worker a trial at once, rather than wait for the end of a batch. The trials then
            depend on timing, and the seed alone does not repeat them. A killed study still resumes.
        jobs: Worker processes, or -1 for every core. The default, 1, runs in the caller unless `timeout` is set.
        devices: The slots to run on, such as "cpu:2,cuda:0,cuda:1", in place of `jobs`.
        cluster: The address of a Dask scheduler, whose workers then run the trials.
        timeout: Seconds after which a trial is killed and recorded as failed.
        out: A folder for the study. Trials are stored as they finish.
        storage: An Optuna database URL, to hold the trials in place of a journal file.
        name: The study's name in that database. By default it is `out`, or else the objective's name.
        progress: Whether to show a progress bar. By default, on a terminal.
    """
    problem = Problem.of(objective, space, direction, vectorized)
    refuse_pruner(vectorized, pruner)
    request = StudyRequest.of(
        algo=algo,
        options=options,
        batch=batch,
        seed=seed,
        cache=cache,
        pruner=pruner,
        initial=initial,
        same_objective=same_objective,
        budget=budget,
        patience=patience,
        has_time_limit=time_limit is not None,
        retry_failed=retry_failed,
        keep_going=keep_going,
        asynchronous=asynchronous,
    )
    execution = Execution(jobs=jobs, devices=devices, cluster=cluster, timeout=timeout, progress=progress)
    location = StudyLocation.of(out, storage, name)
    result = run_study(
        problem,
        request,
        location,
        execution,
        time_limit=time_limit,
        callback=callback,
        how_to_keep_busy=_how_to_keep_busy(),
    )
    warn_of_bounds(result, result.space.parameters, _how_to_widen(problem, location))
    if not keep_going:
        _refuse_only_failures(result)
    _warn_about_pruning(result, pruner)
    return result


def _how_to_widen(problem: Problem, location: StudyLocation) -> str:
    if current_command() is None:
        arguments = ["objective"] if problem.is_define_by_run else ["objective", "wider_space"]
        if problem.direction != "minimize":
            arguments.append(f"direction={problem.direction!r}")
        call = f"ht.optimize({', '.join(arguments)}, initial=result)"
        return f"To go on from these trials, widen it and call {call}{', with another out' if location.folder else ''}."
    if location.folder is None:
        return "With --out, a study in a wider space can go on from these trials, by --from."
    return f"To go on from these trials, widen it, add --from {shlex.quote(str(location.folder))} and choose another --out."


def _how_to_keep_busy() -> str:
    option = "asynchronous=True" if current_command() is None else "--asynchronous"
    return f"With {option}, a free worker gets a trial at once, though the trials then depend on timing."


def _refuse_only_failures(result: Result) -> None:
    """NaNs do not stop a study early, but one that has found nothing else by its end has no result."""
    records = records_of(result)
    tally = records.tally
    if result.settings.open_ended or not tally.failed == tally.trials >= most_trials(result.settings):
        return
    failures = list(records.failures())
    if len(failures) == len(records):
        raise all_failed_error(f"All {len(failures)} trials failed.", failures[0])


def _warn_about_pruning(result: Result, pruner: object) -> None:
    def has_reports() -> bool:
        return any(record.reports for record in result.records)

    if pruner is not None and result.has_best and not has_reports():
        warn_ignored({"pruner": pruner}, "on an objective that never calls trial.report")
    if result.settings.is_define_by_run and result.settings.pruner is None and has_reports():
        warn("There is no pruner, so should_prune is always false. Optuna's default is pruner='optuna:MedianPruner'.")
