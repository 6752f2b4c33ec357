import numpy as np
import pytest
import torch
from sklearn.svm import SVR

from hydrotune.errors import InputError
from hydrotune.forecasting.learners import LEARNERS, Samples, torch_training
from hydrotune.forecasting.learners.boosting import LightGbm, _as_arrays, train_booster
from hydrotune.forecasting.learners.kernels import Svr, posterior, relevance_vectors
from hydrotune.forecasting.learners.networks import Lstm, Network
from hydrotune.forecasting.members.features import important_drivers, lag_positions

TRAINED = [name for name, kind in LEARNERS.items() if kind.learns]
NETWORKS = [name for name, kind in LEARNERS.items() if issubclass(kind, Network)]


def problem(count=300, lags=4, seed=0):
    components, drivers = np.random.default_rng(seed).standard_normal((2, count, 1, lags))
    targets = np.column_stack([components[:, 0, -1] + drivers[:, 0, 0], -components[:, 0, -1]])
    return Samples(components, drivers, np.empty((count, 0, lags)), np.empty((count, 0))), targets


@pytest.mark.parametrize("name", TRAINED)
def test_every_learner_learns_and_leaves_torch_as_it_was(name):
    (samples, targets), (fresh, wanted), learner = problem(), problem(seed=1), LEARNERS.get(name)()
    targets[::7, 1] = np.nan
    before = torch.get_rng_state(), torch.get_num_threads()
    forecasts = learner.predict(learner.fit(samples, targets, seed=1, device="cpu"), fresh)
    assert (np.mean((forecasts - wanted) ** 2, axis=0) < 0.5 * wanted.var(axis=0)).all()
    assert torch.equal(before[0], torch.get_rng_state())
    assert before[1] == torch.get_num_threads()
    assert learner.ranges.keys() <= learner.options().keys()
    assert learner.ranges


@pytest.mark.slow  # the meta device imports torch's compiler
@pytest.mark.parametrize("name", NETWORKS)
def test_networks_train_on_the_given_device_even_with_one_lag(name):
    steps = torch_training.GradientSteps([[0.01]], 0.1, "mse")
    module = torch_training.train(LEARNERS.get(name)().build, steps, *problem(20, 1), (), seed=0, device="meta")
    assert {(p.device.type, p.grad.device.type) for p in module.parameters()} == {("meta", "meta")}


@pytest.mark.parametrize("name", NETWORKS)
def test_no_size_of_a_network_may_be_zero(name):
    kind = LEARNERS.get(name)
    sizes = [option for option, default in kind().options().items() if type(default) is int]
    assert {"units", "filters"} & set(sizes)
    for size in sizes:
        with pytest.raises(InputError, match=f"{size} must be at least"):
            kind(**{size: 0})


def test_a_network_with_a_fit_of_its_own_pauses_only_if_it_says_so():
    class Shifted(Lstm):
        def fit(self, samples, targets, **options):
            return super().fit(samples, targets - 5, **options)

    class Careful(Shifted):
        can_pause = True

    assert (Lstm.can_pause, Shifted.can_pause, Careful.can_pause) == (True, False, True)
    assert [name for name in NETWORKS if not LEARNERS.get(name).can_pause] == ["cnn-svr", "cnn-rvm"]


@pytest.mark.parametrize("kernel", ["linear", "poly", "rbf", "sigmoid"])
def test_a_saved_svr_equals_scikit_learns(kernel):
    samples, targets = problem(80)
    expected = SVR(kernel=kernel, epsilon=0.02).fit(samples.flat(), targets[:, 0]).predict(samples.flat())
    assert np.allclose(
        Svr(kernel=kernel).predict(Svr(kernel=kernel).fit(samples, targets, seed=0, device="cpu"), samples)[:, 0],
        expected,
    )


def test_saved_trees_equal_lightgbms():
    samples, targets = problem()
    booster = train_booster(samples.flat(), targets[:, 0], trees=20, seed=0, num_leaves=8)
    state = _as_arrays([tree["tree_structure"] for tree in booster.dump_model()["tree_info"]])
    assert np.allclose(LightGbm().predict_table(state, samples.flat()), booster.predict(samples.flat()))


def test_the_relevance_vector_machine_is_sparse_and_its_posterior_is_ridge():
    rng, x = np.random.default_rng(0), np.linspace(-10, 10, 100)
    basis = np.column_stack([np.ones(100), np.exp(-0.1 * np.subtract.outer(x, x) ** 2)])
    y = np.sinc(x / np.pi) + 0.05 * rng.standard_normal(100)
    weights = relevance_vectors(basis, y)
    assert np.count_nonzero(weights) <= 12
    assert np.std(basis @ weights - np.sinc(x / np.pi)) < 0.025
    ridge = np.linalg.lstsq(np.vstack([2 * basis, 3 * np.eye(101)]), np.append(2 * y, np.zeros(101)))[0]
    assert np.allclose(posterior(basis.T @ basis, basis.T @ y, np.full(101, 9.0), 4.0)[0], ridge)


def test_the_lags_and_drivers_that_matter_are_chosen():
    rng = np.random.default_rng(0)
    signal, drivers = rng.standard_normal(2000), rng.standard_normal((4, 2000))
    for t in range(7, 2000):
        signal[t] += 0.4 * signal[t - 1] - 0.4 * signal[t - 7] + drivers[2, t - 1]
    assert list(12 - lag_positions(signal, 12, 2)) == [7, 1]
    assert list(important_drivers(signal, drivers, signal, 0.7)) == [2]
