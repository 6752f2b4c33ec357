"""`compare` and `compare_saved`: from their arguments to a comparison and its report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Unpack

from hydrotune._support.checks import like_default, whole_number
from hydrotune._support.files import PathLike, optional_path
from hydrotune.comparison import Comparison
from hydrotune.comparison.repeats import CENTRED
from hydrotune.comparison.running import run_comparison
from hydrotune.comparison.saved import as_repeats
from hydrotune.comparison.setups import control_label, optimizer_setups
from hydrotune.errors import InputError
from hydrotune.objectives.functions import suite_functions
from hydrotune.optimizers.registry import DEFAULT
from hydrotune.options import CompareKeywords, WorkerKeywords, declared, only
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.opening import open_run
from hydrotune.runs.provenance import Provenance, records_its_call
from hydrotune.studies.problem import Problem, own_space, refuse_pruner
from hydrotune.workers.execution import Execution
from hydrotune.workers.worker import pickled


@records_its_call
@declared
def compare(objective: object = None, space: object = None, **keywords: Unpack[CompareKeywords]) -> Comparison:
    """Run several optimizers at equal evaluations, over repeated seeds. Random search is always among them.

    Args:
        objective: As for `optimize`, or a list of objectives, or a dict of them by name.
        space: As for `optimize`, for every objective that has none of its own.
    """
    objectives = _objectives(objective, space, keywords)
    problems = _problems(objectives, space, keywords["direction"], keywords["vectorized"])
    refuse_pruner(keywords["vectorized"], keywords["pruner"])
    like_default("keep_trials", keywords["keep_trials"], False)
    like_default("same_objective", keywords["same_objective"], False)
    if keywords["origin_bias"]:
        problems = _with_centred_twins(problems)
    optimizers = optimizer_setups(list(problems.values()), keywords)
    algos = {label: request.algo_or(DEFAULT).name for label, request in optimizers.items()}
    keywords["control"] = control_label(keywords["control"], algos)
    keywords["repeats"] = whole_number("repeats", keywords["repeats"], least=1)
    execution = Execution(**only(WorkerKeywords, keywords))
    if not any(problem.may_use_gpu for problem in problems.values()):
        execution = execution.off_gpus()
    if not execution.in_caller:
        pickled(problems)  # a mistake in the call must come to light before `out` is overwritten
    out, identity = optional_path(keywords["out"]), _identity(problems)
    with open_run(out, identity, keywords["seed"], overwrite=keywords["overwrite"]) as run:
        comparison = run_comparison(problems, optimizers, execution, keywords, seed=run.seed, out=run.folder)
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
    comparison = Comparison(as_repeats(folders), control=control)
    if out is not None:
        identity = {"command": "compare", "studies": [str(folder.absolute()) for folder in folders]}
        if any(folder.resolve().is_relative_to(Path(out).resolve()) for folder in folders) and overwrite:
            raise InputError(f"Overwriting {out} could delete the studies being compared. Choose another --out.")
        with open_run(Path(out), identity, 0, overwrite=overwrite) as run:
            _write(comparison, run.folder)
    return comparison


def _objectives(objective: object, space: object, keywords: CompareKeywords) -> object:
    """Those that were given, or else the suite's."""
    if keywords["suite"] is None:
        if objective is None:
            raise InputError('Give an objective to compare on, or a suite, as in suite="bbob".')
        if given := [name for name in ("dimension", "functions", "instances") if keywords.get(name) is not None]:
            raise InputError(f"Only a suite takes {' and '.join(given)}. Name one in place of the objective.")
        return objective
    own = {"objective": objective, "space": space, "direction": keywords["direction"]}
    if given := [name for name, value in own.items() if value is not None]:
        raise InputError(
            f"A suite brings its own objectives, spaces and directions. Leave out the {' and '.join(given)}."
        )
    return suite_functions(keywords["suite"], keywords["dimension"], keywords["functions"], keywords["instances"])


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


def _identity(problems: Mapping[str, Problem]) -> dict[str, object]:
    """What a repeated comparison must share with the first. Optimizers, repeats and budget may grow."""
    objectives = {
        label: {"name": problem.name, "direction": problem.direction, **problem.identity}
        for label, problem in problems.items()
    }
    return {"command": "compare", "problems": list(problems), "objectives": objectives}


def _write(comparison: Comparison, folder: OutputFolder | None) -> None:
    if folder is None:
        return
    from hydrotune.reports.pages.comparison import write_comparison

    with folder.reporting():
        write_comparison(comparison, folder, Provenance.current())
