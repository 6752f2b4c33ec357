import io
import json
from pathlib import Path

import pytest

import hydrotune as ht
from tests.support import dammed, river, run_python

OWN = """
import hydrotune as ht
space = {"x": ht.Float(-5, 5)}
def loss(p):
    print("chatter")
    return (p["x"] - 2) ** 2
"""


@pytest.mark.slow
def test_importing_and_help_load_nothing_heavy():
    code = "import sys; from hydrotune.cli import main; main(['--help']); main(['tune', '--help']); print(*sys.modules)"
    loaded = set(run_python("-c", code).splitlines()[-1].split())
    assert "cyclopts" in loaded
    assert not loaded & {"torch", "numba", "optuna", "mealpy", "matplotlib", "pandas", "numpy", "pydantic"}


@pytest.mark.slow
def test_tune_prints_its_findings_and_forecast_repeats_them(cli, no_reports):
    command = (
        "tune example --out run --recipe vmd-lstm --budget 2 --set learner.name=ridge --set window=30 --jobs 1".split()
    )
    status, out, _ = cli(*command)
    assert status == 0
    for expected in ("964 monthly values", "Best parameters", "climatology", "2025-05-01", "report.html"):
        assert expected in out
    summary = json.loads(cli(*command, "--json")[1])
    assert json.loads(cli("forecast", "run/model", "--json")[1])["forecast"] == summary["forecast"]


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_optimize_runs_a_file_and_keeps_the_json_whole(cli, jobs):
    Path("own.py").write_text(OWN)
    status, out, errors = cli(
        "optimize", "own.py:loss", "--algo", "woa", "--seed", 0, "--jobs", jobs, "--out", "s", "--json"
    )
    assert (status, errors.count("chatter")) == (0, 100)
    assert json.loads(out)["best_params"] == ht.load_study("s").best_params == pytest.approx({"x": 2}, abs=0.2)


def test_optimize_runs_a_built_in_objective(cli):
    status, out, _ = cli(
        "optimize", "vmd-entropy", "--data", "example", "--budget", 4, "--set", "combine=mean", "--jobs", 1
    )
    assert status == 0
    assert "modes=" in out
    assert "residual_share" in out


def test_a_study_file_is_read_from_its_own_folder_and_flags_override_it(cli):
    Path("work").mkdir()
    Path("work/own.py").write_text(OWN)
    Path("work/study.toml").write_text(
        'objective = "own.py:loss"\nalgo = "sparrow"\nbudget = 99\npopulation = 5\njobs = 1\nout = "s"\n'
        '[options]\nsafety = 0.6\n[space]\nx = [0, 1]\nc = { values = ["a", 1] }\nn = { type = "int", low = 1, high = 9 }\n'
    )
    assert cli("optimize", "work/study.toml", "--budget", 20)[0] == 0
    result = ht.load_study("work/s")
    assert (len(result.trials), result.settings.batch, result.settings.options["safety"]) == (20, 5, 0.6)
    assert result.space.parameters == {"x": ht.Float(0, 1), "c": ht.Choice(["a", 1]), "n": ht.Int(1, 9)}


def test_list(cli):
    listed = json.loads(cli("list", "--json")[1])
    optimizers = {entry["name"]: entry for entry in listed["optimizers"]}
    assert set("surrogate iao woa sparrow ae fata esc info pso de cmaes tpe gp random grid".split()) <= set(optimizers)
    # What it lists is what a study then accepts and uses.
    options = optimizers["sparrow"]["options"]
    assert "safety" in options
    assert ht.optimize(sum, [(0, 1)], algo="sparrow", budget=4).settings.options == options
    assert {"auto", "vmd-lstm"} <= {entry["name"] for entry in listed["recipes"]}
    assert "Mirjalili" in cli("list")[1]
    assert "[[stages]]" in cli("list", "--recipe", "vmd-lstm")[1]


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("tune absent.csv --out r", "no file absent.csv"),
        ("tune short.csv --out r", "too short"),
        ("tune constant.csv --out r", "constant"),
        ("tune example --out r --algo sparow", "Did you mean 'sparrow'"),
        ("tune example --out r --recipe vmd-lsmt", "Did you mean 'vmd-lstm'"),
        ("tune example --out r --recipe vmd-lstm --set mode=3", "Did you mean 'modes'"),
        ("tune example --out r --set modes", "KEY=VALUE"),
        ("tune example --out r --test 1.5", "share"),
        ("tune example --out r --lead 0", "lead"),
        ("tune example --out r --budget many", "many"),
        ("tune example --out r --jobs 0", "jobs"),
        ("tune example --out r --pruner mean", "median"),
        ("tune example --out r --devices cuda:63", "no GPU"),
        ("tune example --out r --from nowhere", "no study or model"),
        ("tune example --out short.csv", "Cannot write"),
        ("tune example", "--out"),
        ("tune example --out r --budgte 5", "--budgte"),
        ("tnue example", "tune"),
        ("forecast nowhere", "no model"),
        ("optimize vmd-entropy", "--data"),
        ("optimize vmd-entrpy --data example", "Did you mean 'vmd-entropy'"),
        ("optimize own.py:los", "Did you mean 'loss'"),
        ("optimize absent.py:loss", "no file"),
        ("optimize typo.toml", "'buget'. Did you mean 'budget'"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(cli, command, named):
    river(40).to_csv("short.csv")
    (0 * river() + 3).to_csv("constant.csv")
    Path("own.py").write_text(OWN)
    Path("typo.toml").write_text('objective = "own.py:loss"\nbuget = 5')
    status, out, errors = cli(*command.split())
    assert (status, out, len(errors.splitlines())) == (2, "", 1)
    assert named in errors
    assert not Path("r").exists()


def test_a_dash_reads_standard_input(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(river().to_csv().encode())))
    assert json.loads(cli("inspect", "-", "--json")[1])["count"] == 240


@pytest.mark.parametrize("command", ["tune example --overwrite", "optimize sphere", "compare sphere --overwrite"])
def test_files_that_no_run_wrote_are_never_replaced(cli, command):
    Path("summary.json").write_text("mine")
    assert cli(*command.split(), "--out", ".")[0] == 2
    assert Path("summary.json").read_text() == "mine"


@pytest.mark.slow
def test_inspect_tune_and_the_report_name_a_wrong_value_and_a_break(cli):
    flow = dammed(river(120), 60)
    flow.iloc[30] = 1e6
    flow.to_csv("gauge.csv")
    inspected, tuned = cli("inspect", "gauge.csv")[1], cli("tune", "gauge.csv", "--out", "run", "--jobs", 1)[1]
    for text in (inspected, tuned, Path("run/report.html").read_text(encoding="utf-8")):
        assert ("1000000 on 1982-07-01" if text is inspected else "1000000 in July 1982") in text
        assert "at 1985-01, from" in text
    assert "So short a test period" in tuned
    flags = ["--keep-suspects", "--ignore-break", "--set", "river-prior/share=1"]
    status, _, error = cli("tune", "gauge.csv", "--out", "run", *flags)
    assert (status, "different run" in error) == (2, True)
