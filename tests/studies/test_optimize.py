import math
import warnings
from pathlib import Path

import numpy as np
import optuna
import pytest

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning, IgnoredSettingWarning, InputError, TrialsFailedError
from hydrotune.optimizers import BoxOptimizer, registry
from tests.support import bowl

BOUNDS = [(-5, 5)] * 2


def test_the_result_agrees_with_its_trials():
    result = ht.optimize(bowl, BOUNDS, algo="iao", seed=0)
    assert len(result.trials) == 100
    assert bowl(result.best_params) == result.best_value == result.trials["value"].min()
    assert np.array_equal(result.curve, result.trials["value"].cummin())
    assert [c for c in result.trials if not c.startswith("trial_")] == ["number", "value", "state", "x0", "x1"]


def test_a_drawn_seed_is_recorded_and_repeats_the_study():
    first, other = (ht.optimize(bowl, BOUNDS, budget=12) for _ in range(2))
    assert not first.trials.equals(other.trials)
    assert first.trials.equals(ht.optimize(bowl, BOUNDS, budget=12, seed=first.seed).trials)
    assert first.trials["trial_seed"].is_unique


def test_without_the_cache_repeats_are_evaluated():
    calls = []
    ht.optimize(lambda p: calls.append(p) or 0, {"n": ht.Int(1, 2)}, budget=15, cache=False)
    assert len(calls) == 15


def test_an_optimizer_that_only_repeats_itself_still_spends_the_budget(monkeypatch):
    class Stuck(BoxOptimizer):
        def search(self):
            yield np.zeros((2, self.dimension))

    monkeypatch.setitem(registry.OPTIMIZERS._entries, "stuck", Stuck)
    assert ht.optimize(bowl, BOUNDS, algo="stuck", budget=20, cache=True).trials["x0"].nunique() == 20


def test_an_objective_may_change_its_argument():
    def objective(p):
        p["layers"].append(0)
        return len(p.pop("layers"))

    result = ht.optimize(objective, {"layers": ht.Choice([[1], [1, 2]])}, budget=6, cache=False, seed=0)
    assert result.best_params == {"layers": [1]}
    assert set(result.trials["value"]) <= {2, 3}


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: math.nan, "NaN"),
        (lambda: None, "None"),
        (lambda: "1.5", "not a number"),
        (lambda: np.ones(2), "not a number"),
        (lambda: 1j, "not a number"),
        (lambda: exit(3), "SystemExit"),
    ],
)
def test_a_bad_trial_fails_alone(fault, reason):
    with pytest.warns(HydrotuneWarning, match="1 of 20 trials failed"):
        result = ht.optimize(lambda x, trial: fault() if trial.number == 0 else bowl(x), BOUNDS, budget=20, seed=0)
    assert list(result.trials["state"]) == ["failed"] + ["complete"] * 19
    assert reason in result.trials["trial_error"][0]
    assert result.curve[0] == math.inf


def test_a_study_in_which_everything_fails_stops_and_runs_again_once_mended(tmp_path):
    def objective(x):
        calls.append(x)
        return bowl(x) / divisor

    calls, divisor = [], 0
    with pytest.raises(TrialsFailedError, match=r"(?s)Traceback.*bowl\(x\) / divisor"):
        ht.optimize(objective, BOUNDS, out=tmp_path)
    assert len(calls) == 10
    divisor = 1
    ht.optimize(objective, BOUNDS, out=tmp_path)
    assert list(ht.load_study(tmp_path).trials["state"]) == ["complete"] * 100


def test_warnings():
    with pytest.warns(HydrotuneWarning, match=r"on a bound \(x0 = -5\)"):
        ht.optimize(lambda x: x[0], [(-5, 5)], algo="woa", seed=0)
    with pytest.warns(HydrotuneWarning, match="fewer than three iterations"):
        ht.optimize(bowl, BOUNDS, algo="woa", batch=30, budget=40, seed=0)
    with warnings.catch_warnings(action="error"):
        for algo in ("iao", "woa", "sparrow"):
            ht.optimize(bowl, BOUNDS, algo=algo, budget=30, seed=3)


@pytest.mark.parametrize(
    ("mistake", "named"),
    [
        ({"budget": 0}, "budget"),
        ({"budget": 2.5}, "budget"),
        ({"jobs": 0}, "jobs"),
        ({"seed": -1}, "seed"),
        ({"direction": "maximise"}, "maximize"),
        ({"pruner": "mean"}, "median"),
        ({"timeout": 0}, "timeout"),
        ({"devices": 2}, "For a count, use jobs"),
        ({"options": "population=15"}, "options takes a dict"),
        ({"storage": Path("studies.db")}, "sqlite:///studies.db"),
        ({"algo": "sparrow", "options": {"scout": 0.2}}, "scouts"),
        ({"algo": "sparrow", "batch": 2}, "at least 3"),
        ({"initial": [[9, 0]]}, "x0 = 9"),
        ({"initial": [{"x0": 1}]}, "x1"),
    ],
)
def test_mistakes_are_named_and_leave_no_folder(mistake, named, tmp_path):
    with pytest.raises(InputError, match=named):
        ht.optimize(bowl, BOUNDS, out=tmp_path / "study", **mistake)
    assert not (tmp_path / "study").exists()


def test_other_mistakes_are_named():
    with pytest.raises(InputError, match=r"instance of it: Sphere\(...\)"):
        ht.optimize(ht.objectives.Sphere)
    with pytest.raises(InputError, match="needs a study's folder"):
        ht.load_study()
    with pytest.warns(IgnoredSettingWarning, match="name has no effect without storage"):
        result = ht.optimize(bowl, BOUNDS, algo="random", budget=2, name="mine")
    with pytest.raises(InputError, match="must be a path, not Result"):
        ht.load_study(result)


def test_the_progress_bar_shows_on_request_only_when_there_is_no_terminal(capsys):
    ht.optimize(bowl, BOUNDS, budget=12)
    assert capsys.readouterr() == ("", "")
    ht.optimize(bowl, BOUNDS, budget=12, progress=True)
    assert "12/12" in capsys.readouterr().err


def test_results_show_in_a_notebook_with_names_as_text():
    shown = ht.optimize(lambda p: 1, {"<b>": ht.Int(3, 3)}, budget=9, cache=False)._repr_html_()
    assert "<th>&lt;b&gt;</th>" in shown
    assert "<b>" not in shown


MASKED = np.ma.masked_all(3)


@pytest.mark.parametrize(
    ("value", "options"),
    [
        (np.sqrt((MASKED**2).mean()), {}),
        (MASKED[:1], {}),
        ((1.0, np.ma.masked), {"direction": ["minimize"] * 2}),
        (np.ma.array([1.0, 2.0], mask=[0, 1]), {"direction": ["minimize"] * 2}),
        (np.ma.masked, {"vectorized": True}),
        ((np.ones(1), MASKED[:1]), {"vectorized": True, "direction": ["minimize"] * 2}),
    ],
)
def test_a_masked_value_fails_its_trial(value, options):
    result = ht.optimize(lambda x: value, BOUNDS, algo="random", batch=1, budget=2, keep_going=True, **options)
    assert [record.error for record in result.records] == ["The objective returned NaN."] * 2


def test_a_masked_constraint_fails_its_trial_and_a_masked_report_is_no_zero():
    def objective(x, trial):
        trial.report(0, np.ma.masked)
        trial.set_constraint("bias", np.ma.masked)
        return 1

    (record,) = ht.optimize(objective, BOUNDS, budget=1, keep_going=True).records
    assert record.state == "failed" and math.isnan(record.reports[0])


@pytest.mark.parametrize(
    "ending",
    [
        {"patience": 5},
        {"callback": lambda record: record.number == 3},
        {"time_limit": 1e-9},
        {"space": {"n": ht.Int(1, 3)}},
    ],
    ids=["patience", "callback", "clock", "exhausted"],
)
def test_a_loaded_study_says_why_it_ended_until_it_goes_on(ending, tmp_path):
    arguments = {"objective": lambda _: 1.0, "space": BOUNDS, "algo": "random", "budget": 40, "out": tmp_path}
    result = ht.optimize(**arguments | ending)
    assert result.message and ht.load_study(tmp_path).summary() == result.summary()
    if "space" not in ending:
        seen = []
        ht.optimize(**arguments, callback=lambda _: seen.append(ht.load_study(tmp_path).message))
        assert {*seen, ht.load_study(tmp_path).message} == {""}


@pytest.mark.parametrize("in_database", [False, True])
def test_optuna_reads_choices_with_their_types(in_database, tmp_path):
    space = {
        "bias": ht.Choice([False, True]),
        "size": ht.Choice([16, 0.5, None, "16"]),
        "shape": ht.Choice([(1, 2), (3,)]),
    }
    url = f"sqlite:///{tmp_path}/a.db" if in_database else None
    ours = ht.optimize(lambda p: 0, space, algo="grid", out=tmp_path / "a", storage=url, name=url and "hydrotune")
    storage = url or optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(f"{tmp_path}/a/journal"))
    theirs = optuna.load_study(study_name="hydrotune", storage=storage)
    expected = [record.params | {"shape": str(record.params["shape"])} for record in ours.records]
    assert [repr(sorted(trial.params.items())) for trial in theirs.trials] == [
        repr(sorted(p.items())) for p in expected
    ]
