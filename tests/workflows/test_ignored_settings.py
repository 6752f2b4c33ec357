"""A setting takes effect, or is refused, or is said to have none."""

import warnings
from pathlib import Path

import pytest

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning, InputError
from tests.support import bowl, river
from tests.workflows.update.service import no_pages

pytestmark = pytest.mark.usefixtures("no_reports")
TWO_MEMBERS = """
[members.short]
pipeline.inputs.lags = 2
{}
[members.long]
pipeline.inputs.lags = 6
{}
"""
KDE = 'pipeline.intervals = "kde"'
PER_COMPONENT = """
[pipeline]
decomposition = { name = "vmd", modes = 2, window = 24 }
inputs.lags = 3
learner = { name = "ridge", penalty = { values = [1, 2] } }
training = { strategy = "per-component", folds = 1 }
[[stages]]
tunes = ["learner"]
per_component = true
algo = "grid"
"""


@pytest.fixture
def tune(tmp_path):
    def run(recipe, **options):
        (tmp_path / "mine.toml").write_text(recipe)
        return ht.tune(river(), recipe=tmp_path / "mine.toml", seed=0, refit=False, **options)

    return run


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """A run with a penalty for each component."""
    folder = tmp_path_factory.mktemp("first")
    (folder / "mine.toml").write_text(PER_COMPONENT)
    with no_pages():
        return ht.tune(river(), recipe=folder / "mine.toml", seed=0, refit=False, out=folder / "run")


def methods(run):
    return {steps["intervals"]["name"] for steps in run.summary["pipelines"].values()}


@pytest.mark.slow
def test_a_later_members_interval_method_is_used_and_listed(tune):
    expected = tune(TWO_MEMBERS.format(KDE, KDE)).predictions
    for run in (
        tune(TWO_MEMBERS.format("", KDE)),
        tune(TWO_MEMBERS.format('pipeline.intervals = "bootstrap"', ""), params={"long/intervals.name": "kde"}),
    ):
        assert run.predictions.equals(expected)
        assert methods(run) == {"kde"}
    assert not tune(TWO_MEMBERS.format("", "")).predictions.equals(expected)


def test_members_that_disagree_on_intervals_are_told_which_is_used(tune):
    with pytest.warns(HydrotuneWarning, match="long/intervals has no effect"):
        assert methods(tune(TWO_MEMBERS.format(KDE, 'pipeline.intervals = "bootstrap"'))) == {"kde"}


@pytest.mark.slow
def test_a_value_given_after_those_for_each_component_replaces_them(tune, first):
    expected = tune(PER_COMPONENT, params={"penalty": 5000}).predictions
    assert not expected.equals(first.predictions)
    for run in (
        tune(PER_COMPONENT, params_from=first.out, params={"penalty": 5000}),
        tune(PER_COMPONENT, params=first.params | {"penalty": 5000}),
    ):
        assert run.predictions.equals(expected)
        assert run.params == {"penalty": 5000}
    with pytest.warns(HydrotuneWarning, match="learner.penalty has no effect"):
        assert tune(PER_COMPONENT, params={"penalty": 5000} | first.params).predictions.equals(first.predictions)


def test_another_learner_starts_without_the_old_ones_components(tune, first):
    swap = {"learner.name": "rvm", "gamma": 0.1}
    assert tune(PER_COMPONENT, params_from=first.out, params=swap).params == swap


@pytest.mark.parametrize(
    ("params", "said"),
    [
        ({"components": [{"penalty": 1}] * 3, "strategy": "direct"}, "no effect unless strategy"),
        ({"components": [{"penalty": 1}] * 5}, "settings for 5 components, but the decomposition gives 3"),
        ({"learner.name": "rvm", "gamma": 0.1, "emphasis": 1}, "training.emphasis has no effect on rvm"),
    ],
)
def test_a_pipelines_idle_settings_are_named(tune, params, said):
    with pytest.warns(HydrotuneWarning, match=said):
        tune(PER_COMPONENT, params=params)


@pytest.mark.parametrize(("components", "named"), [(3, "must be a list"), ([{"penalti": 1}], "Did you mean 'penalty'")])
def test_wrong_components_are_refused(tune, components, named):
    with pytest.raises(InputError, match=named):
        tune(PER_COMPONENT, params={"components": components})


def test_a_run_that_uses_every_setting_says_nothing_of_the_kind(tune):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*(no effect|settings for)")
        tune(PER_COMPONENT, params=tune(PER_COMPONENT, budget=2).params)


def test_a_pruner_without_reports_is_named():
    with pytest.warns(HydrotuneWarning, match="pruner has no effect"):
        ht.optimize(bowl, [(-5, 5)], algo="random", budget=5, pruner="median")


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("decompose flow.csv --budget 5 --seed 0", "--budget, --seed have no effect without --tune"),
        ("forecast run --column flow", "--column has no effect without --data"),
        ("optimize sphere --data flow.csv --budget 4 --jobs 1", "data has no effect on sphere"),
        ("compare study --algos woa --option woa.x=1", "--algos, --option have no effect on saved studies"),
        ("compare study.toml --algos random --repeats 1 --jobs 1", "pruner has no effect in study.toml"),
        ("tune flow.csv --recipe plain.toml --algo woa --jobs 1 --out other", "algo has no effect here"),
    ],
)
def test_an_idle_flag_gets_a_note(cli, command, said):
    river().to_csv("flow.csv")
    Path("plain.toml").write_text("format = 1")
    Path("study.toml").write_text('objective = "sphere"\nbudget = 4\npruner = "median"')
    if command.startswith("forecast"):
        ht.tune("flow.csv", recipe="plain.toml", out="run")
    ht.optimize(bowl, [(-5, 5)], algo="random", budget=4, out="study")
    status, _, errors = cli(*command.split())
    assert status == 0
    assert f"note: {said}" in errors
