"""The study promises, for every shape of problem and every optimizer."""

import optuna
import pytest

import hydrotune as ht
from tests.shapes import SHAPES
from tests.support import ROOT, cut_copy, kill_tree, lines_of, start_python, wait_until

COMBINED, SEVERAL_KINDS = ["pruned", "everything"], ["surrogate", "iao", "tpe", "grid", "assisted:iao"]
ALGOS = [name for name in ht.optimizers.names() if name != "gp"] + ["mealpy:GWO", "assisted:iao"]
#: Shapes are handled outside the optimizers, so a few of those take every shape, and all take the two that combine them.
CASES = [(shape, algo) for shape in SHAPES for algo in ALGOS if shape in COMBINED or algo in SEVERAL_KINDS]
pytestmark = pytest.mark.filterwarnings("error:The replay diverged")


@pytest.mark.parametrize(("shape", "algo"), CASES)
def test_the_budget_is_exact_in_distinct_trials_and_a_stopped_study_resumes_exactly(shape, algo, tmp_path):
    arguments = {**SHAPES[shape], "algo": algo, "budget": 36, "seed": 1}
    whole = ht.optimize(**arguments)
    assert (len({record.key for record in whole.records}), len(whole.records)) == (35, 36)  # one checks for noise
    assert not whole.failures
    for stop in (2, 21):
        ht.optimize(**arguments, out=tmp_path, callback=lambda record, stop=stop: record.number >= stop)
    rest = []
    assert ht.optimize(**arguments, out=tmp_path, callback=rest.append).trials.equals(whole.trials)
    assert len(rest) == 14
    assert ht.load_study(tmp_path).trials.equals(whole.trials)


@pytest.mark.parametrize(
    "algo",
    ["gp", optuna.samplers.CmaEsSampler(), optuna.samplers.NSGAIIISampler(population_size=4)],
    ids=["gp", "cmaes", "nsga3"],
)
def test_the_other_samplers_take_every_shape_at_once(algo):
    result = ht.optimize(**SHAPES["everything"], algo=algo, budget=16, seed=0)
    assert len(result.trials) == 16
    assert result.pareto["trial_feasible"].all() and len(result.pareto) > 0


@pytest.mark.parametrize("shape", ["conditional", *COMBINED])
def test_a_study_killed_on_workers_ends_as_one_that_ran_in_the_caller(shape, tmp_path):
    script = f"""
import sys, time
sys.path.insert(0, {str(ROOT)!r})
import hydrotune as ht
from tests.shapes import SHAPES
pause = lambda record: time.sleep(60 * (record.number > 13))
ht.optimize(**SHAPES[{shape!r}], budget=30, seed=4, jobs=2, out="study", callback=pause)
"""
    process = start_python("-c", script, cwd=tmp_path)
    wait_until(lambda: process.poll() is not None or len(lines_of(tmp_path / "study" / "journal")) >= 15)
    assert process.poll() is None, process.stderr.read()
    kill_tree(process)
    assert 10 < len(ht.load_study(tmp_path / "study").trials) < 20
    resumed = ht.optimize(**SHAPES[shape], out=tmp_path / "study")
    assert resumed.trials.equals(ht.optimize(**SHAPES[shape], budget=30, seed=4).trials)


@pytest.mark.parametrize("shape", COMBINED)
def test_a_journal_cut_after_any_line_resumes_exactly(shape, tmp_path):
    arguments = {**SHAPES[shape], "algo": "woa", "budget": 20, "seed": 2}
    whole = ht.optimize(**arguments, out=tmp_path / "whole")
    lines = lines_of(tmp_path / "whole" / "journal")
    for count in range(1, len(lines)):
        cut_copy(tmp_path / "whole", count)
        assert ht.optimize(**arguments, out=tmp_path / str(count)).trials.equals(whole.trials)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_database_holds_every_shape(shape, tmp_path):
    url = f"sqlite:///{tmp_path / 'studies.db'}"
    ht.optimize(**SHAPES[shape], budget=12, seed=0, storage=url, callback=lambda record: record.number == 6)
    resumed = ht.optimize(**SHAPES[shape], storage=url)
    assert resumed.trials.equals(ht.optimize(**SHAPES[shape], budget=12, seed=0).trials)
    assert ht.load_study(url).trials.equals(resumed.trials)
