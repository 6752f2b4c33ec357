import numpy as np
import pytest
import scipy.stats
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ParameterSampler
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import parametrize_with_checks

import hydrotune as ht
from hydrotune._support.reproducibility import one_thread
from hydrotune.errors import InputError
from hydrotune.integrations import SearchCV

X, Y = load_iris(return_X_y=True)


@pytest.fixture(autouse=True, scope="module")
def _on_one_thread():
    """On data so small, further threads only spin."""
    with one_thread():
        yield


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(
    [
        SearchCV(Ridge(), {"alpha": ht.Float(0.1, 1)}, budget=2, cv=2, error_score="raise"),
        SearchCV(
            LogisticRegression(max_iter=15), {"C": [0.1, 0.5, 1]}, algo="iao", budget=3, cv=2, error_score="raise"
        ),
    ]
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.slow
def test_a_pipeline_with_scipy_ranges_is_scored_as_a_grid_search_scores_it():
    pipeline = make_pipeline(StandardScaler(), SVC())
    space = {
        "svc__C": scipy.stats.loguniform(1e-3, 1e2),
        "svc__coef0": scipy.stats.uniform(1, 2),
        "svc__degree": scipy.stats.randint(1, 4),
        "svc__gamma": scipy.stats.expon(scale=0.1),
        "svc__kernel": ["rbf", "poly"],
    }
    search, again = (SearchCV(pipeline, space, algo="iao", budget=20, cv=3, random_state=0).fit(X, Y) for _ in range(2))
    tried = search.cv_results_["params"]
    assert len(tried) == 20 and tried == again.cv_results_["params"]
    assert all(1 <= p["svc__coef0"] <= 3 and p["svc__degree"] in (1, 2, 3) and p["svc__gamma"] > 0 for p in tried)
    grid = GridSearchCV(pipeline, [{name: [value] for name, value in p.items()} for p in tried], cv=3).fit(X, Y)
    assert list(search.cv_results_["mean_test_score"]) == list(grid.cv_results_["mean_test_score"])
    assert search.best_params_ == grid.best_params_ and search.score(X, Y) > 0.95


def test_it_climbs_the_named_score_and_works_within_a_pipeline():
    scoring = {"near": lambda model, *_: -abs(np.log10(model.alpha) - 1.3), "r2": "r2"}
    search = SearchCV(
        Ridge(),
        {"alpha": ht.Float(1e-4, 1e4, log=True)},
        scoring=scoring,
        refit="near",
        budget=30,
        cv=2,
        random_state=0,
    )
    assert make_pipeline(StandardScaler(), search).fit(X, Y)[-1].best_score_ > -0.01
    with pytest.raises(InputError, match="refit must name"):
        search.set_params(refit=False).fit(X, Y)


def test_a_list_of_spaces_chooses_among_models_and_conditions_hold():
    spaces = [
        {
            "model": [SVC()],
            "model__kernel": ("rbf", "poly"),
            "model__degree": ht.Int(1, 3, when={"model__kernel": "poly"}),
        },
        {"model": [DecisionTreeClassifier(random_state=0)], "model__max_depth": range(1, 4)},
    ]
    search = SearchCV(Pipeline([("model", SVC())]), spaces, cv=GroupKFold(3), random_state=0)
    tried = search.fit(X, Y, groups=np.arange(150) % 5).cv_results_["params"]
    assert sorted(map(len, tried)) == [2, 2, 2, 2, 3, 3, 3]


def test_every_batch_gets_the_same_shuffled_splits():
    for cv in (KFold(3, shuffle=True), KFold(3, shuffle=True).split(X)):
        search = SearchCV(Ridge(), {"tol": (1e-4, 1e-3)}, algo="random", batch=2, budget=6, cv=cv).fit(X, Y)
        assert len(set(search.cv_results_["mean_test_score"])) == 1


@pytest.mark.filterwarnings("ignore")
def test_a_batch_in_which_every_fit_fails_costs_only_itself():
    search = SearchCV(Ridge(), {"alpha": (-9, 1)}, algo="random", batch=2, budget=40, cv=2, random_state=0).fit(X, Y)
    assert np.isnan(search.cv_results_["mean_test_score"]).sum() > 20 and search.best_params_["alpha"] >= 0
    with pytest.raises(ValueError, match="fits failed"):
        SearchCV(Ridge(), {"alpha": (-9, -1)}, budget=8, cv=2).fit(X, Y)


class Drawn:
    """All that `RandomizedSearchCV` asks of a distribution."""

    def __init__(self, *values):
        self.values = values

    def rvs(self, random_state=None):
        return self.values[random_state.randint(len(self.values))]


@pytest.mark.parametrize(
    "space",
    [
        {"C": scipy.stats.rv_discrete(values=([0.1, 0.5, 2.5], [0.3, 0.3, 0.4]))},
        {"C": scipy.stats.rv_discrete(values=([1.0, 2.5], [0.5, 0.5]))},
        {"degree": scipy.stats.binom(2, 0.5, loc=1)},
        {"C": Drawn(0.1, 0.5, 2.5)},
        {"class_weight": Drawn(None, "balanced", {0: 2})},
    ],
)
@pytest.mark.slow
def test_a_distribution_gives_the_values_that_scikit_learns_search_draws(space):
    ours = SearchCV(SVC(), space, algo="random", budget=30, cv=2, random_state=0).fit(X, Y)
    drawn = ParameterSampler(space, 30, random_state=0)
    plain = lambda rows: {repr(np.array(list(row.values())).tolist()) for row in rows}  # noqa: E731
    assert plain(ours.cv_results_["params"]) == plain(drawn)


@pytest.mark.filterwarnings("ignore")
def test_candidates_whose_fits_all_fail_at_the_end_have_their_rows():
    search = SearchCV(SVC(), {"C": (-6, 1)}, algo="random", budget=30, batch=2, cv=2, random_state=1).fit(X, Y)
    results = search.cv_results_
    oracle = GridSearchCV(SVC(), [{"C": [row["C"]]} for row in results["params"]], cv=2).fit(X, Y)
    assert np.isnan(results["mean_test_score"][-2:]).all()
    assert {len(column) for column in results.values()} == {30}
    for name in ("mean_test_score", "rank_test_score"):
        np.testing.assert_array_equal(results[name], oracle.cv_results_[name])
    assert search.best_params_ == oracle.best_params_
