"""`redraw`, which is the command `report`: the report of whatever a folder holds, finished or not."""

from pathlib import Path

from hydrotune._support.files import PathLike
from hydrotune.errors import InputError, MissingFileError
from hydrotune.runs import names
from hydrotune.runs.contents import holds_study, kind_of, model_files
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.opening import require_room
from hydrotune.runs.summary import stored_provenance
from hydrotune.studies.results.loading import load_study
from hydrotune.studies.results.result import abridgement_of


def redraw(folder: PathLike) -> list[Path]:
    """Write report.html and the figures again from the stored results. Returns the pages written.

    For several gauges those are the gauges' own pages. The overview that leads to them is written too.
    """
    output = OutputFolder(Path(folder))
    with output.reporting():
        return _redraw(output)


def _redraw(output: OutputFolder) -> list[Path]:
    path = output.path
    kind = kind_of(path)
    # Each kind is imported by itself, so that drawing a study does not load the forecasting half.
    if kind == "compare":
        from hydrotune.comparison.saved import load_comparison
        from hydrotune.reports.pages.comparison import write_comparison

        return [write_comparison(load_comparison(path), output, stored_provenance(path))]
    if kind == "tune" and (path / names.RECORD).is_file():
        from hydrotune.reports.tune_inputs import report_on_run

        return [report_on_run(output, {})]
    if kind in ("evaluate", "audit") and (path / names.SUMMARY).is_file():
        from hydrotune.reports.pages.evaluation import write_evaluation_report

        return [write_evaluation_report(output)]
    if holds_study(path):
        from hydrotune.reports.pages.study import write_study_report

        require_room(output, "optimize")
        result = load_study(path)
        if abridgement_of(result) is not None:
            raise InputError(
                f"{path} holds too few of its trials for a report of its own. "
                "Report on its comparison's folder, or repeat the comparison with --keep-trials."
            )
        return [write_study_report(result, output, stored_provenance(path))]
    if model_files(path):
        from hydrotune.reports.tune_inputs import report_on_model

        return [report_on_model(output)]
    if kind == "demo" and all((path / step / names.SUMMARY).is_file() for step in names.DEMO_STEPS):
        from hydrotune.reports.pages.demo import write_demo_report
        from hydrotune.reports.tune_inputs import record_of_run

        pages = [page for step in names.DEMO_STEPS for page in redraw(path / step)]
        return [*pages, write_demo_report(output, record_of_run(path / "tune"))]
    if kind == "gauges":
        from hydrotune.reports.pages.gauges import write_gauges_report

        write_gauges_report(output)
    # Several gauges, or an evaluation still under way: each of its runs has a page of its own.
    records = [*path.glob(f"*/{names.RECORD}"), *path.glob(f"{names.RUNS}/*/{names.RECORD}")]
    if not records:
        raise MissingFileError(f"There is no study or run in {path} to report on. Give the folder that was its --out.")
    return [page for record in sorted(records) for page in redraw(record.parent)]
