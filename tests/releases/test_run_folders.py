"""Run folders of every released format must open and overwrite, and harm no file of their user's.

Never regenerate these fixtures. They hold invented rivers. Only `optimize` keeps its large report and figures.
"""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import StorageError
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.summary import RunSummary
from tests.support import FORMAT_1, RELEASED_COMMANDS

TABLES = {"optimize": "trials.csv", "compare": "runs.csv"}
LONG_AGO = (1e9, 1e9)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def released(cli):
    shutil.copytree(FORMAT_1, ".", dirs_exist_ok=True)
    for path in Path("runs").rglob("*"):
        os.utime(path, LONG_AGO)
    return lambda kind, *flags: cli(*RELEASED_COMMANDS[kind].split(), "--jobs", 1, "--out", f"runs/{kind}", *flags)


@pytest.mark.parametrize("kind", TABLES)
def test_a_released_search_resumes_to_the_same_results(released, kind):
    table = Path("runs", kind, TABLES[kind])
    before = pd.read_csv(table)
    journals = {path: path.read_bytes() for path in Path("runs", kind).rglob("journal")}
    status, _, errors = released(kind)
    assert status == 0, errors
    assert "diverged" not in errors
    pd.testing.assert_frame_equal(pd.read_csv(table).iloc[:, : before.shape[1]], before, rtol=1e-6)
    assert {path: path.read_bytes() for path in Path("runs", kind).rglob("journal")} == journals


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["tune", "compare", "gauges", "evaluate"])
def test_a_released_folder_is_overwritten(released, kind, no_reports):
    status, _, errors = released(kind, "--overwrite", "--seed", 5)
    assert status == 0, errors
    assert {json.loads(path.read_text())["seed"] for path in Path("runs", kind).rglob("run.json")} == {5}


@pytest.mark.parametrize("kind", ["tune", "evaluate"])
def test_a_forecasters_run_of_the_first_release_is_not_resumed_by_other_rules(released, kind):
    before = contents("runs")
    status, _, errors = released(kind)
    assert (status, "holds a different run" in errors, "--overwrite" in errors) == (2, True, True)
    assert contents("runs") == before


@pytest.mark.slow
@pytest.mark.parametrize("kind", RELEASED_COMMANDS)
def test_a_released_folder_has_a_report(released, kind):
    stored = {path: content for path, content in contents("runs").items() if path.name in ("run.json", "record.json")}
    assert all(page.is_file() for page in ht.reports.redraw(f"runs/{kind}"))
    assert stored.items() <= contents("runs").items()


def test_an_old_summary_is_read_as_todays_and_a_damaged_one_is_named(released):
    before = contents("runs")
    summary = RunSummary.read(Path("runs/tune"))
    assert (summary.risks, summary.members[0]["leads"], any(summary.screening.values())) == ([], [], False)
    assert contents("runs") == before
    Path("runs/tune/summary.json").write_text(json.dumps(summary.to_json() | {"lead": "far"}))
    with pytest.raises(StorageError, match=r"summary.json is damaged \(lead"):
        ht.reports.redraw("runs/tune")


@pytest.mark.parametrize(
    ("name", "content", "is_recent"),
    [
        ("optimize/trials.csv", "number,remark\n1,mine\n", False),
        ("optimize/trials.csv", "number,value,trial_seed\n1,2,3\n", True),
        ("optimize/report.html", "<!doctype html><p>mine", False),
        ("optimize/figures/convergence.png", "mine", False),
        ("optimize/figures/convergence.svg", "<svg>retouched</svg>", True),
        ("compare/errors.csv", "algo,remark\nwoa,mine\n", True),
        ("compare/table.tex", "% mine", False),
    ],
)
def test_a_users_file_with_one_of_our_names_is_not_adopted(released, name, content, is_recent):
    """One that is not recent stands for a folder that was copied, and so lost its times."""
    path, kind = Path("runs", name), name.partition("/")[0]
    path.write_text(content)
    if not is_recent:
        os.utime(path, LONG_AGO)
    status, _, errors = released(kind)
    assert (status, "is in the way" in errors) == (2, True)
    OutputFolder(Path("runs", kind)).clear()
    assert path.read_text() == content


def test_an_unfinished_old_run_owns_its_studies_and_no_table(released):
    Path("runs/tune/summary.json").unlink()
    OutputFolder(Path("runs/tune")).clear()
    assert {path.name for path in contents("runs/tune")} == {".writer", "predictions.csv", "scores.csv"}
