import numpy as np
import pytest

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning
from hydrotune.optimizers.metaheuristics import cma_es
from tests.support import bowl


@pytest.mark.slow
def test_a_thousand_dimensions_are_searched_without_a_matrix(monkeypatch):
    monkeypatch.setattr(np.linalg, "eigh", pytest.fail)
    values = ht.optimize(bowl, [(-5, 5)] * 1000, algo="cmaes", budget=480, seed=0).trials["value"]
    assert values[-24:].max() < values[:24].mean()


def test_a_study_that_was_stored_with_a_full_matrix_keeps_its_trials_and_goes_on(tmp_path, monkeypatch):
    stored = ht.optimize(bowl, [(-5, 5)] * 9, algo="cmaes", budget=30, seed=0, out=tmp_path).trials
    monkeypatch.setattr(cma_es, "SEPARABLE_FROM", 9)
    with pytest.warns(HydrotuneWarning, match="replay diverged"):
        resumed = ht.optimize(bowl, [(-5, 5)] * 9, budget=50, out=tmp_path).trials
    assert len(resumed) == 50
    assert resumed[:30].equals(stored)
