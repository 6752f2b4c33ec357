"""One suite for everything registered: the optimizer's own contract, then the run loop's promises with it."""

import functools

import numpy as np
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.optimizers import BoxOptimizer, contract, registry
from tests.optimizers.driving import best_loss, marked
from tests.support import bowl

every_optimizer = pytest.mark.parametrize("algo", marked([*ht.optimizers.names(), "assisted:iao"]))
LEARNING = [algo for algo in ht.optimizers.names() if algo not in ("random", "grid")]
BOUNDS = [(-5, 5)] * 3


@pytest.fixture
def short_gp(monkeypatch):
    """Each trial that `gp` models takes a third of a second, so most tests give it a random start of all but a few."""
    gp = ht.optimizers.get("gp")
    monkeypatch.setattr(gp, "default_batch", lambda _: 2)
    return lambda startup: monkeypatch.setitem(gp.defaults, "startup", startup)


@every_optimizer
@pytest.mark.parametrize("check", contract.CHECKS)
def test_contract(algo, check, monkeypatch, short_gp):
    drive, most = contract._drive, {"gp": 6, "tpe": 20, "assisted:iao": 28, "surrogate": 40}.get(algo, 60)
    monkeypatch.setattr(contract, "_drive", lambda *given, budget=most: drive(*given, budget=min(budget, most)))
    short_gp(4)
    check(algo)


def test_the_contract_catches_an_optimizer_that_uses_the_global_generator(monkeypatch):
    class Sloppy(BoxOptimizer):
        def search(self):
            while True:
                yield np.random.uniform(-1, 1, (4, self.dimension))  # noqa: NPY002

    monkeypatch.setitem(registry.OPTIMIZERS._entries, "sloppy", Sloppy)
    for check in (contract.repeats_for_a_seed, contract.leaves_global_generators_alone):
        with pytest.raises(AssertionError):
            check("sloppy")


@every_optimizer
@pytest.mark.parametrize("budget", [1, 23])
def test_the_budget_is_met_exactly_with_distinct_points(algo, budget, short_gp):
    short_gp(20)
    seen = []
    result = ht.optimize(lambda x: seen.append(tuple(x)) or bowl(x), BOUNDS, algo=algo, budget=budget, seed=0)
    assert (len(seen), len(set(seen))) == (budget, budget - (budget >= 20))  # one checks for noise
    assert list(result.trials["number"]) == list(range(budget))


@every_optimizer
def test_maximizing_visits_the_points_of_minimizing_the_negative(algo, short_gp):
    short_gp(20)
    low = ht.optimize(bowl, BOUNDS, algo=algo, budget=24, seed=1)
    high = ht.optimize(lambda x: -bowl(x), BOUNDS, algo=algo, budget=24, seed=1, direction="maximize")
    assert high.trials[["x0", "x1", "x2"]].equals(low.trials[["x0", "x1", "x2"]])
    assert high.best_value == -low.best_value
    assert np.array_equal(high.curve, -low.curve)


@every_optimizer
def test_a_finite_space_is_exhausted_and_says_so(algo, short_gp):
    short_gp(100)  # the last points take dozens of repeats; `test_contract` has it model such a space
    space = {"n": ht.Int(1, 6, log=True), "c": ht.Choice([1, True, "1"])}
    result = ht.optimize(lambda p: p["n"], space, algo=algo, budget=50, seed=0)
    assert len({(r.params["n"], repr(r.params["c"])) for r in result.records}) == len(result.records) == 18
    assert "exhausted" in result.message


@every_optimizer
def test_an_interrupted_study_resumes_to_the_uninterrupted_one(algo, tmp_path, short_gp):
    def objective(x, trial):
        if trial.number == stop_at:
            raise KeyboardInterrupt
        ran.append(trial.number)
        return bowl(x) if x[0] < 3 else float("nan")

    short_gp(15)
    ran, stop_at = [], 17
    with pytest.raises(KeyboardInterrupt):
        ht.optimize(objective, BOUNDS, algo=algo, budget=21, out=tmp_path, initial=[[0.1, 0.2, 0.3]])
    stop_at = None
    resumed = ht.optimize(objective, BOUNDS, out=tmp_path, same_objective=True)
    assert ran == list(range(21))
    whole = ht.optimize(objective, BOUNDS, algo=algo, budget=21, seed=resumed.seed, initial=[[0.1, 0.2, 0.3]])
    assert resumed.trials.equals(whole.trials)


@functools.cache
def median_best(algo, budget, seeds):
    def best(seed):
        if issubclass(ht.optimizers.get(algo), BoxOptimizer):
            return best_loss(algo, lambda x: np.array([*map(bowl, x)]), 5, 3, budget=budget, seed=seed)
        return ht.optimize(bowl, BOUNDS, algo=algo, budget=budget, seed=seed).best_value

    return np.median([best(seed) for seed in range(seeds)])


@pytest.mark.parametrize("algo", marked(LEARNING, slow=["gp", "tpe", "nsga2"]))
def test_it_beats_random_search_away_from_the_centre(algo):
    size = {"tpe": (60, 3), "gp": (20, 1), "surrogate": (30, 3), "nsga2": (200, 3)}.get(algo, (600, 3))
    assert median_best(algo, *size) < median_best("random", *size)


def test_names():
    assert ht.optimizers.get("SSA") is ht.optimizers.get("sparrow")
    with pytest.raises(InputError, match="Did you mean 'woa'"):
        ht.optimizers.get("wao")
    with pytest.raises(InputError, match="taken"):
        ht.optimizers.register("woa")(BoxOptimizer)
