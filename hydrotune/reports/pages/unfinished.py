"""The report of a `tune` run that has no scores yet."""

from functools import partial
from pathlib import Path

from hydrotune._support.files import read_versioned_json
from hydrotune.errors import MissingFileError
from hydrotune.forecasting.protocols import WARNINGS, WHOLE_SERIES
from hydrotune.reports.figures.layouts import Row
from hydrotune.reports.figures.series import plot_record, record_table
from hydrotune.reports.pages.blocks import Chart
from hydrotune.reports.pages.model_parts import MOST_STUDIES_DRAWN
from hydrotune.reports.pages.page import Page
from hydrotune.reports.pages.provenance import add_provenance
from hydrotune.reports.pages.service import title_of
from hydrotune.reports.pages.study import add_stage
from hydrotune.runs import names
from hydrotune.runs.contents import holds_study
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.provenance import Provenance
from hydrotune.series import Record
from hydrotune.studies import load_study


def write_unfinished_report(folder: OutputFolder, record: Record) -> Path:
    manifest = read_versioned_json(folder.path / names.MANIFEST, names.FORMAT)
    identity = manifest["identity"]
    answer = (
        f"This run of {identity['recipe']} has not finished, so it has no scores yet. Repeat its command to resume it."
    )
    protocol = identity["protocol"]
    page = Page(
        title_of(record), [answer], WARNINGS.get(protocol, ""), is_leaked=protocol == WHOLE_SERIES, step=record.step
    )
    page.heading("The data")
    layout, caption = Row([partial(plot_record, record)], (9, 2.8)), f"The record: {record.describe()}."
    page.figure(Chart(name="record", layout=layout, caption=caption, numbers=partial(record_table, record)))
    page.heading("The search so far")
    studies = [path for path in sorted((folder.path / names.STUDIES).glob("**/")) if holds_study(path)]
    for path in studies[:MOST_STUDIES_DRAWN]:
        try:
            result = load_study(path)
        except MissingFileError:  # it was only just being created
            continue
        add_stage(page, result, path.name, "value")
    add_provenance(page, Provenance(), seed=manifest["seed"], checksum=identity["data"]["checksum"])
    return page.write(folder)
