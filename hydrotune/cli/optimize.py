"""hydrotune optimize"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from hydrotune._support.text import assignments, number
from hydrotune.cli.flags import Json, OptionalData, Reading, Workers, given, parse_assignments
from hydrotune.cli.output import print_json, print_table, stdout_kept_clean

if TYPE_CHECKING:
    from hydrotune.studies import Result


def optimize(
    objective: str,
    /,
    *,
    data: OptionalData = None,
    out: Annotated[Path | None, Parameter(allow_repeating=True)] = None,
    algo: str | None = None,
    budget: int | None = None,
    seed: int | None = None,
    direction: str | None = None,
    vectorized: bool = False,
    batch: Annotated[int | None, Parameter(alias="--population")] = None,
    option: list[str] | None = None,
    set_: Annotated[list[str] | None, Parameter(name="--set")] = None,
    test: str | None = None,
    area: float | None = None,
    pruner: str | None = None,
    patience: int | None = None,
    time_limit: float | None = None,
    cache: Annotated[bool | None, Parameter(negative="--no-cache")] = None,
    from_: Annotated[str | None, Parameter(name="--from", allow_repeating=True)] = None,
    same_objective: Annotated[bool | None, Parameter(negative="--no-same-objective")] = None,
    retry_failed: bool = False,
    keep_going: bool = False,
    asynchronous: bool = False,
    json: Json = False,
    reading: Reading | None = None,
    workers: Workers | None = None,
) -> None:
    """Run one study, and print the best parameters.

    Args:
        objective: A built-in name (see hydrotune list), file.py:function, or study.toml. A function whose file has no
            space is an Optuna objective.
        data: The gauge record for a built-in objective, or example.
        out: A folder for the study. Repeating the command resumes it.
        algo: The optimizer: a name from hydrotune list, assisted:NAME or mealpy:Name.
        budget: Evaluations. Default: 100.
        seed: Makes the study repeatable. Default: drawn and recorded.
        direction: minimize (the default) or maximize. For several objectives, such as minimize,maximize.
        vectorized: The function takes many points at once, and returns a value for each. It runs in one process,
            unless --jobs is given.
        batch: Configurations proposed at a time.
        option: KEY=VALUE sets an option of the optimizer. May be repeated.
        set_: KEY=VALUE sets an option of a built-in objective. May be repeated.
        test: The test period that a built-in objective leaves out. Default: 0.2.
        area: For gr4j, the basin's area in km², by which mm a day become the flow's unit.
        pruner: median, halving or optuna:HyperbandPruner and the like, to end hopeless trials early.
        patience: Stop after this many trials without improvement.
        time_limit: Seconds after which no trial starts. Without --budget, a new study runs until then.
        cache: The objective repeats its values. With --no-cache, it is noisy. Default: one trial finds out.
        from_: An earlier study's folder. Its trials are taken over with their values, also in a wider space.
        same_objective: A change to it is harmless. With --no-same-objective, the best points of --from run again.
        retry_failed: Run each failed trial once more.
        keep_going: Never stop for failures.
        asynchronous: Give a free worker a trial at once. The trials then depend on timing.
    """
    from hydrotune.workflows.study_file import ObjectiveInputs, describe_study, run_described_study, write_report

    flags = {
        "out": out,
        "algo": algo,
        "budget": budget,
        "seed": seed,
        "direction": direction,
        "vectorized": vectorized or None,
        "batch": batch,
        "pruner": pruner,
        "patience": patience,
        "time_limit": time_limit,
        "cache": cache,
        "initial": from_,
        "same_objective": same_objective,
        "retry_failed": retry_failed or None,
        "keep_going": keep_going or None,
        "asynchronous": asynchronous or None,
        **given(workers or Workers()),
    }
    objective_options = parse_assignments("--set", set_)
    objective_options |= {name: value for name, value in (("test", test), ("area", area)) if value is not None}
    with stdout_kept_clean(json):
        study = describe_study(objective, ObjectiveInputs(data, given(reading or Reading()), objective_options))
        arguments = study.arguments(flags, parse_assignments("--option", option))
        if not (vectorized or study.problem.vectorized):  # sending points to a worker costs more than most such calls
            arguments.setdefault("jobs", -1)
        result = run_described_study(study, arguments)
    if json:
        print_json(result.summary() | ({} if study.record is None else {"data": study.record.summary()}))
    else:
        if study.record is not None:
            print(study.record.announcement())
        _print_result(result)
    # Last, so that nothing that goes wrong with it can cost the result.
    if "out" in arguments:
        write_report(study, result, arguments["out"])
        if not json:
            print(f"The study and its report.html are in {arguments['out']}")


def _print_result(result: "Result") -> None:
    from hydrotune.reports.front_table import front_table
    from hydrotune.studies.remarks import about_origins, uncertainty

    summary = result.summary()
    kinds = ("failed", "pruned", "infeasible")
    counts = "".join(f", {summary[kind]} {kind}" for kind in kinds if summary.get(kind))
    earlier = f", after {summary['inherited']} inherited" if "inherited" in summary else ""
    done = f"{summary['evaluations']} trials of {result.algo} with seed {result.seed}{counts}{earlier}."
    print(f"{done} {result.message}".rstrip())
    for sentence in about_origins(result):
        print(sentence)
    if result.has_best:
        print(f"Best value: {number(result.best_value)}{uncertainty(result)}")
        print(f"Best parameters: {assignments(result.best_config)}")
        if result.best_trial.notes:
            print(f"Notes: {assignments(result.best_trial.notes)}")
    elif result.pareto_trials:
        table = front_table(result)
        print(table.caption)
        print_table(table.rows, table.columns)
