"""Run folders of every released format must open, and harm no file of their user's.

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
from hydrotune.reports.pages.page import Page
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.names import OUTPUTS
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


@pytest.mark.parametrize("kind", ["tune", "evaluate"])
def test_a_forecasters_run_of_the_first_release_is_not_resumed_by_other_rules(released, kind):
    before = contents("runs")
    status, _, errors = released(kind)
    assert (status, "one of hydrotune 0.1.0" in errors, "--overwrite" in errors) == (2, True, True)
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


def require_kept(released, name):
    """The command refuses the file, and clearing the run leaves it."""
    path, kind = Path("runs", name), name.partition("/")[0]
    content = path.read_bytes()
    status, _, errors = released(kind)
    assert (status, "is in the way" in errors, path.stem in errors) == (2, True, True)
    OutputFolder(Path("runs", kind)).clear()
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("optimize/trials.csv", "number,remark\n1,mine\n"),
        ("optimize/report.html", "<!doctype html><p>mine"),
        ("optimize/figures/convergence.png", "mine"),
        ("optimize/figures/convergence.svg", "<svg>retouched</svg>"),
        ("optimize/figures/convergence.csv", "trial,remark\n1,mine\n"),
        ("compare/errors.csv", "algo,remark\nwoa,mine\n"),
        ("compare/ranks.csv", "algo,rank\nwoa,1\n"),
        ("compare/table.tex", "% mine"),
    ],
)
def test_a_users_file_with_one_of_our_names_is_not_adopted(released, name, content):
    """Even in a folder that was copied, and so lost its times."""
    Path("runs", name).write_text(content)
    os.utime(Path("runs", name), LONG_AGO)
    require_kept(released, name)


@pytest.mark.parametrize("name", ["trials.csv", "summary.json", "report.html", "figures/convergence.svg"])
def test_a_file_that_was_edited_later_is_not_adopted(released, name):
    with Path("runs/optimize", name).open("a") as file:
        file.write("\n")
    require_kept(released, f"optimize/{name}")


@pytest.mark.parametrize("has_ledger", [True, False])
@pytest.mark.parametrize(
    ("name", "kind"),
    [("runs/compare", "compare"), ("outlines", "compare"), ("runs/daily", "tune"), ("runs/monthly", "tune")],
)
def test_an_untouched_folder_of_the_second_release_is_all_ours(tmp_path, name, kind, has_ledger):
    hidden = shutil.ignore_patterns() if has_ledger else shutil.ignore_patterns(".*")
    copy = shutil.copytree(
        FORMAT_1.with_name("0.2.0") / name, tmp_path / "copy", ignore=hidden, copy_function=shutil.copy
    )
    OutputFolder(copy).require_room_for(OUTPUTS[kind])
    OutputFolder(copy).clear()
    assert {path.name for path in contents(copy)} <= {".writer"}


@pytest.mark.parametrize(("change", "is_shown"), [(1, True), (1.01, False)])
def test_a_baseline_is_drawn_only_if_it_gets_its_stored_score_again(tmp_path, monkeypatch, change, is_shown):
    monkeypatch.setattr(Page, "figure", lambda *_: None)
    folder = tmp_path / "copy"
    shutil.copytree(FORMAT_1.with_name("0.2.0") / "runs/daily", folder, ignore=shutil.ignore_patterns("baselines.csv"))
    summary = json.loads((folder / "summary.json").read_text())
    next(row for row in summary["scores"] if row["forecaster"] == "periodic-ar")["rmse"] *= change
    (folder / "summary.json").write_text(json.dumps(summary))
    (page,) = ht.reports.redraw(folder)
    assert ("periodic-ar" in pd.read_csv(folder / "baselines.csv")) == is_shown
    assert ("leaves out periodic-ar" in page.read_text(encoding="utf-8")) != is_shown


def test_an_unfinished_old_run_owns_its_studies_and_no_table(released):
    Path("runs/tune/summary.json").unlink()
    OutputFolder(Path("runs/tune")).clear()
    assert {path.name for path in contents("runs/tune")} == {".writer", "predictions.csv", "scores.csv"}
