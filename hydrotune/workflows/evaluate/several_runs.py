"""What `evaluate` and `audit` share: several runs of `tune` on one split, under one folder and one report."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import pandas as pd

from hydrotune._support.files import JsonObject, folder_names, json_text, optional_path
from hydrotune._support.tables import csv_text
from hydrotune.errors import HydrotuneError
from hydrotune.forecasting.task import ForecastTask
from hydrotune.options import AuditKeywords, EvaluateKeywords
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.opening import open_run
from hydrotune.runs.provenance import Provenance
from hydrotune.workflows.tune.gauges import run_all
from hydrotune.workflows.tune.outputs import TuneOutcome, data_summary
from hydrotune.workflows.tune.tuning import Announce, TuneRequest


@dataclass(frozen=True, kw_only=True)
class SeveralRuns:
    """A command's open folder, if it has one."""

    task: ForecastTask
    seed: int
    folder: OutputFolder | None
    #: What its summary starts with.
    heading: JsonObject

    def run(self, requests: Mapping[str, TuneRequest], announce: Announce) -> dict[str, TuneOutcome]:
        """Each request in a folder of its own. If any fails, so does this."""
        if announce is not None:
            announce(self.task.record.announcement())
        if self.folder is not None:
            # A repeat's own seed is derived from the one that the command takes.
            provenance = Provenance.current().with_seed(self.seed)
            inner = folder_names(requests, self.folder.path / names.RUNS)
            requests = {
                label: replace(
                    request,
                    out=self.folder.inner_folder(f"{names.RUNS}/{inner[label]}"),
                    wanted=replace(request.wanted, provenance=provenance),
                )
                for label, request in requests.items()
            }
        outcomes, failures = run_all(requests, announce, reports=False)
        for label, reason in failures.items():
            raise HydrotuneError(f"{label}: {reason}")
        return outcomes

    def write(self, findings: JsonObject, tables: Mapping[str, pd.DataFrame]) -> None:
        """`tables` are by file name."""
        from hydrotune.reports.pages.evaluation import write_evaluation_report

        assert self.folder is not None
        for name, table in tables.items():
            if len(table):
                self.folder.write(name, csv_text(table))
            else:
                self.folder.remove(name)  # an earlier command in this folder may have had it
        self.folder.write(names.SUMMARY, json_text(self.heading | findings | Provenance.current().to_json()))
        with self.folder.reporting():
            write_evaluation_report(self.folder)


@contextmanager
def several_runs(
    command: str,
    task: ForecastTask,
    keywords: EvaluateKeywords | AuditKeywords,
    shared: Mapping[str, str],
    other_input: Path | None = None,
) -> Iterator[SeveralRuns]:
    """Start or resume the command in its `out`. `shared` names the protocol or the recipe, whichever all its runs have."""
    settings = {"lead": task.lead, "quick": keywords["quick"]}
    identity = {
        "command": command,
        "data": {"checksum": task.record.checksum(), "test_start": task.test_start},
        **settings,
        "protocol": shared.get("protocol"),
        "recipe": shared.get("recipe"),
        "screening": asdict(task.screening),
    }
    out, inputs = optional_path(keywords["out"]), [*task.record.paths, other_input]
    with open_run(out, identity, keywords["seed"], overwrite=keywords["overwrite"], inputs=inputs) as run:
        heading = {"format": names.FORMAT, "kind": command, "data": asdict(data_summary(task)), **settings, **shared}
        yield SeveralRuns(task=task, seed=run.seed, folder=run.folder, heading=heading | {"seed": run.seed})
