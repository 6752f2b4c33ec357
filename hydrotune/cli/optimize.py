"""hydrotune optimize"""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from hydrotune._support.checks import warn_ignored
from hydrotune._support.text import assignments, number
from hydrotune.cli.flags import (
    Json,
    OptionalData,
    Reading,
    Workers,
    as_flags,
    given,
    options_by_algo,
    parse_assignments,
)
from hydrotune.cli.output import note, print_json, print_report_hint, print_table, stdout_kept_clean
from hydrotune.errors import InputError

if TYPE_CHECKING:
    from hydrotune.comparison import Comparison
    from hydrotune.reports.comparison_tables import Table
    from hydrotune.studies import Result
    from hydrotune.workflows.study_file import DescribedStudy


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


_DEFAULT_REPEATS = 10
_WIDTH = 120


def compare(
    *objectives: str,
    data: OptionalData = None,
    out: Path | None = None,
    suite: str | None = None,
    functions: str | None = None,
    instances: str | None = None,
    algos: str | None = None,
    control: str | None = None,
    budget: int | None = None,
    repeats: int = _DEFAULT_REPEATS,
    seed: int | None = None,
    direction: str | None = None,
    vectorized: bool = False,
    population: int | None = None,
    iterations: int | None = None,
    option: list[str] | None = None,
    set_: Annotated[list[str] | None, Parameter(name="--set")] = None,
    dimension: int | None = None,
    origin_bias: bool = False,
    retry_failed: bool = False,
    keep_going: bool = False,
    same_objective: bool = False,
    keep_trials: bool = False,
    overwrite: bool = False,
    json: Json = False,
    reading: Reading | None = None,
    workers: Workers | None = None,
) -> None:
    """Compare optimizers at equal evaluations, or overlay saved studies.

    Args:
        objectives: One or more objectives, as for optimize; or the folders of saved studies.
        data: The gauge record for a built-in objective, or example.
        out: A folder for the studies, figures and report. Repeating the command resumes it.
        suite: In place of objectives: bbob, cec2022 or cec2013.
        functions: Of the suite, such as 1-5,8. Default: all.
        instances: Of each bbob function, such as 1-5. Default: 1.
        algos: Optimizers, such as iao,woa,tpe. Random search is always added.
        control: One of the optimizers. The others' wins, ties and losses are counted against it.
        budget: Evaluations for each study. Default: 100.
        repeats: Studies of each optimizer. Default: 10.
        seed: Makes the comparison repeatable. Default: drawn and recorded.
        direction: minimize (the default) or maximize. For several objectives, such as minimize,maximize.
        vectorized: The functions take many points at once, and return a value for each.
        population: For the population algorithms, plugins included.
        iterations: In place of --budget, as papers compare. The evaluations are then unequal.
        option: ALGO.KEY=VALUE sets an option of one optimizer. May be repeated.
        set_: KEY=VALUE sets an option of a built-in objective. May be repeated.
        dimension: Of the built-in test functions or the suite. Default: 5, or 10 for cec2022.
        origin_bias: Also run each test function with its optimum at the centre.
        retry_failed: Run each failed trial once more.
        keep_going: Never stop a study for failures.
        same_objective: States that a change to the objective is harmless, so that --out resumes.
        keep_trials: Store every trial, even of long, cheap studies.
        overwrite: Replace the run that --out holds.
    """
    from hydrotune.runs.contents import holds_study
    from hydrotune.workflows.compare import compare, compare_saved

    names = [part for name in objectives for part in ([name] if Path(name).exists() else name.split(","))]
    if not names and suite is None:
        raise InputError(
            "Name an objective, such as sphere or vmd-entropy, a --suite, or the folders of saved studies."
        )
    if names and suite is not None:
        raise InputError(f"--suite brings its own objectives. Leave out either it or {', '.join(names)}.")
    if workers is not None and workers.storage:
        raise InputError("compare keeps its studies in journals under --out, and takes no --storage.")
    if any(holds_study(Path(name)) for name in names):
        for_new_studies = {
            "--data": data,
            "--functions": functions,
            "--instances": instances,
            "--algos": algos,
            "--budget": budget,
            "--repeats": repeats != _DEFAULT_REPEATS,
            "--seed": seed,
            "--direction": direction,
            "--vectorized": vectorized,
            "--population": population,
            "--iterations": iterations,
            "--option": option,
            "--set": set_,
            "--dimension": dimension,
            "--origin-bias": origin_bias,
            "--retry-failed": retry_failed,
            "--keep-going": keep_going,
            "--keep-trials": keep_trials,
        }
        warn_ignored(for_new_studies | as_flags(reading), "on saved studies, which are only read")
        comparison = compare_saved(names, control=control, out=out, overwrite=overwrite)
    else:
        objective_options = parse_assignments("--set", set_)
        if dimension is not None:
            objective_options["dimension"] = dimension
        if suite is not None:
            warn_ignored({"--data": data, "--set": set_} | as_flags(reading), "on a suite")
        with stdout_kept_clean(json):
            studies = _described(names, data, given(reading or Reading()), objective_options)
            if names and budget is None and iterations is None:
                budget = studies[names[0]].settings.get("budget")
            comparison = compare(
                {name: study.problem for name, study in studies.items()} or None,
                suite=suite,
                dimension=None if suite is None else dimension,
                functions=functions,
                instances=instances,
                algos=algos,
                control=control,
                budget=budget,
                repeats=repeats,
                seed=seed,
                direction=direction,
                vectorized=vectorized or None,
                population=population,
                iterations=iterations,
                options=options_by_algo(option),
                origin_bias=origin_bias,
                retry_failed=retry_failed,
                keep_going=keep_going,
                same_objective=same_objective,
                out=out,
                keep_trials=keep_trials,
                overwrite=overwrite,
                **(workers or Workers()).arguments(),
            )
    if json:
        return print_json(comparison.summary())
    _print_findings(comparison)
    return print_report_hint(out)


def _described(
    names: list[str], data: str | None, reading: dict[str, object], options: dict[str, object]
) -> dict[str, "DescribedStudy"]:
    from hydrotune.workflows.study_file import ObjectiveInputs, describe_study

    studies = {name: describe_study(name, ObjectiveInputs(data, reading, options)) for name in names}
    for text in dict.fromkeys(study.record.announcement() for study in studies.values() if study.record is not None):
        note(text)
    for name, study in studies.items():
        search = {key: True for key in study.settings if (name, key) != (names[0], "budget")}
        warn_ignored(search, f"in {name}, since a comparison takes its search from the command line")
    return studies


def _print_findings(comparison: "Comparison") -> None:
    from hydrotune.comparison.findings import findings_of
    from hydrotune.reports.columns import BIAS_COLUMNS
    from hydrotune.reports.comparison_tables import COLUMN_MEANINGS, control_table, overall_table, problem_table

    overall = overall_table(comparison)
    for problem in findings_of(comparison):
        print(problem.label if comparison.seed is None else f"{problem.label} (seed {comparison.seed})")
        _print_captioned(problem_table(comparison, problem))
        if overall is None and (outcomes := control_table(comparison, problem)) is not None:
            _print_captioned(outcomes)
    for columns, meaning in COLUMN_MEANINGS.items():
        print(textwrap.fill(f"{columns}: {meaning}", _WIDTH, subsequent_indent="  "))
    print()
    if overall is not None:
        print("Over all problems")
        _print_captioned(overall)
    if len(comparison.origin_bias):
        print("Origin bias")
        print_table(comparison.summary()["origin_bias"], BIAS_COLUMNS)
        print()
    print(comparison.verdict, *comparison.notes, sep="\n")


def _print_captioned(table: "Table") -> None:
    print(textwrap.fill(table.caption, _WIDTH))
    print_table(table.rows, table.columns)
    print()
