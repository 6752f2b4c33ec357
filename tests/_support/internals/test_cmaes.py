import cmaes
import numpy as np
import pytest

from hydrotune._support.internals.cmaes import QuickCMA
from tests.support import bowl


@pytest.mark.parametrize("dimension", [2, 17, 60])
def test_the_points_are_the_packages_own_to_the_last_bit(dimension):
    def points(kind):
        strategy = kind(np.zeros(dimension), 0.4, bounds=np.tile([-1.0, 1.0], (dimension, 1)), seed=1)
        for _ in range(4):
            asked = [strategy.ask() for _ in range(strategy.population_size)]
            strategy.tell([(point, bowl(point)) for point in asked])
        return asked

    assert np.array_equal(points(QuickCMA), points(cmaes.CMA))


def test_the_package_draws_through_the_method_that_we_replace(monkeypatch):
    monkeypatch.setattr(QuickCMA, "_sample_solution", lambda _: np.array([0.25, 0.5]))
    assert list(QuickCMA(np.zeros(2), 1.0).ask()) == [0.25, 0.5]
