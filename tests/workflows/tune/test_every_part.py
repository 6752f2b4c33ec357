"""The leak test and the save-and-reload test of whole runs, over every recipe. `forecasting.contract` checks each part."""

import numpy as np
import pytest

import hydrotune as ht
from hydrotune.forecasting import contract
from hydrotune.forecasting.learners import LEARNERS
from hydrotune.recipes.loading import load_recipe, recipe_names
from hydrotune.workflows.tune.stages import check_stages
from tests.support import river

NUMBERS = ["forecast", "lower_90", "upper_90"]
FIRST_TEST_STEP = 81
TINY = {
    "epochs": 2,
    "window": 40,
    "trials": 1,
    "decomposition.modes": 2,
    "parts": 2,
    "trees": 10,
    "units": 4,
    "folds": 1,
}


@pytest.mark.slow
@pytest.mark.parametrize("recipe", [name for name in recipe_names() if name not in ("auto-pretrained", "gr4j")])
def test_recipes(recipe, tmp_path):
    resolved = load_recipe(recipe, ht.read_series(river()))
    known = {
        name
        for member in resolved.members.values()
        for path in member.pipeline.settings()
        for name in (path, path.split(".")[1])
    }
    tuned = {path.split(".")[1] for member in resolved.members.values() for path in member.ranges}
    tiny = {key: value for key, value in TINY.items() if key in known and key not in tuned}
    options = {"recipe": recipe, "params": tiny, "quick": True, "budget": 2, "seed": 0, "lead": 2, "test": 0.1}
    table = river(90).to_frame().assign(rain=np.random.default_rng(0).gamma(2, 9, 90))
    table.iloc[[40, 83], 0] = np.nan
    run = ht.tune(ht.read_series(table, drivers="rain"), refit=False, **options)
    issued = table.index.get_indexer(run.predictions["date"]) - run.predictions["lead"]
    assert issued.min() == FIRST_TEST_STEP - 1
    # From the very first test step, which shows a leak into the fit; and from a later one, a leak into the inputs.
    for first_changed in (FIRST_TEST_STEP, 86):
        changed = table.copy()
        changed.iloc[first_changed:] = 5 * changed.iloc[first_changed:] + 100
        other = ht.tune(ht.read_series(changed, drivers="rain"), refit=False, **options)
        before = issued < first_changed
        assert other.params == run.params
        assert other.summary["members"] == run.summary["members"]
        assert other.predictions[NUMBERS][before].equals(run.predictions[NUMBERS][before])
        assert not other.predictions[NUMBERS].equals(run.predictions[NUMBERS])
    run.model.save(tmp_path / "model")
    assert np.allclose(
        ht.load_model(tmp_path / "model").forecast(table[:85])[NUMBERS],
        run.predictions[NUMBERS][issued == 84],
        rtol=1e-6,
    )
    again = ht.tune(ht.read_series(table, drivers="rain"), **options | {"params": run.params})
    assert not again.studies
    assert again.predictions.equals(run.predictions)


@pytest.mark.slow
def test_the_pretrained_member_and_its_revision(tmp_path):
    pytest.importorskip("chronos")
    try:
        LEARNERS.get("chronos")().pinned()
    except ht.HydrotuneError as error:
        pytest.skip(str(error))
    for each in contract.CHECKS:
        each("chronos")
    # Its other members are those of auto, which has had its leak test.
    params = {"chronos/lags": 32, "epochs": 2, "trees": 10, "vmd-hybrid/window": 40}
    run = ht.tune(river(90), recipe="auto-pretrained", params=params, quick=True, budget=1, test=0.1, seed=0)
    run.model.save(tmp_path / "model")
    assert ht.load_model(tmp_path / "model").forecast().equals(run.model.forecast())
    assert len(run.summary["pipelines"]["chronos"]["learner"]["revision"]) == 40


@pytest.mark.parametrize("freq", ["MS", "D"])
@pytest.mark.parametrize("recipe", recipe_names())
def test_every_ablation_is_a_valid_recipe_of_its_own(recipe, freq):
    resolved = load_recipe(recipe, ht.read_series(river(freq=freq)), quick=True)
    variants = [resolved, *map(resolved.ablated, resolved.ablations)]
    for variant in variants:
        for member in variant.members.values():
            check_stages(member)
            assert member.pipeline.learner.options().get("epochs", 0) <= 20
    assert len({repr(variant.members) for variant in variants}) == len(variants)
