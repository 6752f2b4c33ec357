import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import BoundWarning
from hydrotune.forecasting.blend import combined
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.recipes.loading import recipe_text
from hydrotune.workflows.tune.verdicts import baseline_verdict, decomposition_verdict
from tests.support import river


def verdict(periodic_ar, p):
    rows = [("model", 10, None), ("persistence", 20, 0.001), ("climatology", 12, 0.01), ("periodic-ar", periodic_ar, p)]
    scores = pd.DataFrame(rows, columns=["forecaster", "rmse", "p_against_model"]).eval("nse = 1 - (rmse / 20) ** 2")
    return baseline_verdict(scores.assign(period="test", lead=1), ht.read_series(river()))[0]


def test_plain_words_come_before_the_scores():
    words, scores, losses = verdict(10.1, 0.6).split(". ")
    assert re.search("about as good as a simple seasonal.*clearly better than the monthly average or repeating", words)
    assert not re.search(r"\d|NSE", words)
    assert re.findall(r"\d\.\d+", scores) == ["0.750", "0.745", "0.640", "0.000"]
    assert "No baseline" in losses


@pytest.mark.parametrize(
    ("rmse", "p", "standing", "ending"),
    [
        (11.5, 0.3, "is perhaps better than a simple", "No baseline beats the model."),
        (9.9, 0.3, "is about as good as a simple", "periodic-ar, but not by a significant margin."),
        (8, 0.3, "is perhaps worse than a simple", "periodic-ar, but not by a significant margin."),
        (8, 0.01, "is clearly worse than a simple", "periodic-ar, by a significant margin."),
    ],
)
def test_a_gap_is_called_clear_only_if_it_is_significant(rmse, p, standing, ending):
    assert standing in verdict(rmse, p)
    assert verdict(rmse, p).endswith(ending)


@pytest.mark.parametrize(("weight", "helped"), [(0.007, False), (0.5, True)])
def test_decomposition_has_helped_only_if_the_gain_is_worth_having(weight, helped):
    errors = np.random.default_rng(0).normal(size=(500, 1))
    members = {name: Hindcast(np.arange(500), k * errors, 0 * errors) for name, k in (("plain", 1), ("hybrid", 0.7))}
    weights = {"plain": np.array([1 - weight]), "hybrid": np.array([weight])}
    fitted = SimpleNamespace(validations=members, weights=weights, validation=combined(members, weights))
    assert ("Decomposition helped" in decomposition_verdict(fitted, ["hybrid"], {"plain": 1})) == helped


def test_only_a_range_that_the_user_chose_is_said_to_be_too_narrow(tmp_path, recwarn):
    def tuned(recipe, **params):
        recwarn.clear()
        run = ht.tune(
            river(),
            recipe=recipe,
            params={"learner.name": "ridge", **params},
            algo="grid",
            budget=11,
            seed=0,
            refit=False,
        )
        assert run.studies["decomposition"].on_bounds == ["modes"]
        return [str(each.message) for each in recwarn if each.category is BoundWarning]

    fixed = {"window": 30, "alpha": 200, "lags": 2, "penalty": 1}
    assert tuned("vmd-lstm", **fixed) == []
    assert "modes = 5" in tuned("vmd-lstm", modes=ht.Int(2, 5), **fixed)[0]
    (tmp_path / "own.toml").write_text(recipe_text("vmd-lstm"))
    assert "modes = 12" in tuned(tmp_path / "own.toml", **fixed)[0]
