"""Long, cheap studies are stored as outlines. The oracle is the same comparison with every trial."""

import itertools
import json
import math
import pickle
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.comparison.saved import load_comparison
from hydrotune.errors import InputError, StorageError
from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.studies.results.outline import Outline
from hydrotune.studies.results.summary import marks
from tests.comparison.invented import study
from tests.support import FORMAT_1, ROOT

PLANE = [(-5, 5)] * 2
SEARCH = {"algos": ["pso"], "budget": 3000, "repeats": 1, "seed": 0}
#: Made by 0.2.0's `ht.compare(ht.objectives.Sphere(3), **SEARCH, out=...)`, less its report. Never regenerate it.
FIXTURE = ROOT / "tests" / "fixtures" / "0.2.0" / "outlines"


@pytest.fixture
def no_page(monkeypatch):
    monkeypatch.setattr("hydrotune.reports.pages.comparison.write_comparison", lambda *_: None)


class Counted:
    def __init__(self, interrupt_at=None):
        self.calls, self.interrupt_at = 0, interrupt_at

    def __call__(self, x):
        self.calls += 1
        if self.calls == self.interrupt_at:
            raise KeyboardInterrupt
        return float((x[0] - 1) ** 2 + math.sin(5 * x[1]))


def holed(p):
    if p["x"] > 4:
        raise ValueError("out of range")
    return math.nan if p["n"] == 3 else -((p["x"] - p["n"] / 7) ** 2)


def fenced(x, trial):
    trial.set_constraint("fence", 2 - x[0])
    return x[0] ** 2 + x[1] ** 2


PROBLEMS = {
    "vectorized": {"objective": ht.objectives.Rastrigin(4), "repeats": 3},
    "failing": {"objective": holed, "space": {"x": (-5, 5), "n": ht.Int(0, 9)}, "direction": "maximize"},
    "constrained": {"objective": fenced, "space": PLANE, "algos": ["random"]},
    "infeasible": {"objective": fenced, "space": [(-1, 1)] * 2, "algos": ["random"]},
    "two objectives": {
        "objective": lambda x: x**2,
        "space": PLANE,
        "direction": "minimize,maximize",
        "algos": ["random"],
    },
    "no space": {"objective": lambda trial: trial.suggest_float("x", -1, 2) ** 2, "algos": ["random"]},
}


def findings(comparison):
    """All that the report shows, but for the times."""
    studies = comparison.results()
    first = numbers.any_of(studies)
    tables = [comparison.runs, comparison.table, comparison.tests, numbers.convergence(studies)]
    tables += [numbers.final_values(studies), numbers.diversity(studies), numbers.scattered_trials(studies)]
    if first.has_several_objectives:
        tables.append(numbers.fronts(studies))
    else:
        tables += [numbers.parameter_path(studies, name) for name in first.space.parameters]
    if numbers.has_landscape(first):
        tables.append(numbers.visited(studies))
    results = [repeat.result for repeat in comparison.repeats]
    return [
        comparison.verdict,
        *(table.drop(columns="seconds", errors="ignore").to_csv() for table in tables),
        *((result.summary(), result.curve.tolist(), repr(result)) for result in results),
    ]


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.slow
def test_the_findings_and_figures_are_those_of_whole_studies(name, tmp_path, no_page, monkeypatch):
    monkeypatch.setattr("hydrotune.studies.blocks._SECONDS_TO_STORE", 1)  # a slow moment would store some trials
    call = SEARCH | {"budget": 1040} | PROBLEMS[name]
    whole = ht.compare(**call, keep_trials=True)
    ht.compare(**call, out=tmp_path)
    assert len(list(tmp_path.rglob("outline.npz"))) == len(whole.repeats)
    assert findings(load_comparison(tmp_path)) == findings(whole)


def test_the_outline_of_a_noisy_study_keeps_the_mean_of_its_best():
    keys = [(1.0,), (2.0,), (3.0,), (2.0,), (1.0,), (2.0,), (4.0,)]
    whole = study([0.0, 1.0, -3.0, 1.2, 4.0, 1.7, 9.0], keys, noisy=True, cache=False)
    outlined = Outline.of(whole).result(whole.settings, Path())
    assert outlined.best_value == pytest.approx(1.3)
    assert outlined.summary() == whole.summary()


def test_the_figures_of_long_studies_are_a_sample_of_the_exact_ones():
    results = [
        ht.optimize(ht.objectives.Sphere(3), algo="woa", budget=budget, seed=budget) for budget in (1500, 4100, 900)
    ]
    tables = [result.trials.reindex(range(4100)) for result in results]
    paths = [
        table["x1"].where(table["value"] < table["value"].cummin().shift(fill_value=np.inf)).ffill() for table in tables
    ]
    curves = [table["value"].cummin().ffill() for table in tables]
    for found, exact in (
        (numbers.convergence({"a": results}), curves),
        (numbers.parameter_path({"a": results}, "x1"), paths),
    ):
        assert 250 < len(found) < 520
        assert found["evaluations"].iloc[[0, -1]].tolist() == [1, 4100]
        np.testing.assert_array_equal(found["median"], np.median(exact, axis=0)[found["evaluations"] - 1])


def test_a_shorter_study_has_the_marks_of_a_longer_one():
    for shorter, longer in itertools.combinations([7, 1000, 1001, 2000, 2001, 2048, 70_001, 300_000], 2):
        assert set(np.minimum(marks(longer), shorter - 1)) <= set(marks(shorter))


@pytest.mark.slow
def test_it_resumes_by_whole_studies_and_grows_as_a_whole_study_would(tmp_path, no_page, monkeypatch):
    out = tmp_path / "c"
    with pytest.raises(KeyboardInterrupt):
        ht.compare(Counted(interrupt_at=5500), PLANE, **SEARCH, out=out)
    objective = Counted()
    first = ht.compare(objective, PLANE, **SEARCH, out=out, same_objective=True)
    assert 2000 < objective.calls <= 3000  # a slow moment may have had some trials stored
    objective.calls = 0
    assert ht.compare(objective, PLANE, **SEARCH | {"budget": 10}, out=out).runs.equals(first.runs)
    assert objective.calls <= 1  # the best, to see that it is the same objective
    with pytest.raises(InputError, match="batch"):
        ht.compare(objective, PLANE, **SEARCH, population=7, out=out)

    ht.compare(objective, PLANE, **SEARCH | {"algos": ["woa"], "budget": 2200}, out=out)
    for _ in range(2):
        grown = ht.compare(objective, PLANE, **SEARCH | {"algos": ["woa"], "budget": 2500}, out=out).results()["woa"][0]
    monkeypatch.setattr("hydrotune.studies.storage.store.Store.append", lambda *_: None)  # only the budgets matter
    for budget in (2200, 2500):
        expected = ht.optimize(objective, PLANE, algo="woa", budget=budget, seed=grown.seed, out=tmp_path / "whole")
    np.testing.assert_array_equal(grown.curve, expected.curve)
    assert grown.trials.equals(expected.trials)


@pytest.mark.slow
def test_a_large_comparison_makes_its_trials_again_when_asked_unless_they_are_noisy(monkeypatch):
    whole = ht.compare(Counted(), PLANE, **SEARCH).repeats[0].result
    monkeypatch.setattr("hydrotune.comparison.running._MOST_IN_MEMORY", 5000)
    objective = Counted()
    result = ht.compare(objective, PLANE, **SEARCH).repeats[0].result
    assert len(pickle.dumps(result)) < len(pickle.dumps(whole))
    assert (result.best_value, objective.calls) == (whole.best_value, 6000)
    assert result.trials.equals(whole.trials)
    assert objective.calls == 9000
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match=r"noisy.*keep_trials"):
        _ = ht.compare(lambda x: rng.random(), PLANE, **SEARCH).repeats[0].result.trials


@pytest.mark.parametrize("settings", [{}, {"vectorized": True}, {"retry_failed": True}], ids=str)
def test_an_expensive_objective_loses_no_finished_trial(settings, tmp_path):
    finished, stored = [0], []

    def slow(x):
        stored.append(len(ht.load_study(tmp_path / "studies/slow/pso-0").records))
        if len(stored) == 4:
            raise KeyboardInterrupt
        time.sleep(0.01)
        finished.append(finished[-1] + len(np.atleast_2d(x)))
        return x.sum(axis=-1)

    with pytest.raises(KeyboardInterrupt):
        ht.compare(slow, PLANE, **SEARCH, population=3, **settings, out=tmp_path)
    assert stored == finished


def test_a_slow_first_call_does_not_get_the_whole_study_stored(tmp_path, no_page):
    delays = iter([0.05])
    compiling = lambda x: time.sleep(next(delays, 0)) or float(x[0] ** 2)  # noqa: E731
    ht.compare(compiling, PLANE, **SEARCH, out=tmp_path)
    (journal,) = tmp_path.glob("studies/*/pso-0/journal")
    assert 2 < len(journal.read_text().splitlines()) < 1000


@pytest.mark.slow
def test_a_released_comparison_grows_into_an_outline(tmp_path, no_page):
    out = shutil.copytree(FORMAT_1 / "runs" / "compare", tmp_path / "c")
    before = load_comparison(out).repeats[0].result
    grown = ht.compare({"sphere": ht.objectives.Sphere(2)}, algos=["random"], budget=3000, repeats=1, out=out)
    assert grown.repeats[0].result.records[:4] == before.records
    assert findings(load_comparison(out)) == findings(grown)
    assert list(out.rglob("outline.npz"))


@pytest.mark.slow
def test_a_stored_outline_is_reported_and_overlaid(cli):
    shutil.copytree(FIXTURE, "c")
    expected, study = pd.read_csv("c/runs.csv"), Path("c/studies/sphere/pso-0")
    assert cli("report", "c")[0] == 0
    assert {"diversity", "parameters"} <= {path.stem for path in Path("c/figures").glob("*.csv")}
    pd.testing.assert_frame_equal(pd.read_csv("c/runs.csv"), expected)
    assert json.loads(cli("compare", study, "--json")[1])["runs"][0]["evaluations"] == 3000
    assert "--keep-trials" in cli("report", study)[2]
    with pytest.raises(InputError, match="keep_trials"):
        _ = ht.load_study(study).trials


def test_a_stored_outline_resumes_and_is_overwritten_or_made_again(tmp_path, no_page):
    out = shutil.copytree(FIXTURE, tmp_path / "c")
    outline, expected = out / "studies/sphere/pso-0/outline.npz", pd.read_csv(out / "runs.csv")
    pd.testing.assert_frame_equal(ht.compare(ht.objectives.Sphere(3), **SEARCH, out=out).runs, expected)
    outline.write_bytes(outline.read_bytes()[:900])
    with pytest.raises(StorageError, match=r"damaged.*Remove it"):
        load_comparison(out)
    outline.unlink()
    assert list(load_comparison(out).results()) == ["random"]
    again = ht.compare(ht.objectives.Sphere(3), **SEARCH, out=out)
    pd.testing.assert_series_equal(again.runs["best_value"], expected["best_value"])
    ht.compare(ht.objectives.Sphere(3), **SEARCH | {"budget": 9}, overwrite=True, out=out)
    assert not list(out.rglob("outline.npz"))


@pytest.mark.slow
def test_keep_trials_replaces_an_outline(tmp_path, no_page):
    call = SEARCH | {"algos": ["random"], "budget": 1001, "options": {"random": {"population": 1001}}, "out": tmp_path}
    first = ht.compare(ht.objectives.Sphere(2), **call).repeats[0].result
    (outline,) = tmp_path.rglob("outline.npz")
    ht.compare(ht.objectives.Sphere(2), **call, keep_trials=True)
    assert not outline.exists()
    assert ht.load_study(outline.parent).trials.equals(first.trials)
