"""The study promises, for every shape of problem and every optimizer."""

import optuna
import pytest

import hydrotune as ht
from tests.shapes import SHAPES
from tests.support import ROOT, cut_copy, kill_tree, lines_of, start_python, wait_until

COMBINED, SEVERAL_KINDS = ["pruned", "everything"], ["surrogate", "iao", "tpe", "grid", "assisted:iao"]
ALGOS = [name for name in ht.optimizers.names() if name != "gp"] + ["mealpy:GWO", "assisted:iao"]
#: Shapes are handled outside the optimizers, so a few of those take every shape, and all take the one that combines most.
CASES = [(shape, algo) for shape in SHAPES for algo in ALGOS if shape == "everything" or algo in SEVERAL_KINDS]
pytestmark = pytest.mark.filterwarnings("error:The replay diverged")


@pytest.mark.parametrize(("shape", "algo"), CASES)
@pytest.mark.slow
def test_the_budget_is_exact_in_distinct_trials_and_a_stopped_study_resumes_exactly(shape, algo, tmp_path):
    arguments = {**SHAPES[shape], "algo": algo, "budget": 22, "seed": 1}
    whole = ht.optimize(**arguments)
    assert (len({record.key for record in whole.records}), len(whole.records)) == (21, 22)  # one checks for noise
    assert not whole.failures
    for stop in (2, 13):
        ht.optimize(**arguments, out=tmp_path, callback=lambda record, stop=stop: record.number >= stop)
    rest = []
    assert ht.optimize(**arguments, out=tmp_path, callback=rest.append).trials.equals(whole.trials)
    assert len(rest) == 8
    assert ht.load_study(tmp_path).trials.equals(whole.trials)


@pytest.mark.parametrize(
    "algo",
    ["gp", optuna.samplers.CmaEsSampler(), optuna.samplers.NSGAIIISampler(population_size=4)],
    ids=["gp", "cmaes", "nsga3"],
)
@pytest.mark.slow
def test_the_other_samplers_take_every_shape_at_once(algo):
    result = ht.optimize(**SHAPES["everything"], algo=algo, budget=12, seed=0)
    assert len(result.trials) == 12
    assert result.pareto["trial_feasible"].all() and len(result.pareto) > 0


@pytest.mark.parametrize("shape", SHAPES)
def test_a_study_whose_workers_left_a_gap_ends_as_one_that_had_none(shape, tmp_path):
    arguments = {**SHAPES[shape], "algo": "de", "batch": 6, "budget": 24, "seed": 4}
    whole = ht.optimize(**arguments)
    ht.optimize(**arguments, out=tmp_path, callback=lambda record: record.number == 16)
    *earlier, _, last, ending = lines_of(tmp_path / "journal")
    (tmp_path / "journal").write_text("\n".join([*earlier, last, ending, ""]))
    assert list(ht.load_study(tmp_path).trials["number"])[-2:] == [14, 16]
    assert ht.optimize(**arguments, out=tmp_path).trials.equals(whole.trials)


@pytest.mark.slow
def test_a_study_killed_on_workers_ends_as_one_that_ran_in_the_caller(tmp_path):
    shape = "pruned"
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
@pytest.mark.slow
def test_a_journal_cut_after_any_line_resumes_exactly(shape, tmp_path):
    arguments = {**SHAPES[shape], "algo": "woa", "budget": 14, "batch": 4, "seed": 2}
    whole = ht.optimize(**arguments, out=tmp_path / "whole")
    lines = lines_of(tmp_path / "whole" / "journal")
    for count in range(1, len(lines)):
        cut_copy(tmp_path / "whole", count)
        assert ht.optimize(**arguments, out=tmp_path / str(count)).trials.equals(whole.trials)


@pytest.mark.slow
def test_a_database_holds_every_shape(tmp_path):
    url = f"sqlite:///{tmp_path / 'studies.db'}"
    for name, shape in SHAPES.items():
        options = {**shape, "algo": "random", "budget": 5, "seed": 0}
        ht.optimize(**options, storage=url, name=name, callback=lambda record: record.number == 3)
        resumed = ht.optimize(**shape, storage=url, name=name)
        assert resumed.trials.equals(ht.optimize(**options).trials)
        assert ht.load_study(url, name=name).trials.equals(resumed.trials)
