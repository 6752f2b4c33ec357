"""A study finds out whether values repeat, and names a noisy objective's best by fresh repeats."""

import numpy as np
import pytest

import hydrotune as ht
from tests.shapes import SHAPES
from tests.support import bowl, cut_copy, lines_of

BOUNDS = [(-5, 5)] * 2
ALGOS = [name for name in ht.optimizers.names() if name != "gp"] + ["mealpy:GWO", "assisted:iao"]
pytestmark = pytest.mark.filterwarnings("error:The replay diverged")


def noise(trial):
    return np.random.default_rng(trial.seed).standard_normal()


def shaky(x, trial):
    return bowl(x) + noise(trial)


def assert_is_a_mean_of_its_last_trials(result, count):
    last = [record for record in result.records if record.repeat_of == result.records[-1].repeat_of]
    assert len(last) >= count and {record.key for record in last} == {result.best_trial.key}
    assert len(last) - 1 <= result.best_repeats <= len(last) and result.best_standard_error > 0
    if result.best_repeats == len(last):  # or else one was taken for a spike
        assert result.best_value == pytest.approx(np.mean([record.value for record in last]))


@pytest.mark.parametrize(
    ("algo", "settings"),
    [("surrogate", {}), ("tpe", {}), ("iao", {}), ("iao", {"cache": False}), ("iao", {"asynchronous": True})],
    ids=str,
)
@pytest.mark.slow
def test_the_best_value_does_not_flatter(algo, settings):
    results = [ht.optimize(shaky, BOUNDS, algo=algo, budget=80, seed=seed, **settings) for seed in range(5)]
    assert np.mean([abs(result.best_value - bowl(result.best_params)) for result in results]) < 0.45


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("algo", ALGOS)
def test_every_optimizer_ends_with_repeats_within_its_budget(algo, asynchronous):
    result = ht.optimize(shaky, BOUNDS, algo=algo, budget=36, seed=0, asynchronous=asynchronous)
    assert len(result.trials) == 36
    assert_is_a_mean_of_its_last_trials(result, 6)


def test_the_runoff_finds_a_better_point_than_the_luckiest_trial():
    results = [
        ht.optimize(lambda x, trial: bowl(x) + 5 * noise(trial), BOUNDS, algo="random", seed=s) for s in range(15)
    ]
    luckiest = [min(result.records[:80], key=lambda record: record.value).key for result in results]
    assert np.mean([bowl(result.best_params) for result in results]) < np.mean(list(map(bowl, luckiest)))


@pytest.mark.parametrize("algo", ["iao", "woa", "de", "sceua", "tpe", "surrogate"])
def test_a_deterministic_objective_loses_one_trial_and_its_search_is_the_same(algo):
    checked, plain = (ht.optimize(bowl, BOUNDS, algo=algo, budget=50, seed=0, cache=cache) for cache in (None, True))
    assert [record.key for record in checked.records if record.repeat_of is None] == [r.key for r in plain.records[:49]]
    assert (checked.best_standard_error, checked.best_value) == (None, checked.trials["value"].min())


@pytest.mark.parametrize(
    "call",
    [
        {"objective": bowl, "space": BOUNDS, "budget": 19},
        {"objective": lambda p: p["n"], "space": {"n": ht.Int(1, 30)}, "budget": 30},
        {"objective": lambda trial: trial.suggest_int("b", 1, trial.suggest_int("a", 1, 7)), "budget": 28},
        {"objective": ht.objectives.Sphere(2), "budget": 40},
        {"objective": bowl, "space": BOUNDS, "budget": 25, "initial": [[k / 10, 0] for k in range(25)]},
    ],
    ids=["small budget", "finite space", "finite tree", "built in", "given points"],
)
def test_these_lose_none(call):
    assert len({record.key for record in ht.optimize(**call, seed=0).records}) == call["budget"]


def test_a_noisy_subclass_of_a_built_in_objective_is_checked():
    class Shaky(ht.objectives.Sphere):
        rng = np.random.default_rng(0)

        def at(self, z):
            return super().at(z) + self.rng.normal()

    assert ht.optimize(Shaky(2), algo="woa", budget=30).best_standard_error > 0


@pytest.mark.parametrize("batch", [4, 60])
def test_a_vectorized_objective_has_the_same_trials(batch):
    def trials(vectorized):
        rng = np.random.default_rng(0)
        options = {"algo": "pso", "batch": batch, "budget": 60, "seed": 0, "vectorized": vectorized}
        return ht.optimize(lambda x: (x**2).sum(axis=-1) + rng.normal(size=x.shape[:-1]), BOUNDS, **options)

    assert trials(True).trials.equals(trials(False).trials)
    assert_is_a_mean_of_its_last_trials(trials(True), 8)


@pytest.mark.parametrize(
    "settings", [{"algo": "woa"}, {}, {"algo": "de", "asynchronous": True}, {"algo": "iao", "patience": 9}], ids=str
)
@pytest.mark.slow
def test_a_journal_cut_after_any_line_resumes_exactly_and_grows(settings, tmp_path):
    arguments = {"objective": shaky, "space": BOUNDS, "budget": 24, "seed": 1} | settings
    whole = ht.optimize(**arguments, out=tmp_path / "whole")
    lines = lines_of(tmp_path / "whole" / "journal")
    for count in range(10, len(lines)):
        cut_copy(tmp_path / "whole", count)
        assert ht.optimize(**arguments, out=tmp_path / str(count)).trials.equals(whole.trials)
    longer = ht.optimize(shaky, BOUNDS, budget=36, out=tmp_path / "whole")
    assert longer.trials[: len(whole.trials)].equals(whole.trials)
    assert ht.load_study(tmp_path / "whole").summary() == longer.summary()


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("limit", [{"patience": 20, "budget": 200}, {"time_limit": 70}], ids=str)
@pytest.mark.slow
def test_a_study_that_ends_early_leaves_room_for_its_repeats(limit, asynchronous, tmp_path, monkeypatch):
    seconds = []
    monkeypatch.setattr("hydrotune.studies.running.time", type("Clock", (), {"monotonic": lambda: len(seconds)}))
    options = {"algo": "woa", "batch": 4, "seed": 0, "asynchronous": asynchronous, "out": tmp_path}
    result = ht.optimize(shaky, BOUNDS, callback=seconds.append, **options, **limit)
    assert result.message.startswith("Stopped") and len(result.trials) < (70 if "time_limit" in limit else 200)
    assert_is_a_mean_of_its_last_trials(result, 4)
    assert len(ht.optimize(shaky, BOUNDS, budget=210, out=tmp_path).trials) == 210


def test_a_study_that_is_cut_off_does_not_name_its_early_check():
    result = ht.optimize(shaky, BOUNDS, algo="de", budget=400, seed=0, callback=lambda record: record.number == 200)
    assert bowl(result.best_params) < 2


@pytest.mark.parametrize("shape", ["define-by-run", "pruned", "constrained", "conditional"])
def test_every_shape_is_repeated_whole(shape):
    objective = SHAPES[shape]["objective"]
    wrapped = {
        "constrained": lambda p, trial: objective(p, trial) + noise(trial),
        "conditional": lambda p, trial: objective(p) + noise(trial),
    }.get(shape, lambda trial: objective(trial) + noise(trial))
    assert_is_a_mean_of_its_last_trials(
        ht.optimize(**SHAPES[shape] | {"objective": wrapped}, algo="woa", budget=50, seed=0), 7
    )


def test_the_front_of_several_objectives_does_not_flatter():
    def costs(x, trial):
        return np.array([bowl(x), bowl(-x)]) / 10 + np.random.default_rng(trial.seed).standard_normal(2)

    results = [ht.optimize(costs, BOUNDS, algo="random", direction=["minimize"] * 2, seed=seed) for seed in range(10)]
    fronts = [(result.pareto["value_0"].to_numpy(), result.pareto[["x0", "x1"]].to_numpy()) for result in results]
    assert (
        abs(
            np.mean(
                [value - bowl(x) / 10 for values, points in fronts for value, x in zip(values, points, strict=True)]
            )
        )
        < 0.35
    )


def test_a_bad_value_that_keeps_coming_counts_in_the_mean():
    def unstable(x, trial):
        return bowl(x) / 100 + noise(trial) / 100 + 9 * (trial.number % 3 == 0)

    assert ht.optimize(unstable, BOUNDS, algo="random", budget=81, seed=0).best_value == pytest.approx(3, abs=0.5)


def test_an_ask_tell_study_finds_it_out_too():
    with ht.Study(BOUNDS, algo="sparrow", budget=40, seed=0) as study:
        while trials := study.ask():
            for trial in trials:
                study.tell(trial, shaky(trial.params, trial))
    assert_is_a_mean_of_its_last_trials(study.result(), 6)
