"""The command `optimize`: a study, and its report."""

from pathlib import Path

from hydrotune._support.files import JsonObject
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.opening import require_room
from hydrotune.runs.provenance import Provenance
from hydrotune.studies import Result, optimize
from hydrotune.workflows.study_file import DescribedStudy


def run_described_study(study: DescribedStudy, arguments: JsonObject) -> Result:
    """`arguments` are those of `optimize`."""
    if "out" in arguments:
        require_room(_folder(study, arguments["out"]), "optimize")
    return optimize(study.problem, **arguments)


def write_report(study: DescribedStudy, result: Result, out: Path) -> None:
    from hydrotune.reports.pages.study import write_study_report

    folder = _folder(study, out)
    with folder.reporting():
        write_study_report(result, folder, Provenance.current())


def _folder(study: DescribedStudy, out: Path) -> OutputFolder:
    return OutputFolder(Path(out), [] if study.record is None else study.record.paths)
