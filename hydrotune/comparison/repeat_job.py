"""One study of a comparison: running or resuming it, and keeping as much of it as is worth keeping."""

import tempfile
import time
import warnings
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from hydrotune.comparison.repeats import Repeat
from hydrotune.comparison.saved import RepeatFile
from hydrotune.errors import HydrotuneWarning
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.studies.blocks import are_cheap
from hydrotune.studies.opening import begin_or_resume
from hydrotune.studies.problem import Problem
from hydrotune.studies.request import DEFAULT_BUDGET, StudyRequest
from hydrotune.studies.results.loading import load_study, stored_study
from hydrotune.studies.results.outline import Outline, outline_bytes, read_outline
from hydrotune.studies.results.result import Result, summary_of
from hydrotune.studies.results.summary import FEW_TRIALS
from hydrotune.studies.running import run_study
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.storage.location import StudyLocation, open_store
from hydrotune.workers.execution import Execution


@dataclass(frozen=True, kw_only=True)
class RepeatJob:
    problem: Problem
    request: StudyRequest
    problem_label: str
    #: The optimizer's.
    label: str
    number: int
    folder: Path | None
    #: Whether every trial is to be kept, however cheap.
    keep_trials: bool
    #: Whether the whole comparison has too many trials to hold in memory.
    is_large: bool

    def run(self, execution: Execution) -> Repeat:
        if self.folder is None:
            return self._run_in_memory(execution)
        finished = RepeatFile.read(self.folder)
        if finished is None or not finished.is_outlined:
            return self._run_stored(self.folder, self.request, execution, 0.0 if finished is None else finished.seconds)
        outline = read_outline(self.folder)
        assert outline is not None
        if self._is_answered_by(outline, self.folder):
            return self._repeat(load_study(self.folder), finished.seconds)
        # It runs again from its start, so its earlier time does not count.
        request = replace(self.request, budget=max(self.request.budget or 0, outline.budgets[-1]))
        return self._run_stored(self.folder, request, execution, 0.0)

    def rerun(self, settings: StudySettings, execution: Execution) -> Result:
        """The study of these settings from its start, with nothing kept. Its budgets may have grown in steps."""
        with tempfile.TemporaryDirectory() as name, warnings.catch_warnings():
            warnings.simplefilter("ignore", HydrotuneWarning)  # the comparison has given them
            with closing(open_store(StudyLocation(Path(name)), write=True)) as store:
                store.write_settings(replace(settings, discarded=0))
            return self._run_in(Path(name), replace(self.request, budget=settings.budgets[-1]), execution)

    def _may_be_outlined(self, request: StudyRequest) -> bool:
        return not self.keep_trials and (request.budget or DEFAULT_BUDGET) > FEW_TRIALS

    def _run_in(self, folder: Path | None, request: StudyRequest, execution: Execution) -> Result:
        location = StudyLocation(folder, buffered=self._may_be_outlined(request))
        return run_study(self.problem, request, location, execution)

    def _run_in_memory(self, execution: Execution) -> Repeat:
        started = time.perf_counter()
        result = self._run_in(None, self.request, execution)
        seconds = time.perf_counter() - started
        tally = summary_of(result).tally
        if self.is_large and self._may_be_outlined(self.request) and are_cheap(tally.trials, tally.seconds):
            result = self._outlined(result, Outline.of(result))
        return self._repeat(result, seconds)

    def _run_stored(self, folder: Path, request: StudyRequest, execution: Execution, seconds: float) -> Repeat:
        """`seconds` is the time that its stored trials took."""
        size_before, started = _journal_size(folder), time.perf_counter()
        result = self._run_in(folder, request, execution)
        elapsed = time.perf_counter() - started
        is_outlined = self._may_be_outlined(request) and _stored_trials(folder) < summary_of(result).length
        if is_outlined or _journal_size(folder) != size_before:
            seconds += elapsed
        output = OutputFolder(folder)
        if is_outlined:
            outline = Outline.of(result)
            output.write(names.OUTLINE, outline_bytes(outline))
            if self.is_large:
                result = self._outlined(result, outline)
        RepeatFile(self.problem_label, self.label, self.number, seconds, is_outlined).write(output)
        if not is_outlined:
            output.remove(names.OUTLINE)
        return self._repeat(result, seconds)

    def _repeat(self, result: Result, seconds: float) -> Repeat:
        return Repeat(self.problem_label, self.label, self.number, result, seconds)

    def _is_answered_by(self, outline: Outline, folder: Path) -> bool:
        """Opening the study refuses a different one, and stores a larger budget."""
        study = begin_or_resume(self.problem, self.request, StudyLocation(folder), None)
        assert study.store is not None
        study.store.close()
        budgets, tally = list(study.settings.budgets), outline.summary.tally
        goes_on = self.request.keep_going and tally.trials < budgets[-1]
        has_work_in_failures = tally.failed > 0 and (self.request.retry_failed or goes_on)
        return budgets == outline.budgets and not (self.keep_trials or has_work_in_failures)

    def _outlined(self, result: Result, outline: Outline) -> Result:
        return outline.result(result.settings, StudyLocation(self.folder).trial_folders())


def _journal_size(folder: Path) -> int:
    journal = folder / names.JOURNAL
    return journal.stat().st_size if journal.is_file() else 0


def _stored_trials(folder: Path) -> int:
    _, trials = stored_study(StudyLocation(folder))
    return len({trial.number for trial in trials})
