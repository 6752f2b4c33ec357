import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.recipes.loading import load_recipe, recipe_text
from tests.support import river

MONTHLY = ht.read_series(river())


def test_a_users_own_recipe_runs(tmp_path):
    (tmp_path / "mine.toml").write_text(
        """
        lead = 2
        [pipeline]
        learner = { name = "periodic-ar", harmonics = { type = "int", low = 0, high = 2 } }
        transform = { power = { values = [0, 0.5] } }
        [[stages]]
        tunes = ["learner", "transform.power"]
        algo = "random"
        """
    )
    run = ht.tune(river(), recipe=tmp_path / "mine.toml", seed=0)
    assert set(run.params) == {"harmonics", "power"}
    assert len(run.studies["stage-1"].trials) == 6
    assert run.model.lead == 2


@pytest.mark.parametrize(
    ("right", "wrong", "named"),
    [
        ("epochs = 30", "epoch = 30", "Did you mean 'epochs'"),
        ("epochs = 30", 'epochs = "many"', "epochs must be"),
        ('name = "lstm"', 'name = "lsmt"', "Did you mean 'lstm'"),
        ("budget = 100", "buget = 100", "Did you mean 'budget'"),
        ('["inputs", "learner"]', '["learner"]', "inputs.lags is a range, but no stage"),
        ("low = 2, high = 24", "low = 2, high = 500", "do not fit a window"),
        ('name = "learner"', 'name = "../x"', "letters, digits"),
        ("format = 1", "format = 2", "Upgrade"),
        ("budget = 100", "budget = 0", r"stages\[0\].budget must be at least 1"),
        ('["inputs", "learner"]', '"learner"', "tunes must be a list"),
        ("format = 1", "leed = 1", "Did you mean 'lead'"),
        ("[pipeline.learner]", "[pipeline.leaner]", "Did you mean 'learner'"),
        ("epochs = 30", 'loss = "rsme"', "Did you mean 'rmse'"),
        ("epochs = 30", "dropout = 1", "dropout must be at most 0.95"),
        ("format = 1", "format = ", "not valid TOML"),
    ],
)
def test_mistakes_in_a_recipe_are_named(right, wrong, named, tmp_path):
    (tmp_path / "r.toml").write_text(recipe_text("vmd-lstm").replace(right, wrong))
    with pytest.raises(InputError, match=named):
        load_recipe(tmp_path / "r.toml", MONTHLY)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[members.a]\n[river_prior]", "Did you mean 'river-prior'"),
        ("[members.a]\n[river-prior]\nshare = 2", "river-prior.share must be at most 1"),
        ("[members.one]\n[river-prior]\nweights.on = 2", "Did you mean 'one'"),
        ("[members.river-prior]", "cannot name a member"),
        ("[members.a]\nweight = 0", "weight must be above 0"),
        ("[members.a]\nwieght = 1", "Did you mean 'weight'"),
        ("[members.a]\nonly = 'dayly'", "Did you mean 'daily'"),
        ("[members.a]\nonly = 'daily'", "no member for monthly records"),
        ("[members.a]\n[pipeline.inputs]", "Unknown key 'pipeline'"),
        ("members = 3", "members must be a table"),
        ("extends = 'atuo'", "Did you mean 'auto'"),
    ],
)
def test_mistakes_among_members_are_named(text, named, tmp_path):
    (tmp_path / "r.toml").write_text(text)
    with pytest.raises(InputError, match=named):
        load_recipe(tmp_path / "r.toml", MONTHLY)


def test_a_member_that_is_redefined_keeps_its_own_weight_beside_the_prior(tmp_path):
    (tmp_path / "r.toml").write_text("extends = 'auto'\n[members.network]\nweight = 0.8")
    weights = load_recipe(tmp_path / "r.toml", MONTHLY).starting_weights(240)
    assert weights["network"] == pytest.approx(2 * weights["lightgbm"])


def test_a_recipe_inherits_what_its_base_inherits(tmp_path):
    (tmp_path / "r.toml").write_text("extends = 'auto-pretrained'\n[members.mine]")
    auto, mine = (load_recipe(each, MONTHLY) for each in ("auto", tmp_path / "r.toml"))
    assert list(mine.members) == [*auto.members, "chronos", "mine"]
    assert mine.pretrained == auto.pretrained != {}


def test_settings_fix_widen_and_swap():
    recipe = (
        load_recipe("vmd-lstm", MONTHLY)
        .members["model"]
        .with_settings({"decomposition.name": "none", "units": 200, "dropout": ht.Float(0, 0.5)})
    )
    assert set(recipe.ranges) == {"inputs.lags", "learner.learning_rate", "learner.weight_decay", "learner.dropout"}
    assert recipe.pipeline.learner.units == 200
    assert load_recipe("vmd-lstm", ht.read_series(river(freq="D"))).members["model"].pipeline.learner.shortcut
