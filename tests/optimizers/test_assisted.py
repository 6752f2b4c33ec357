"""`assisted:NAME`: who proposes the trials, and what the model adds."""

import functools
import json
from typing import ClassVar

import numpy as np
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.optimizers import BoxOptimizer, registry
from tests.optimizers.driving import marked
from tests.shapes import SHAPES
from tests.support import bowl, river

BOUNDS = [(-5, 5)] * 3
BOX_OPTIMIZERS = [name for name in ht.optimizers.names() if issubclass(ht.optimizers.get(name), BoxOptimizer)]


@functools.cache
def searched(algo):
    return ht.optimize(bowl, BOUNDS, algo=algo, budget=40, seed=0)


def origins(result):
    return result.trials["trial_origin"].to_numpy()


def largest_share_of_the_model(result):
    """Wherever the study might have stopped."""
    by_model = np.cumsum(origins(result) == "model")
    return (by_model / np.arange(1, len(by_model) + 1)).max()


class Lattice(BoxOptimizer):
    """Its points are known by sight: multiples of `step`."""

    defaults: ClassVar = {"step": 0.01}

    def search(self):
        while True:
            yield np.round(self.uniform(self.batch) / self.options["step"]) * self.options["step"]


@pytest.fixture
def lattice(monkeypatch):
    monkeypatch.setitem(registry.OPTIMIZERS._entries, "lattice", Lattice)


@pytest.mark.parametrize("name", marked([*BOX_OPTIMIZERS, "mealpy:GWO"]))
def test_a_model_brings_any_box_optimizer_much_nearer_the_optimum(name):
    plain, assisted = searched(name), searched(f"assisted:{name}")
    assert assisted.best_value < plain.best_value / 10
    assert 0.3 < largest_share_of_the_model(assisted) <= 0.5


@pytest.mark.parametrize("asynchronous", [False, True])
def test_the_trials_of_the_algorithm_are_its_own_proposals_unchanged(lattice, asynchronous):
    search = {"algo": "assisted:lattice", "options": {"step": 0.25}, "asynchronous": asynchronous}
    result = ht.optimize(lambda x: bowl(5 * x), [(-1, 1)] * 3, budget=40, seed=0, **search)
    steps = result.trials[["x0", "x1", "x2"]].to_numpy() / 0.25
    is_on_lattice = np.isclose(steps, steps.round()).all(axis=1)
    assert is_on_lattice[origins(result) == "algorithm"].all()
    assert is_on_lattice[origins(result) == "model"].mean() < 0.2


def test_screening_alone_improves_on_the_algorithm(lattice):
    def best(algo, **options):
        runs = [ht.optimize(bowl, BOUNDS, algo=algo, options=options, budget=40, seed=seed) for seed in range(3)]
        return np.array([run.best_value for run in runs])

    assert best("assisted:lattice", model_share=0).max() < np.median(best("lattice"))


@pytest.mark.parametrize("batch", [1, 3, 4, 12])
@pytest.mark.parametrize("share", [0, 0.2, 0.5])
def test_the_model_keeps_to_its_share(share, batch):
    result = ht.optimize(
        bowl, BOUNDS, algo="assisted:woa", options={"model_share": share}, batch=batch, budget=36, seed=0
    )
    assert share / 2 <= largest_share_of_the_model(result) <= share


@pytest.mark.parametrize("space", [{"n": ht.Int(1, 7), "m": ht.Int(1, 7)}, {"n": ht.Int(1, 3000), "m": ht.Int(3, 3)}])
def test_repeats_do_not_count_towards_the_half_of_the_algorithm(space):
    result = ht.optimize(lambda p: abs(p["n"] - 5) + p["m"], space, algo="assisted:iao", budget=70, seed=0)
    assert result.best_params["n"] == 5
    assert largest_share_of_the_model(result) <= 0.5


def test_the_algorithm_shapes_the_search():
    algos = ["assisted:iao", "assisted:woa", "assisted:sparrow", "surrogate"]
    late = [{record.key for record in searched(algo).records[20:]} for algo in algos]
    assert len(set.union(*late)) > 0.9 * sum(map(len, late))


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_problem_records_the_origins(shape):
    result = ht.optimize(**SHAPES[shape], algo="assisted:sparrow", budget=32, seed=0)
    assert {"algorithm", "model"} <= set(origins(result))
    assert largest_share_of_the_model(result) <= 0.5


@pytest.mark.parametrize("value", [1.0, float("nan")])
def test_where_there_is_nothing_to_model_the_algorithm_goes_on_alone(value):
    with ht.Study(BOUNDS, algo="assisted:iao", budget=16, seed=0) as study:
        while trials := study.ask():
            for trial in trials:
                study.tell(trial, value if trial.number else 1.0)
    assert list(origins(study.result())) == ["algorithm"] * 16


def test_a_converged_search_starts_again():
    result = ht.optimize(bowl, [(-5, 5)], algo="assisted:woa", budget=240, seed=0)
    converged = np.flatnonzero(result.curve < 1e-15)[0]
    assert (result.trials["value"][converged + 100 :] > 1).any()


def test_an_earlier_study_takes_the_place_of_the_first_population():
    earlier = ht.optimize(bowl, BOUNDS, algo="random", budget=30, seed=0)
    result = ht.optimize(bowl, BOUNDS, algo="assisted:iao", budget=12, seed=0, initial=earlier)
    assert result.best_value < earlier.best_value / 10


@pytest.mark.slow
def test_the_origins_are_stored_and_reported(tmp_path, cli):
    command = ("optimize", "sphere", "--set", "dimension=2", "--algo", "Assisted:IAO", "--seed", "0", "--out", tmp_path)
    ht.optimize(ht.objectives.Sphere(2), algo="assisted:iao", seed=0, budget=20, out=tmp_path)
    printed = cli(*command, "--budget", "30")[1]
    stored = ht.load_study(tmp_path)
    by_model = list(origins(stored)).count("model")
    assert stored.algo == "assisted:iao"
    assert 0 < by_model <= 15
    assert "trial_origin" in (tmp_path / "trials.csv").read_text()
    for text in (printed, (tmp_path / "report.html").read_text()):
        assert "not the published algorithm" in text
        assert f"The algorithm proposed {30 - by_model} of the trials, and the model {by_model}." in text


@pytest.mark.slow
def test_a_recipe_takes_it_and_its_report_says_whose_it_is(tmp_path):
    recipe = tmp_path / "mine.toml"
    recipe.write_text(
        'format = 1\n[pipeline.learner]\nname = "svr"\ncost = { low = 0.1, high = 10, log = true }\n'
        '[[stages]]\nname = "learner"\ntunes = ["learner.cost"]\nalgo = "assisted:woa"\nbudget = 12\n'
    )
    ht.tune(river(), recipe=recipe, seed=0, out=tmp_path / "run")
    assert "assisted:woa is hydrotune&#39;s own" in (tmp_path / "run" / "report.html").read_text()


@pytest.mark.slow
def test_the_list_says_whose_it_is(cli):
    listed = {entry["name"]: entry for entry in json.loads(cli("list", "--json")[1])["assisted"]}
    assert "not the published iao" in listed["assisted:iao"]["paper"]
    assert {"safety", "model_share"} <= set(listed["assisted:sparrow"]["options"])
    assert "assisted:NAME" in cli("list")[1]


@pytest.mark.parametrize(
    ("algo", "options", "cause"),
    [
        ("assisted:tpe", {}, "no BoxOptimizer"),
        ("assisted:surrogate", {}, "has a model already"),
        ("assisted:assisted:iao", {}, "has a model already"),
        ("assisted:ioa", {}, "Did you mean 'iao'"),
        ("assisted:iao", {"model_share": 0.6}, "model_share must be at most 0.5"),
        ("assisted:sparrow", {"safety": 7}, "safety"),
    ],
)
def test_what_cannot_be_assisted_is_refused_with_the_cause(algo, options, cause):
    with pytest.raises(InputError, match=cause):
        ht.optimize(bowl, BOUNDS, algo=algo, options=options, budget=8)
