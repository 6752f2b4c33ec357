"""Running the studies of a comparison, whole repeats at a time on each worker."""

import functools
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hydrotune._support.checks import warn
from hydrotune._support.files import json_text, read_versioned_json, safe_name
from hydrotune._support.seeds import derive_seed
from hydrotune.errors import BoundWarning, FailedTrialsWarning, InfeasibleWarning
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.studies.comparison.findings import Comparison, Repeat
from hydrotune.studies.failures import all_failed_error
from hydrotune.studies.location import StudyLocation
from hydrotune.studies.problem import Problem
from hydrotune.studies.record import TrialRecord
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.result import Result
from hydrotune.studies.run_loop import run_study
from hydrotune.workers.execution import Execution
from hydrotune.workers.map_jobs import all_finished, map_jobs


def comparison_identity(problems: Mapping[str, Problem]) -> dict[str, object]:
    """What a repeated comparison must share with the first. Optimizers, repeats and budget may grow."""
    objectives = {
        label: {"name": problem.name, "direction": problem.direction, **problem.identity}
        for label, problem in problems.items()
    }
    return {"command": "compare", "problems": list(problems), "objectives": objectives}


def run_comparison(
    problems: Mapping[str, Problem],
    optimizers: Mapping[str, StudyRequest],
    execution: Execution,
    *,
    repeats: int,
    seed: int,
    out: OutputFolder | None,
) -> Comparison:
    # Repeat by repeat, so that a comparison stopped early is still balanced.
    jobs = [
        _RepeatJob(
            problem=problem,
            request=replace(request, seed=derive_seed(seed, number)),
            problem_label=problem_label,
            label=label,
            number=number,
            folder=_folder(out, problem_label, label, number),
        )
        for number in range(repeats)
        for problem_label, problem in problems.items()
        for label, request in optimizers.items()
    ]
    results = map_jobs(
        jobs,
        execution,
        title="studies",
        warm_up=functools.partial(_warm_up, list(problems.values())),
        # What each study says of its own best point and failures would come hundreds of times.
        muted=(BoundWarning, FailedTrialsWarning, InfeasibleWarning),
    )
    finished = all_finished(jobs, results)
    _remark_on_failures([repeat.result for repeat in finished])
    return Comparison(finished, seed)


def _remark_on_failures(results: Sequence[Result]) -> None:
    failures = [record for result in results for record in result.failures]
    if not failures:
        return
    if len(failures) == sum(len(result.records) for result in results):
        raise all_failed_error("Every trial of every study failed.", failures[0])
    warn(f"{len(failures)} trials failed, and rank worst in their studies.", FailedTrialsWarning)


@dataclass(frozen=True, kw_only=True)
class _RepeatJob:
    problem: Problem
    request: StudyRequest
    problem_label: str
    #: The optimizer's.
    label: str
    number: int
    folder: Path | None

    def run(self, execution: Execution) -> Repeat:
        new_trials: list[TrialRecord] = []
        started = time.perf_counter()
        result = run_study(
            self.problem, self.request, StudyLocation(self.folder), execution, callback=new_trials.append
        )
        seconds = time.perf_counter() - started if new_trials else 0.0
        if self.folder is not None:
            seconds = self._add_to_stored_time(self.folder, seconds)
        return Repeat(self.problem_label, self.label, self.number, result, seconds)

    def _add_to_stored_time(self, folder: Path, seconds: float) -> float:
        file = folder / names.REPEAT
        if file.is_file():
            seconds += read_versioned_json(file, names.FORMAT)["seconds"]
        which = {"problem": self.problem_label, "algo": self.label, "number": self.number}
        OutputFolder(folder).write(names.REPEAT, json_text({"format": names.FORMAT, **which, "seconds": seconds}))
        return seconds


def _warm_up(problems: Iterable[Problem]) -> None:
    for problem in problems:
        problem.warm_up()


def _folder(out: OutputFolder | None, problem: str, algo: str, number: int) -> Path | None:
    if out is None:
        return None
    return out.inner_folder(f"{names.STUDIES}/{safe_name(problem)}/{safe_name(algo)}-{number}")
