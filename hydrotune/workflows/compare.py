"""`compare`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from hydrotune._support.checks import hints_at_our_names, like_default, whole_number
from hydrotune._support.files import PathLike, optional_path
from hydrotune.comparison import Comparison
from hydrotune.comparison.repeats import CENTRED
from hydrotune.comparison.running import comparison_identity, run_comparison
from hydrotune.comparison.saved import overlay
from hydrotune.comparison.setups import control_label, optimizer_setups
from hydrotune.errors import InputError
from hydrotune.objectives.functions import Numbers, suite_functions
from hydrotune.optimizers.registry import DEFAULT
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.opening import open_run
from hydrotune.runs.provenance import Provenance, records_its_call
from hydrotune.studies.problem import Problem, own_space, refuse_pruner
from hydrotune.studies.request import StudyRequest
from hydrotune.workers.execution import Devices, Execution
from hydrotune.workers.worker import pickled

DEFAULT_ALGOS = ("surrogate", "iao", "woa", "sparrow", "tpe")


@hints_at_our_names
@records_its_call
def compare(
    objective: object = None,
    space: object = None,
    *,
    suite: str | None = None,
    dimension: int | None = None,
    functions: Numbers | None = None,
    instances: Numbers | None = None,
    algos: str | Sequence[object] | Mapping[str, object] | None = None,
    control: str | None = None,
    budget: int | None = None,
    repeats: int = 10,
    seed: int | None = None,
    direction: str | Sequence[str] | None = None,
    vectorized: bool | None = None,
    population: int | None = None,
    iterations: int | None = None,
    options: Mapping[str, Mapping[str, object]] | None = None,
    origin_bias: bool = False,
    cache: bool | None = None,
    pruner: object = None,
    retry_failed: bool = False,
    keep_going: bool = False,
    same_objective: bool = False,
    out: PathLike | None = None,
    keep_trials: bool = False,
    overwrite: bool = False,
    jobs: int | None = None,
    devices: Devices | None = None,
    cluster: str | None = None,
    timeout: float | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Run several optimizers at equal evaluations, over repeated seeds. Random search is always among them.

    Args:
        objective: As for `optimize`, or a list of objectives, or a dict of them by name.
        space: As for `optimize`, for every objective that has none of its own.
        suite: In place of an objective: "bbob", "cec2022" or "cec2013". It needs the extra `suites`.
        dimension: Of the suite's functions. By default 5 for bbob, 10 for cec2022, and each one's own for cec2013.
        functions, instances: Of the suite, as numbers or as text such as "1-5,8". By default all, and the first.
        algos: Whatever `optimize` takes as `algo`, in a list, or in a dict by label.
        control: The name or label of one of them, against which the others' wins, ties and losses are counted.
        budget: Evaluations for each study, 100 by default.
        repeats: Studies of each optimizer on each objective.
        population: For the population algorithms, plugins included. A warning names those that run without it.
        iterations: In place of `budget`, as papers compare. The evaluations are then unequal.
        options: Each optimizer's own settings, by its name or label.
        origin_bias: Also run each built-in test function with its optimum at the centre.
        out: A folder for the studies, tables, figures and report. Repeating the call resumes it, and may add
            optimizers, repeats or budget.
        same_objective: States that a change to the objective is harmless, so that `out` resumes.
        keep_trials: Keep every trial. Otherwise a study of over 1,000 trials that take under a millisecond each keeps
            only its curve, its counts and its best trials, and resumes from its start.
        overwrite: Replace whatever run `out` holds.
        jobs, devices: Whole repeats are spread over these workers.
        seed, direction, vectorized, cache, pruner, retry_failed, keep_going, cluster, timeout, progress: As for `optimize`.
    """
    if suite is None:
        _require_objective(objective, {"dimension": dimension, "functions": functions, "instances": instances})
    else:
        _refuse_beside_suite({"objective": objective, "space": space, "direction": direction})
        objective = suite_functions(suite, dimension=dimension, functions=functions, instances=instances)
    problems = _problems(objective, space, direction, vectorized)
    refuse_pruner(vectorized, pruner)
    like_default("keep_trials", keep_trials, False)
    like_default("same_objective", same_objective, False)
    if origin_bias:
        problems = _with_centred_twins(problems)
    if isinstance(algos, str):
        algos = algos.replace(" ", "").split(",")
    optimizers = optimizer_setups(
        algos or DEFAULT_ALGOS,
        list(problems.values()),
        StudyRequest.of(budget=budget, cache=cache, pruner=pruner, retry_failed=retry_failed, keep_going=keep_going),
        population=population,
        iterations=iterations,
        options=options or {},
    )
    control = control_label(control, {label: request.algo_or(DEFAULT).name for label, request in optimizers.items()})
    repeats = whole_number("repeats", repeats, least=1)
    execution = Execution(jobs=jobs, devices=devices, cluster=cluster, timeout=timeout, progress=progress)
    if not any(problem.may_use_gpu for problem in problems.values()):
        execution = execution.off_gpus()
    if not execution.in_caller:
        pickled(problems)  # a mistake in the call must come to light before `out` is overwritten
    with open_run(optional_path(out), comparison_identity(problems), seed, overwrite=overwrite) as run:
        comparison = run_comparison(
            problems,
            optimizers,
            execution,
            repeats=repeats,
            seed=run.seed,
            out=run.folder,
            keep_trials=keep_trials,
            control=control,
            same_objective=same_objective,
        )
        _write(comparison, run.folder)
    return comparison


@records_its_call
def compare_saved(
    studies: Sequence[PathLike], *, control: str | None = None, out: PathLike | None = None, overwrite: bool = False
) -> Comparison:
    """Overlay stored studies. Those with the same optimizer and settings count as repeats of it.

    `control` is as for `compare`.
    """
    folders = [Path(study) for study in studies]
    comparison = overlay(folders, control)
    if out is not None:
        identity = {"command": "compare", "studies": [str(folder.absolute()) for folder in folders]}
        if any(folder.resolve().is_relative_to(Path(out).resolve()) for folder in folders) and overwrite:
            raise InputError(f"Overwriting {out} could delete the studies being compared. Choose another --out.")
        with open_run(Path(out), identity, 0, overwrite=overwrite) as run:
            _write(comparison, run.folder)
    return comparison


def _require_objective(objective: object, suite_settings: Mapping[str, object]) -> None:
    if objective is None:
        raise InputError('Give an objective to compare on, or a suite, as in suite="bbob".')
    if given := [name for name, value in suite_settings.items() if value is not None]:
        raise InputError(f"Only a suite takes {' and '.join(given)}. Name one in place of the objective.")


def _refuse_beside_suite(settings: Mapping[str, object]) -> None:
    if given := [name for name, value in settings.items() if value is not None]:
        raise InputError(
            f"A suite brings its own objectives, spaces and directions. Leave out the {' and '.join(given)}."
        )


def _problems(objectives: object, space: object, direction: object, vectorized: bool | None) -> dict[str, Problem]:
    """By label."""

    def one_of_several(objective: object) -> Problem:
        return Problem.of(objective, space if own_space(objective) is None else None, direction, vectorized)

    if isinstance(objectives, Mapping) and objectives:
        return {label: one_of_several(objective) for label, objective in objectives.items()}
    if isinstance(objectives, list | tuple) and objectives:
        listed = [one_of_several(objective) for objective in objectives]
    else:
        listed = [Problem.of(objectives, space, direction, vectorized)]
    labels = [problem.name for problem in listed]
    return {
        problem.name if labels.count(problem.name) == 1 else f"{problem.name} #{position}": problem
        for position, problem in enumerate(listed, start=1)
    }


def _with_centred_twins(problems: Mapping[str, Problem]) -> dict[str, Problem]:
    both = {}
    for label, problem in problems.items():
        if problem.make_centred is None:
            raise InputError(f"Origin bias is measured on the shifted test functions, such as sphere, not on {label}.")
        both[label] = problem
        both[label + CENTRED] = Problem.of(problem.make_centred(), problem.space, problem.direction, problem.vectorized)
    return both


def _write(comparison: Comparison, folder: OutputFolder | None) -> None:
    if folder is None:
        return
    from hydrotune.reports.pages.comparison import write_comparison

    with folder.reporting():
        write_comparison(comparison, folder, Provenance.current())
