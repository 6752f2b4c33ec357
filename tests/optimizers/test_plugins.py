import json
import os
import subprocess
import sys

import optuna
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.optimizers import BoxOptimizer, registry
from tests.support import ROOT, bowl, run_python

BOUNDS = [(-5, 5)] * 2


def test_an_installed_plugin_works_beside_a_broken_one(tmp_path):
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
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}

    def command(line):
        return subprocess.run(
            [sys.executable, "-m", "hydrotune", *line.split()], env=environment, capture_output=True, text=True
        )

    listed = command("list --json")
    assert [entry["name"] for entry in json.loads(listed.stdout)["optimizers"]] == [*ht.optimizers.names(), "hill"]
    assert "plugin 'bad' (not_there:Thing) is broken" in listed.stderr
    assert "'woa' is taken" in listed.stderr
    assert (
        json.loads(command("optimize sphere --algo hill --option step=0.3 --jobs 1 --seed 0 --json").stdout)[
            "best_value"
        ]
        < 500
    )
    assert command("optimize sphere --algo bad").returncode == 2
    run_python(
        "-c", "from hydrotune.optimizers.contract import CHECKS; [check('hill') for check in CHECKS]", env=environment
    )


def test_a_decorated_optimizer_reaches_the_workers_of_a_comparison(monkeypatch):
    monkeypatch.setattr(registry.OPTIMIZERS, "_entries", dict(registry.OPTIMIZERS._entries))

    @ht.optimizers.register("corner")
    class Corner(BoxOptimizer):
        def search(self):
            yield 0.9 + 0.1 * self.uniform(self.batch)

    comparison = ht.compare(lambda x: -x[0], BOUNDS, algos=["corner"], budget=4, repeats=2, jobs=2)
    assert all(result.trials["x1"].min() >= 4 for result in comparison.results()["corner"])


@pytest.mark.parametrize(
    "sampler",
    [
        optuna.samplers.TPESampler(),
        optuna.samplers.NSGAIISampler(population_size=6),
        optuna.samplers.CmaEsSampler(),
        optuna.samplers.RandomSampler(seed=3),
    ],
    ids=lambda sampler: type(sampler).__name__,
)
def test_an_optuna_sampler_resumes_exactly_even_if_it_has_no_seed(sampler, tmp_path):
    ht.optimize(bowl, BOUNDS, algo=sampler, budget=24, out=tmp_path, callback=lambda trial: trial.number == 13)
    resumed = ht.optimize(bowl, BOUNDS, algo=sampler, out=tmp_path)
    assert resumed.algo == f"optuna:{type(sampler).__name__}"
    assert resumed.trials.equals(ht.optimize(bowl, BOUNDS, algo=sampler, budget=24, seed=resumed.seed).trials)


def test_a_seeded_sampler_repeats_and_an_exhaustive_one_finishes():
    first, again, other = (
        ht.optimize(bowl, BOUNDS, algo=optuna.samplers.TPESampler(seed=s), budget=6) for s in (1, 1, 2)
    )
    assert first.trials.equals(again.trials)
    assert not first.trials.equals(other.trials)
    grid = optuna.samplers.GridSampler({"n": [1, 2, 3]})
    assert ht.optimize(lambda p: p["n"], {"n": ht.Int(1, 3)}, algo=grid, batch=1).best_value == 1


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
