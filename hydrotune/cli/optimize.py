"""hydrotune optimize and hydrotune compare: studies of an objective."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

import hydrotune as ht
from hydrotune._support.checks import warn_ignored
from hydrotune._support.files import JsonObject
from hydrotune._support.text import assignments, number
from hydrotune.cli.flags import Json, OptionalData, Set, as_flags, parse_assignments, with_flags
from hydrotune.cli.output import note, print_json, print_report_hint, print_table, stdout_kept_clean
from hydrotune.errors import InputError
from hydrotune.options import CompareKeywords, OptimizeKeywords, ReadKeywords, WorkerKeywords, options_of

if TYPE_CHECKING:
    from hydrotune.reports.tables import Table

_WIDTH = 120
_FOR_SAVED_STUDIES = ("control", "out", "overwrite")


@with_flags(without=["name"])
def optimize(
    objective: str,
    /,
    *,
    data: OptionalData = None,
    keywords: OptimizeKeywords,
    set_: Set = None,
    test: str | None = None,
    area: float | None = None,
    reading: ReadKeywords,
    json: Json = False,
) -> None:
    """Run one study, and print the best parameters.

    A vectorized function runs in one process, unless --jobs is given.

    Args:
        objective: A built-in name (see hydrotune list), file.py:function, or study.toml. A function whose file has no
            space is an Optuna objective.
        data: The gauge record for a built-in objective, or example.
        set_: KEY=VALUE sets an option of a built-in objective. May be repeated.
        test: The test period that a built-in objective leaves out. Default: 0.2.
        area: For gr4j, the basin's area in km², by which mm a day become the flow's unit.
    """
    from hydrotune.workflows.study_file import ObjectiveInputs, describe_study

    objective_options = parse_assignments("--set", set_)
    objective_options |= {name: value for name, value in (("test", test), ("area", area)) if value is not None}
    with stdout_kept_clean(json):
        study = describe_study(objective, ObjectiveInputs(data, reading, objective_options)).overridden_by(keywords)
        result = study.run()
    if json:
        print_json(result.summary() | ({} if study.record is None else {"data": study.record.summary()}))
    else:
        if study.record is not None:
            print(study.record.announcement())
        _print_result(result)
    # Last, so that nothing that goes wrong with it can cost the result.
    if "out" in study.keywords:
        study.write_report(result)
        if not json:
            print(f"The study and its report.html are in {study.keywords['out']}")


def _print_result(result: "ht.Result") -> None:
    from hydrotune.reports.study_tables import front_table
    from hydrotune.studies.results.remarks import about_origins, uncertainty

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


@with_flags(without=["cache", "pruner"])
def compare(
    *objectives: str,
    data: OptionalData = None,
    keywords: CompareKeywords,
    set_: Set = None,
    reading: ReadKeywords,
    storage: Annotated[str | None, Parameter(group="Workers and storage")] = None,
    json: Json = False,
) -> None:
    """Compare optimizers at equal evaluations, or overlay saved studies.

    Args:
        objectives: One or more objectives, as for optimize; or the folders of saved studies.
        data: The gauge record for a built-in objective, or example.
        set_: KEY=VALUE sets an option of a built-in objective. May be repeated.
        storage: Is refused, since a comparison keeps its studies in journals under --out.
    """
    from hydrotune.runs.contents import holds_study

    names = [part for name in objectives for part in ([name] if Path(name).exists() else name.split(","))]
    if not names and "suite" not in keywords:
        raise InputError(
            "Name an objective, such as sphere or vmd-entropy, a --suite, or the folders of saved studies."
        )
    if names and "suite" in keywords:
        raise InputError(f"--suite brings its own objectives. Leave out either it or {', '.join(names)}.")
    if storage:
        raise InputError("compare keeps its studies in journals under --out, and takes no --storage.")
    for_objectives = as_flags({"data": data, "set": set_, **reading})
    if any(holds_study(Path(name)) for name in names):
        used: JsonObject = {name: value for name, value in keywords.items() if name in _FOR_SAVED_STUDIES}
        idle = {name: value for name, value in keywords.items() if name not in (*used, *options_of(WorkerKeywords))}
        warn_ignored(for_objectives | as_flags(idle), "on saved studies, which are only read")
        comparison = ht.compare_saved(names, **used)
    else:
        keywords.setdefault("jobs", -1)
        if not names:
            warn_ignored(for_objectives, "on a suite")
        with stdout_kept_clean(json):
            problems = _problems(names, data, reading, parse_assignments("--set", set_), keywords) if names else None
            comparison = ht.compare(problems, **keywords)
    if json:
        return print_json(comparison.summary())
    _print_findings(comparison)
    return print_report_hint(keywords.get("out"))


def _problems(
    names: list[str], data: str | None, reading: ReadKeywords, options: JsonObject, keywords: CompareKeywords
) -> dict[str, object]:
    """By name. They take the dimension out of `keywords`, and the first one's study file may give those a budget."""
    from hydrotune.workflows.study_file import ObjectiveInputs, describe_study

    if "dimension" in keywords:
        options["dimension"] = keywords.pop("dimension")
    studies = {name: describe_study(name, ObjectiveInputs(data, reading, options)) for name in names}
    for text in dict.fromkeys(study.record.announcement() for study in studies.values() if study.record is not None):
        note(text)
    for name, study in studies.items():
        search = {key: True for key in study.keywords if (name, key) != (names[0], "budget")}
        warn_ignored(search, f"in {name}, since a comparison takes its search from the command line")
    if "iterations" not in keywords:
        keywords.setdefault("budget", studies[names[0]].keywords.get("budget"))
    return {name: study.problem for name, study in studies.items()}


def _print_findings(comparison: "ht.Comparison") -> None:
    from hydrotune.reports.comparison_tables import COLUMN_MEANINGS, control_table, overall_table, problem_table
    from hydrotune.reports.tables import BIAS_COLUMNS

    overall = overall_table(comparison)
    for problem in comparison.by_problem.values():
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
