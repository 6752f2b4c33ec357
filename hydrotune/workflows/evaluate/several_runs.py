"""What `evaluate` and `audit` share: several runs of `tune` on one split, under one folder and one report."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import pandas as pd

from hydrotune._support.files import folder_names, json_text
from hydrotune._support.tables import csv_text
from hydrotune.errors import HydrotuneError
from hydrotune.forecasting.task import ForecastTask
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.opening import OpenRun
from hydrotune.runs.provenance import Provenance
from hydrotune.workflows.tune.gauges import run_all
from hydrotune.workflows.tune.options import Announce
from hydrotune.workflows.tune.outputs import TuneOutcome, data_summary
from hydrotune.workflows.tune.request import TuneRequest


@dataclass(frozen=True, kw_only=True)
class SeveralRuns:
    #: The command's name.
    kind: str
    task: ForecastTask
    quick: bool
    #: Set where all the runs have the same.
    protocol: str | None = None
    recipe: str | None = None

    def identity(self) -> dict[str, object]:
        """What a repeated command must share with the first."""
        return {
            "command": self.kind,
            "data": {"checksum": self.task.record.checksum(), "test_start": self.task.test_start},
            "lead": self.task.lead,
            "quick": self.quick,
            "protocol": self.protocol,
            "recipe": self.recipe,
            **self.task.screening_identity(),
        }

    def run(self, requests: Mapping[str, TuneRequest], opened: OpenRun, announce: Announce) -> dict[str, TuneOutcome]:
        """Each request in a folder of its own. If any fails, so does this."""
        if announce is not None:
            announce(self.task.record.announcement())
        if (folder := opened.folder) is not None:
            # A repeat's own seed is derived from the one that the command takes.
            provenance = Provenance.current().with_seed(opened.seed)
            inner = folder_names(requests, folder.path / names.RUNS)
            requests = {
                label: replace(request, out=folder.inner_folder(f"{names.RUNS}/{inner[label]}"), provenance=provenance)
                for label, request in requests.items()
            }
        outcomes = {}
        for label, outcome in run_all(requests, announce, reports=False).items():
            if isinstance(outcome, str):
                raise HydrotuneError(f"{label}: {outcome}")
            outcomes[label] = outcome
        return outcomes

    def write(
        self, folder: OutputFolder, seed: int, findings: dict[str, object], tables: Mapping[str, pd.DataFrame]
    ) -> None:
        """`tables` are by file name."""
        from hydrotune.reports.pages.evaluation import write_evaluation_report

        shared = {"protocol": self.protocol, "recipe": self.recipe}
        summary = {
            "format": names.FORMAT,
            "kind": self.kind,
            "data": asdict(data_summary(self.task)),
            "lead": self.task.lead,
            "quick": self.quick,
            **{key: value for key, value in shared.items() if value is not None},
            "seed": seed,
            **findings,
            **Provenance.current().to_json(),
        }
        for name, table in tables.items():
            if len(table):
                folder.write(name, csv_text(table))
            else:
                folder.remove(name)  # an earlier command in this folder may have had it
        folder.write(names.SUMMARY, json_text(summary))
        with folder.reporting():
            write_evaluation_report(folder)
