"""Run folders of every released format must resume and overwrite. Never regenerate these fixtures.

They hold invented rivers. Only `optimize` keeps its report and figures, which are large.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.support import FORMAT_1, RELEASED_COMMANDS

TABLES = {
    "tune": "predictions.csv",
    "optimize": "trials.csv",
    "compare": "runs.csv",
    "gauges": "gauges.csv",
    "evaluate": "predictions.csv",
}


@pytest.fixture
def released(cli):
    shutil.copytree(FORMAT_1, ".", dirs_exist_ok=True)
    return lambda kind, *flags: cli(*RELEASED_COMMANDS[kind].split(), "--jobs", 1, "--out", f"runs/{kind}", *flags)


@pytest.mark.parametrize("kind", RELEASED_COMMANDS)
def test_a_released_folder_resumes_to_the_same_results(released, kind, no_reports):
    table = Path("runs", kind, TABLES[kind])
    before = pd.read_csv(table)
    journals = {path: path.read_bytes() for path in Path("runs", kind).rglob("journal")}
    status, _, errors = released(kind)
    assert status == 0, errors
    assert "diverged" not in errors
    pd.testing.assert_frame_equal(pd.read_csv(table).iloc[:, : before.shape[1]], before, rtol=1e-6)
    assert {path: path.read_bytes() for path in Path("runs", kind).rglob("journal")} == journals


@pytest.mark.parametrize("kind", ["tune", "compare", "gauges", "evaluate"])
def test_a_released_folder_is_overwritten(released, kind, no_reports):
    status, _, errors = released(kind, "--overwrite", "--seed", 5)
    assert status == 0, errors
    assert {json.loads(path.read_text())["seed"] for path in Path("runs", kind).rglob("run.json")} == {5}
