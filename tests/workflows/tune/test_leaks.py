"""Leaks at the edges: parameters taken from elsewhere, back-tests of a saved model, and a component's folds."""

import json
import warnings

import pytest

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning
from tests.support import river
from tests.workflows.update.service import no_pages

pytestmark = pytest.mark.usefixtures("no_reports")
LINEAR = """
pipeline.inputs.lags = 3
pipeline.learner.harmonics = { type = "int", low = 0, high = 4 }
stages = [{ name = "learner", tunes = ["inputs", "learner"] }]
"""
LEAK = "inside this run's test period"
PER_COMPONENT = """
[pipeline]
decomposition = { name = "vmd", modes = 2, window = 24 }
inputs.lags = 4
learner = { name = "ridge", penalty = { values = [1, 2] } }
training = { strategy = "per-component", folds = 3 }
[[stages]]
tunes = ["learner.penalty"]
per_component = true
algo = "grid"
"""


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    path = tmp_path_factory.mktemp("recipe") / "linear.toml"
    path.write_text(LINEAR)
    return path


@pytest.fixture(scope="module")
def tune(recipe):
    return lambda flow, **options: ht.tune(
        flow, recipe=recipe, **{"algo": "random", "budget": 2, "seed": 0, "refit": False} | options
    )


@pytest.fixture(scope="module")
def late(tune, tmp_path_factory):
    """A run that was tuned up to December 1998."""
    with no_pages():
        return tune(river(), test=0.05, refit=True, out=tmp_path_factory.mktemp("late"))


@pytest.mark.parametrize("flow", [river(241), 2 * river(), river(seed=1)], ids=["longer", "revised", "neighbour"])
@pytest.mark.parametrize("source", ["model", "studies/learner"])
@pytest.mark.slow
def test_parameters_that_saw_the_test_period_are_named_whatever_the_file(tune, late, flow, source, tmp_path):
    with pytest.warns(HydrotuneWarning, match=LEAK):
        run = tune(flow, params_from=late.out / source, test=0.4, out=tmp_path)
    assert "1998-12-01" in json.loads((tmp_path / "summary.json").read_text())["warning"]
    assert LEAK in repr(run)
    assert LEAK in ht.load_model(tmp_path).about["warning"]


@pytest.mark.parametrize(("test", "leaks"), [("1998-12-01", True), ("1999-01-01", False)])
def test_the_boundary_is_the_first_test_date(tune, late, test, leaks):
    assert bool(tune(river(260), params_from=late.out, test=test).summary["warning"]) == leaks


@pytest.mark.parametrize("source", ["model", "studies/learner"])
@pytest.mark.slow
def test_second_hand_parameters_remember_where_they_were_tuned(tune, late, source, tmp_path):
    tune(river(), params_from=late.out, params={"lags": ht.Int(2, 5)}, test=0.4, out=tmp_path)
    with pytest.warns(HydrotuneWarning, match="up to 1998-12-01"):
        tune(river(), params_from=tmp_path / source, test=0.4)


def test_a_whole_series_study_saw_every_test_period(tune, tmp_path):
    tune(river(), protocol="whole-series", test=0.4, out=tmp_path)
    assert LEAK in tune(river(), params_from=tmp_path / "studies" / "learner", test=0.1).summary["warning"]


@pytest.mark.slow
def test_evaluate_and_audit_carry_the_warning(late, recipe, tmp_path):
    options = {"params_from": late.out, "test": 0.4}
    assert LEAK in ht.evaluate(river(241), recipes=[recipe], **options).warning
    assert LEAK in ht.audit(river(241), recipe=recipe, out=tmp_path, **options).summary()["warning"]
    leaky_figure = (tmp_path / "figures" / "hydrograph-whole-series.svg").read_text()
    assert "may flatter" in leaky_figure
    assert "not forecast skill" in leaky_figure


@pytest.mark.parametrize(("refit", "last_in_sample"), [(True, 239), (False, 191)])
def test_a_back_test_inside_the_training_period_is_labelled_in_sample(tune, refit, last_in_sample):
    model = tune(river(), refit=refit, lead=2).model
    with pytest.warns(HydrotuneWarning, match="in-sample"):
        assert list(model.forecast(river()[:last_in_sample])["protocol"]) == ["in-sample"] * 2
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*in-sample")
        assert list(model.forecast(river()[: last_in_sample + 1])["protocol"]) == ["causal"] * 2


def test_a_back_test_on_dates_that_only_the_given_parameters_saw_is_in_sample_too(tune, late):
    model = tune(river(), params_from=late.out, test=0.4, refit=False).model
    assert [model.forecast(river()[:end])["protocol"][0] for end in (227, 228)] == ["in-sample", "causal"]


def test_a_components_fold_knows_nothing_of_later_ones(tmp_path):
    (tmp_path / "r.toml").write_text(PER_COMPONENT)
    changed = river()
    changed.iloc[165:] *= 4  # the last of the three folds starts at 160
    first, second = (
        ht.tune(flow, recipe=tmp_path / "r.toml", seed=0, refit=False).studies["stage-1-0"].records[0]
        for flow in (river(), changed)
    )
    assert len(first.reports) == 2
    assert first.reports == second.reports
    assert first.value != second.value


def test_a_second_stage_tunes_each_component_on_top_of_the_first(tmp_path):
    learner = '"periodic-ar", penalty = { values = [3000, 9000] }, harmonics = { values = [2, 1] }'
    recipe = PER_COMPONENT.replace('"ridge", penalty = { values = [1, 2] }', learner)
    second_stage = '[[stages]]\ntunes = ["learner.harmonics"]\nper_component = true\nalgo = "grid"'
    (tmp_path / "r.toml").write_text(recipe + second_stage)
    studies = ht.tune(river(), recipe=tmp_path / "r.toml", seed=0).studies
    for component in range(3):
        trials = studies[f"stage-2-{component}"].trials.set_index("harmonics")
        assert trials["value"][2] == studies[f"stage-1-{component}"].best_value  # 2 is the default
