import numpy as np
import scipy.stats

from hydrotune.forecasting.intervals.base import GRID
from hydrotune.forecasting.intervals.error_model import pooled


def test_pooled_quantiles_are_those_of_the_mixture_with_its_chance_of_no_flow():
    first, second = scipy.stats.norm(1, 1), scipy.stats.norm(0.5, 3)
    quantiles = [np.maximum(each.ppf(GRID), 0)[:, None] for each in (first, second)]
    no_flow = 0.7 * first.cdf(0) + 0.3 * second.cdf(0)
    levels = [no_flow + 0.01, 0.5, 0.95, 0.9999]
    dry, *flows = pooled(quantiles, [0.7, 0.3], [no_flow - 0.01, *levels])[:, 0]
    assert dry == 0
    assert np.allclose(0.7 * first.cdf(flows) + 0.3 * second.cdf(flows), levels, atol=1e-3)
