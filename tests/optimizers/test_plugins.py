import json

import optuna
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.optimizers import BoxOptimizer, contract, registry
from tests.support import ROOT, bowl, run_python

BOUNDS = [(-5, 5)] * 2


@pytest.mark.slow
def test_an_installed_plugin_works_beside_a_broken_one(tmp_path, monkeypatch, cli):
    install = [
        "install",
        "--quiet",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        tmp_path,
        ROOT / "examples" / "plugin",
    ]
    run_python("-m", "pip", *install)
    broken = tmp_path / "broken-1.0.dist-info"
    broken.mkdir()
    (broken / "METADATA").write_text("Name: broken\nVersion: 1.0\n")
    (broken / "entry_points.txt").write_text("[hydrotune.optimizers]\nbad = not_there:Thing\nwoa = not_there:Whale\n")
    built_in = ht.optimizers.names()
    # As in a new process, which has yet to look for plugins.
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry.OPTIMIZERS, "_entries", dict(registry.OPTIMIZERS._entries))
    monkeypatch.setattr(registry.OPTIMIZERS, "_plugins", None)

    _, listed, warnings = cli("list", "--json")
    assert [entry["name"] for entry in json.loads(listed)["optimizers"]] == [*built_in, "hill"]
    assert "plugin 'bad' (not_there:Thing) is broken" in warnings
    assert "'woa' is taken" in warnings
    optimized = cli(*"optimize sphere --algo hill --option step=0.3 --jobs 1 --seed 0 --json".split())[1]
    assert json.loads(optimized)["best_value"] < 500
    assert cli("optimize", "sphere", "--algo", "bad")[0] == 2
    for check in contract.CHECKS:
        check("hill")


@pytest.mark.slow
def test_a_decorated_optimizer_reaches_the_workers_of_a_comparison(monkeypatch):
    monkeypatch.setattr(registry.OPTIMIZERS, "_entries", dict(registry.OPTIMIZERS._entries))

    @ht.optimizers.register("corner")
    class Corner(BoxOptimizer):
        def search(self):
            yield 0.9 + 0.1 * self.uniform(self.batch)

    comparison = ht.compare(lambda x: -x[0], BOUNDS, algos=["corner"], budget=4, repeats=2, jobs=2)
    assert all(result.trials["x1"].min() >= 4 for result in comparison.results()["corner"])


def test_optunas_distributions_are_parameters():
    space = {
        "a": optuna.distributions.FloatDistribution(0.1, 1, log=True),
        "b": optuna.distributions.IntDistribution(2, 8, step=2),
        "c": optuna.distributions.CategoricalDistribution(["x", None]),
    }
    expected = {"a": ht.Float(0.1, 1, log=True), "b": ht.Int(2, 8, step=2), "c": ht.Choice(["x", None])}
    assert ht.optimize(lambda p: p["a"], space, budget=2).space.parameters == expected


@pytest.mark.parametrize(
    ("objective", "space"),
    [
        (lambda trial: trial.suggest_float("x", 0, 1), {"x": (0, 1)}),
        (lambda _, trial: trial.suggest_int("x", 0, 1), {"x": (0, 1)}),
        (lambda _, trial: trial.suggest_int("x", 0, 1), None),
        (lambda params: params["x"], None),
        (lambda x: x**2, None),
        (lambda _: 1.0, None),
    ],
)
def test_an_objective_that_mixes_the_two_styles_is_shown_both(objective, space):
    with pytest.raises(InputError, match=r"ht\.Float"):
        ht.optimize(objective, space)


def test_ssoa_is_explained():
    with pytest.raises(InputError, match=r"could not be found.*'pso'"):
        ht.optimize(bowl, BOUNDS, algo="SSOA")
