"""`surrogate` with the cache off: what it names as its best, and how far that can be trusted."""

import functools
import json

import numpy as np
import pytest

import hydrotune as ht
from hydrotune.optimizers.surrogate.robust_model import RobustModel, RobustProcess, TrialNoise
from tests.shapes import SHAPES
from tests.support import bowl

BOUNDS = [(-5, 5)] * 2
NOISES = {
    "gaussian": lambda rng: rng.standard_normal(),
    "cauchy": lambda rng: rng.standard_cauchy() / 2,
    "spikes": lambda rng: rng.standard_normal() / 2 - 50 * (rng.random() < 0.08),
}


def noisy_bowl(noise="gaussian", sign=1):
    return lambda x, trial: sign * (bowl(x) + NOISES[noise](np.random.default_rng(trial.seed)))


def search(objective, **settings):
    return ht.optimize(objective, BOUNDS, **{"budget": 60, "seed": 0, "cache": False} | settings)


@functools.cache
def searched(noise, seed):
    return search(noisy_bowl(noise), seed=seed)


@pytest.mark.slow
@pytest.mark.parametrize("noise", NOISES)
def test_the_named_best_is_truly_good_and_its_value_does_not_flatter(noise):
    results = [searched(noise, seed) for seed in range(8)]
    truths = np.array([bowl(result.best_params) for result in results])
    luckiest = [bowl(min(result.records, key=lambda record: record.value).key) for result in results]
    misses = np.array([result.best_value for result in results]) - truths
    assert np.median(truths) < min(0.2, np.median(luckiest))
    assert (np.abs(misses) <= 3 * np.array([result.best_standard_error for result in results])).sum() >= 7
    assert np.median([result.best_standard_error for result in results]) < 0.6


def test_the_best_value_is_the_mean_of_its_last_repeats():
    result = searched("gaussian", 0)
    repeats = result.records[-result.best_repeats :]
    assert result.best_repeats >= 4
    assert {record.key for record in repeats} == {result.best_trial.key}
    assert result.best_value == pytest.approx(np.mean([record.value for record in repeats]))


def test_only_a_little_of_the_budget_goes_to_repeats():
    result = search(noisy_bowl(), budget=140)
    assert 0.8 * 140 <= len({record.key for record in result.records}) < 140


def test_new_trials_lie_far_enough_from_the_leader_to_learn_from():
    # Within 0.2 of the optimum, the bowl rises by a few hundredths of the noise.
    results = [searched("gaussian", seed) for seed in range(4)]
    distances = [np.linalg.norm(np.subtract(r.key, each.best_params)) for each in results for r in each.records[30:-10]]
    assert np.median(distances) > 0.2


def test_without_noise_it_still_converges():
    result = search(bowl)
    assert result.best_value == result.trials["value"].min() < 1e-5
    assert result.best_standard_error == 0


def test_maximizing_mirrors_minimizing():
    low, high = searched("gaussian", 0), search(noisy_bowl(sign=-1), direction="maximize")
    assert list(high.best_params) == list(low.best_params)
    assert high.best_value == pytest.approx(-low.best_value)
    assert high.best_standard_error == pytest.approx(low.best_standard_error)


def test_with_the_cache_on_the_best_is_a_single_trial():
    result = search(noisy_bowl(), budget=24, cache=True)
    assert (result.best_value, result.best_standard_error) == (result.trials["value"].min(), None)


@pytest.mark.parametrize("budget", [1, 3, 5, 9])
def test_a_tiny_budget_has_a_best(budget):
    result = search(noisy_bowl(), budget=budget)
    assert len(result.records) == budget
    assert np.isfinite(result.best_value)


def test_in_a_small_space_it_finds_the_best_mean():
    def objective(params, trial):
        return abs(params["n"] - 3) + np.random.default_rng(trial.seed).standard_normal() / 2

    result = ht.optimize(objective, {"n": ht.Int(1, 6)}, budget=40, seed=0, cache=False)
    assert (len(result.records), result.best_params) == (40, {"n": 3})


@pytest.mark.parametrize("asynchronous", [False, True])
def test_an_interrupted_study_resumes_to_the_uninterrupted_one(tmp_path, asynchronous):
    def objective(x, trial):
        if trial.number == stop_at:
            raise KeyboardInterrupt
        return noisy_bowl("spikes")(x, trial) if x[0] > -3 else float("nan")

    stop_at = 27
    with pytest.raises(KeyboardInterrupt):
        search(objective, budget=40, out=tmp_path, asynchronous=asynchronous)
    stop_at = None
    resumed, whole = (search(objective, budget=40, out=out, asynchronous=asynchronous) for out in (tmp_path, None))
    assert [record.key for record in resumed.records] == [record.key for record in whole.records]
    assert ht.load_study(tmp_path).best_standard_error == whole.best_standard_error > 0


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_problem_runs(shape):
    result = ht.optimize(**SHAPES[shape], budget=30, seed=0, cache=False)
    assert len(result.records) == 30
    assert all(value <= 0 for record in result.pareto_trials for value in record.constraints.values())


@pytest.mark.slow
def test_the_command_and_its_report_give_the_standard_error(tmp_path, cli):
    (tmp_path / "noisy.py").write_text(
        "import numpy as np\nspace = {'x': (-5, 5)}\n"
        "def loss(p, trial):\n    return (p['x'] - 1) ** 2 + np.random.default_rng(trial.seed).normal()\n"
    )
    printed = cli("optimize", f"{tmp_path}/noisy.py:loss", "--no-cache", "--budget", "30", "--out", tmp_path / "run")[1]
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    shown = f"± {summary['best_standard_error']:.2g} (mean and standard error of {summary['best_repeats']} repeats)"
    assert shown in printed
    assert shown in (tmp_path / "run" / "report.html").read_text()


def test_one_wild_value_hardly_moves_the_model():
    rng = np.random.default_rng(0)
    points, rows = rng.uniform(-1, 1, (50, 2)), np.arange(50)
    losses = (points**2).sum(axis=1) + 0.05 * rng.standard_normal(50)
    worst = losses.argmax()
    losses[worst] = -100
    fit = RobustModel(2).fit(rows, points, rows, losses, learns=True)
    assert fit.fitted[worst] > np.median(fit.fitted)


def test_the_gradient_of_the_likelihood_matches_finite_differences():
    rng = np.random.default_rng(0)
    points, groups, values = rng.uniform(-1, 1, (12, 2)), np.arange(12), rng.standard_normal(12)
    logs, noise = rng.uniform(-1, 0.5, 7), TrialNoise(rng.uniform(0.5, 1, 12), np.zeros(12))

    def process(at):
        model = RobustModel(2)
        model.log_scales, model.log_variances = at[:2], at[2:]
        return RobustProcess(points, groups, values, model, noise)

    def likelihood(at):
        whitener, constant = process(at).whitener, process(at).constant
        return np.log(whitener.diagonal()).sum() - ((whitener @ (values - constant)) ** 2).sum() / 2

    numeric = [(likelihood(logs + step) - likelihood(logs - step)) / 2e-5 for step in 1e-5 * np.eye(7)]
    assert process(logs).gradient() == pytest.approx(numeric, abs=1e-4)
