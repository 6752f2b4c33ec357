import numpy as np
import pytest
import scipy.stats
from dieboldmariano import dm_test
from statsmodels.nonparametric.kernel_density import KDEMultivariate

from hydrotune.forecasting import Situation, interval_scores, point_scores
from hydrotune.forecasting.intervals import INTERVALS
from hydrotune.forecasting.intervals.base import error_quantiles, weibull_positions
from hydrotune.forecasting.intervals.methods import Kde, cross_validation, density_fit
from hydrotune.forecasting.metrics import coverage_when_high, diebold_mariano, largest_peaks
from hydrotune.series.step import Seasons

ERRORS = np.random.default_rng(0).standard_t(4, 108)


def situation(forecast):
    return Situation(forecast, Seasons(np.arange(len(forecast)) % 12, 12), forecast)


@pytest.mark.parametrize("bandwidth", ["rule-of-thumb", "lscv", "lscv-b"])
def test_kde_quantiles_equal_scipys(bandwidth):
    method = Kde(bandwidth=bandwidth)
    state = method.fit(ERRORS, situation(np.zeros(108)))
    density = scipy.stats.gaussian_kde(ERRORS, state["bandwidth"] / ERRORS.std(ddof=1))
    bounds = method.quantiles(state, situation(np.zeros(1)), [0.05, 0.8])[:, 0]
    assert [density.integrate_box_1d(-np.inf, bound) for bound in bounds] == pytest.approx([0.05, 0.8])
    assert density_fit(ERRORS, float(state["bandwidth"]))["er2"] > 0.97


def test_the_cross_validation_criteria_equal_statsmodels_and_quadrature():
    assert cross_validation(ERRORS, 0.4, "lscv") == pytest.approx(
        KDEMultivariate(ERRORS, "c", bw=[0.4]).imse(np.array([0.4]))
    )
    width, grid = 0.4 * np.sqrt(6), np.linspace(-15, 15, 30_001)

    def density(at, errors):
        return np.maximum(1 - np.abs(np.subtract.outer(at, errors)) / width, 0).mean(axis=-1) / width

    left_out = np.mean([density(error, np.delete(ERRORS, i)) for i, error in enumerate(ERRORS)])
    assert cross_validation(ERRORS, 0.4, "lscv-b") == pytest.approx(
        np.trapezoid(density(grid, ERRORS) ** 2, grid) - 2 * left_out, rel=1e-5
    )


@pytest.mark.parametrize("name", INTERVALS.names())
def test_every_method_covers_its_level(name):
    rng, method = np.random.default_rng(0), INTERVALS.get(name)()
    forecast = rng.uniform(50, 200, 4800)
    observed = forecast * rng.lognormal(0, 0.1 + 0.2 * (np.arange(4800) % 12 < 4))
    lower, upper = method.quantiles(
        method.fit(observed[:2400], situation(forecast[:2400])), situation(forecast[2400:]), [0.1, 0.9]
    )
    assert interval_scores(observed[2400:], lower, upper, 80)["picp"] == pytest.approx(0.8, abs=0.035)
    if name.endswith("-quantiles"):
        assert np.mean((upper - lower)[1::12]) > 2 * np.mean((upper - lower)[7::12])


def test_scores_worked_by_hand():
    assert interval_scores([0, 10], [1, 8], [3, 12], 80) == pytest.approx(
        {"picp": 0.5, "pinaw": 0.3, "f": 1 / 1.15, "winkler": 8}
    )
    scores = point_scores([10, 20, 40], [12, 21, 30])
    assert (scores["qr"], scores["peak_error"]) == pytest.approx((100 / 3, -25))
    assert largest_peaks(np.array([1, 9, 8, 7, 1, 1, 5, np.nan, 1]), 2, 1) == [1, 6]


@pytest.mark.parametrize("lead", [1, 3])
def test_diebold_mariano_equals_its_oracle(lead):
    y, a, b = np.random.default_rng(1).standard_normal((3, 90)) * [[1], [0.5], [0.9]]
    assert diebold_mariano((y - a) ** 2 - (y - b) ** 2, lead) == pytest.approx(
        dm_test(list(y), list(a), list(b), h=lead)
    )


@pytest.mark.parametrize("name", INTERVALS.names())
def test_every_method_goes_on_beyond_its_largest_error(name):
    method = INTERVALS.get(name)()
    state = method.fit(100 + ERRORS, situation(np.full(108, 100.0)))
    levels = [1e-7, 1e-5, 1e-3, 0.5, 1 - 1e-3, 1 - 1e-5, 1 - 1e-7]
    flows = method.quantiles(state, situation(np.array([100.0])), levels)[:, 0]
    assert (np.diff(flows) > 0).all()
    assert flows[-1] > 100 + ERRORS.max()


def test_an_exponential_tail_is_continued_at_its_own_rate():
    positions = weibull_positions(2000)
    found = error_quantiles(scipy.stats.expon.ppf(positions), positions, [0.5, 1 - 1e-6])
    assert found == pytest.approx(scipy.stats.expon.ppf([0.5, 1 - 1e-6]), rel=0.06)


def test_flow_quantiles_hold_high_forecasts_that_seasonal_ones_miss():
    rng = np.random.default_rng(0)
    forecast = rng.lognormal(3, 0.8, 12_000)
    is_high = forecast > np.quantile(forecast, 0.9)
    observed = forecast * rng.lognormal(0, np.where(is_high, 0.5, 0.1))
    held = {}
    for name in ("seasonal-quantiles", "flow-quantiles"):
        method = INTERVALS.get(name)()
        state = method.fit(observed[:6000], situation(forecast[:6000]))
        bounds = method.quantiles(state, situation(forecast[6000:]), [0.05, 0.95])
        held[name] = coverage_when_high(observed[6000:], forecast[6000:], *bounds)
    assert held["seasonal-quantiles"] + 0.1 < held["flow-quantiles"] < 0.95
