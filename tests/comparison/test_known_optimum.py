import json
from pathlib import Path

import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.comparison.saved import load_comparison
from hydrotune.objectives.functions import StandardFunction

ioh = pytest.importorskip("ioh")


def test_every_test_function_has_its_errors_unless_it_is_maximized():
    functions = [kind(2) for kind in StandardFunction.__subclasses__() if kind.__module__.startswith("hydrotune")]
    comparison = ht.compare(functions, algos="random", budget=4, repeats=2)
    pd.testing.assert_frame_equal(comparison.errors, comparison.table.assign(optimum=0.0))
    assert ht.compare(functions[0], algos="random", budget=4, repeats=2, direction="maximize").errors.empty


def test_errors_of_a_maximized_function_are_positive_and_end_at_zero():
    comparison = ht.compare(suite="cec2013", functions=4, algos="cmaes", budget=500, repeats=1, seed=0)
    values, errors = (table.set_index("algo")["median"] for table in (comparison.table, comparison.errors))
    assert errors["random"] == 200 - values["random"] > 0
    assert errors["cmaes"] == 0 and values["cmaes"] == pytest.approx(200, abs=1e-8)


@pytest.mark.slow
def test_a_suite_resumes_and_keeps_its_control(cli, no_figures):
    command = "compare --suite bbob --functions 1,15 --dimension 2 --algos woa --budget 12 --seed 0 --out c --json"
    first = json.loads(cli(*command.split(), "--repeats", 1, "--jobs", 1)[1])
    grown = json.loads(cli(*command.split(), "--repeats", 2, "--jobs", 1, "--control", "woa")[1])
    assert grown["runs"][:4] == first["runs"]
    fresh = ht.compare(suite="bbob", functions=[1, 15], dimension=2, algos="woa", budget=12, repeats=2, seed=0)
    assert [run["best_value"] for run in grown["runs"]] == list(fresh.runs["best_value"])
    assert grown["errors"][0]["median"] == pytest.approx(
        grown["table"][0]["median"] - ioh.get_problem(1, 1, 2).optimum.y
    )
    assert "no difference could have shown" in grown["verdict"].partition("against woa")[2]

    assert load_comparison(Path("c")).summary()["against_control"] == grown["against_control"]
    overlay = ht.compare_saved(sorted(Path("c/studies").glob("*/*")), control="woa")
    assert list(overlay.against_control["effect"]) == [row["effect"] for row in grown["against_control"]]
    assert len(pd.read_csv("c/control.csv")) == 2
    assert "Over all problems\n" in cli(*command.split()[:-1], "--repeats", 2, "--jobs", 1)[1]
    assert not Path("c/control.csv").exists()
