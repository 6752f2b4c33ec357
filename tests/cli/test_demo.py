import json
import re
from pathlib import Path

import pytest

import hydrotune as ht
from hydrotune.cli import _DEMO
from tests.reports.pages.reading import answer_of


@pytest.mark.slow
def test_the_demo_runs_the_whole_path_and_names_one_page(cli, monkeypatch):
    smaller = {
        "compare": "--budget 4 --repeats 1",
        "tune": "--budget 1 --set epochs=1 --set window=36",
        "evaluate": "--budget 1 --set epochs=1 --set window=36",
    }
    for step, flags in smaller.items():
        purpose, arguments = _DEMO[step]
        monkeypatch.setitem(_DEMO, step, (purpose, f"{arguments.partition(' --budget')[0]} {flags} --jobs 1"))
    status, printed, notes = cli("demo")
    assert status == 0, notes
    assert re.findall(r"\S+\.html", printed) == [printed.split()[-1]] == [str(Path("runs/demo/report.html"))]
    assert "bound" not in notes

    compared, tuned, evaluated = (json.loads(Path("runs/demo", step, "summary.json").read_text()) for step in smaller)
    assert {row["algo"] for row in compared["table"]} == {"iao", "woa", "sparrow", "tpe", "random"}
    scores = {row["forecaster"]: row["nse"] for row in evaluated["scores"]}
    assert scores.keys() == {"vmd-lstm", "auto", "persistence", "climatology", "periodic-ar"}
    assert scores["vmd-lstm"] == tuned["scores"][0]["nse"]
    assert f"{ht.load_model('runs/demo/tune').forecast()['forecast'][0]:.1f} m³/s" in answer_of("runs/demo")
    links = re.findall(r'<a href="([^#"]+)"', Path("runs/demo/report.html").read_text(encoding="utf-8"))
    assert {f"{step}/report.html" for step in smaller} <= set(links)
    assert all(Path("runs/demo", link).is_file() for link in links)
