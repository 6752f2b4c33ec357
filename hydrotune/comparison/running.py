"""Running the studies of a comparison, whole repeats at a time on each worker."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from hydrotune._support.checks import warn
from hydrotune._support.files import folder_names, safe_name
from hydrotune._support.reproducibility import derive_seed
from hydrotune.comparison.findings import Comparison
from hydrotune.comparison.repeat_job import RepeatJob
from hydrotune.errors import FailedTrialsWarning, InfeasibleWarning, MissingFileError
from hydrotune.options import CompareKeywords
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.studies.blocks import Evaluator, run_alone
from hydrotune.studies.problem import Problem
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.results.loading import load_study
from hydrotune.studies.results.result import Result, abridgement_of, leaders_of, summary_of
from hydrotune.studies.sameness import judge, refusal, visible_changes
from hydrotune.studies.scheduling.failures import all_failed_error
from hydrotune.workers.execution import Execution
from hydrotune.workers.map_jobs import map_jobs
from hydrotune.workers.pools import open_pool

#: A comparison of no more trials returns them all, whatever it stores.
_MOST_IN_MEMORY = 300_000


def run_comparison(
    problems: Mapping[str, Problem],
    optimizers: Mapping[str, StudyRequest],
    execution: Execution,
    keywords: CompareKeywords,
    *,
    seed: int,
    out: OutputFolder | None,
) -> Comparison:
    trials = keywords["repeats"] * len(problems) * sum(request.budget or 0 for request in optimizers.values())
    problem_folders = {} if out is None else folder_names(problems, out.path / names.STUDIES)
    if out is not None and not keywords["same_objective"]:
        for label, problem in problems.items():
            _require_same_objective(problem, out.path / names.STUDIES / problem_folders[label], execution)
    # Repeat by repeat, so that a comparison stopped early is still balanced.
    jobs = [
        RepeatJob(
            problem=problem,
            request=replace(request, seed=derive_seed(seed, number), same_objective=True),
            problem_label=problem_label,
            label=label,
            number=number,
            folder=None if out is None else _folder(out, problem_folders[problem_label], label, number),
            keep_trials=keywords["keep_trials"],
            is_large=trials > _MOST_IN_MEMORY,
        )
        for number in range(keywords["repeats"])
        for problem_label, problem in problems.items()
        for label, request in optimizers.items()
    ]
    finished = map_jobs(
        jobs,
        execution,
        title="studies",
        warm_up=functools.partial(_warm_up, list(problems.values())),
        # What each study says of its own best point and failures would come hundreds of times.
        muted=(FailedTrialsWarning, InfeasibleWarning),
    )
    for job, repeat in zip(jobs, finished, strict=True):
        if (abridgement := abridgement_of(repeat.result)) is not None:
            abridgement.rerun = functools.partial(job.rerun, repeat.result.settings, execution)
    _remark_on_failures([repeat.result for repeat in finished])
    return Comparison(finished, seed, control=keywords["control"])


def _require_same_objective(problem: Problem, folder: Path, execution: Execution) -> None:
    """Once for all of a problem's stored studies, and before a new one can join them."""
    studies = _begun_studies(folder)
    if (first := next(studies, None)) is None:
        return
    judged = [first, *studies] if visible_changes(problem, first.settings) else [first]
    trials = [trial for study in judged for trial in leaders_of(study)]
    if all(trial.state == "failed" for trial in trials):
        return
    with closing(open_pool(Evaluator(problem), execution)) as pool:
        verdict = judge(problem, first.settings, trials, functools.partial(run_alone, pool, problem), trusted=False)
    if verdict.changes:
        raise refusal(str(folder), verdict.changes, "To start afresh, choose another --out, or pass --overwrite.")


def _begun_studies(folder: Path) -> Iterator[Result]:
    for path in sorted(folder.glob("*")):
        with suppress(MissingFileError):
            if summary_of(study := load_study(path)).length:
                yield study


def _remark_on_failures(results: Sequence[Result]) -> None:
    tallies = [summary_of(result).tally for result in results]
    first = next((tally.first_failure for tally in tallies if tally.first_failure is not None), None)
    if first is None:
        return
    failed = sum(tally.failed for tally in tallies)
    if failed == sum(tally.trials for tally in tallies):
        raise all_failed_error("Every trial of every study failed.", first)
    warn(f"{failed} trials failed, and rank worst in their studies.", FailedTrialsWarning)


def _warm_up(problems: Iterable[Problem]) -> None:
    for problem in problems:
        problem.warm_up()


def _folder(out: OutputFolder, problem_folder: str, algo: str, number: int) -> Path:
    return out.inner_folder(f"{names.STUDIES}/{problem_folder}/{safe_name(algo)}-{number}")
