import numpy as np
import pytest
import scipy.linalg
import scipy.stats

import hydrotune as ht
from hydrotune.optimizers.surrogate import descent, gaussian_process, local_model

BOUNDS = [(-5, 5)] * 4
OPTIMUM = np.array([1.7, -2.1, 0.4, 3.0])


def median_best(objective, space, budget, algo="surrogate", judge=None):
    results = [ht.optimize(objective, space, algo=algo, budget=budget, seed=seed) for seed in range(3)]
    return np.median([judge(result.best_params) if judge else result.best_value for result in results])


def bowl(x):
    return np.sum((x - OPTIMUM) ** 2)


def test_it_is_the_default():
    assert ht.optimize(bowl, BOUNDS, budget=1).algo == "surrogate"


def test_the_gradients_are_those_of_the_likelihood():
    rng = np.random.default_rng(0)
    x, y, turn = rng.standard_normal((15, 3)), rng.standard_normal(15), rng.standard_normal((3, 3))

    def likelihood(metric, noise):
        covariance = gaussian_process._base(x @ metric, x @ metric) ** gaussian_process._POWER + noise * np.eye(15)
        mean = np.linalg.solve(covariance, y).sum() / np.linalg.inv(covariance).sum()
        variance = (y - mean) @ np.linalg.solve(covariance, y - mean) / 15
        return scipy.stats.multivariate_normal(np.full(15, mean), variance * covariance).logpdf(y)

    by_metric, by_noise = gaussian_process.RationalQuadraticProcess(x, y, np.eye(3), 0.1).gradients()
    base = likelihood(np.eye(3), 0.1)
    assert (likelihood(scipy.linalg.expm(1e-6 * turn), 0.1) - base) / 1e-6 == pytest.approx(
        (by_metric * turn).sum(), rel=1e-3
    )
    assert (likelihood(np.eye(3), 0.1 * np.exp(1e-6)) - base) / 1e-6 == pytest.approx(by_noise, rel=1e-3)


def test_it_follows_a_rotated_narrow_valley():
    stretch = scipy.stats.ortho_group.rvs(4, random_state=0) * [1, 10, 100, 1000]
    assert median_best(lambda x: np.sum(((x - OPTIMUM) @ stretch) ** 2), BOUNDS, 200) < 1e-4


@pytest.mark.parametrize("disaster", [None, 1e300])
def test_failures_and_divergence_beside_the_optimum_do_not_stop_it(disaster):
    assert median_best(lambda x: disaster if x[0] > 2 or x[1] < -3 else bowl(x), BOUNDS, 150) < 0.05


def test_it_sees_through_noise():
    def noisy(x, trial):
        return bowl(x) + np.random.default_rng(trial.seed).standard_normal()

    assert median_best(noisy, BOUNDS, 120, judge=bowl) < min(0.7, median_best(noisy, BOUNDS, 120, "random", bowl) / 3)


def test_it_solves_a_mixed_space():
    space = {
        "rate": ht.Float(1e-5, 1, log=True),
        "n": ht.Int(1, 40),
        "cell": ht.Choice(list("abcde")),
        "on": ht.Choice([True, False]),
    }

    def loss(p):
        return (np.log10(p["rate"]) + 3) ** 2 + abs(p["n"] - 31) / 5 + (p["cell"] != "d") + 0.5 * p["on"]

    assert median_best(loss, space, 100) < 0.01


def test_the_model_and_the_memory_stop_growing_in_a_long_descent(monkeypatch):
    fitted, remembered, descents = [], [], set()
    fit, propose = local_model.LocalModel.fit, descent.Descent.propose

    def counting_fit(self, offsets, losses):
        fitted.append(len(offsets))
        return fit(self, offsets, losses)

    def counting_propose(self, *arguments):
        descents.add(self)
        remembered.append(len(self._points))
        return propose(self, *arguments)

    monkeypatch.setattr(local_model.LocalModel, "fit", counting_fit)
    monkeypatch.setattr(descent.Descent, "propose", counting_propose)
    ht.optimize(lambda x, trial: -trial.number, [(0, 1)] * 2, budget=400, seed=0, cache=True)
    assert len(descents) == 1, "a restart would forget the points anyway"
    for sizes in (fitted, remembered):
        half = len(sizes) // 2
        assert max(sizes[half:]) <= max(sizes[:half])
