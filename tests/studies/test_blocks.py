"""The oracle is the same study, one point at a time."""

import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import TrialsFailedError
from tests.support import lines_of

SPACES = {
    "box": [(-5, 5), (0.1, 0.7), (-3, 0)],
    "line": [(0, 1)],
    "whole": [ht.Int(-20, 20), ht.Int(0, 30, step=4)],
    "tiny": {"a": ht.Int(0, 4), "b": ht.Choice([0.5, 2, 3])},
    "mixed": {
        "a": ht.Float(1e-3, 9, log=True),
        "b": ht.Float(0, 1, step=0.1),
        "c": ht.Int(1, 99, log=True),
        "d": (2, 2),
    },
}
BOX_ALGOS = ["woa", "sparrow", "pso", "de", "iao", "ae", "fata", "esc", "info", "cmaes", "random"]


def numbers(point):
    return [float(number) for number in (point.values() if isinstance(point, dict) else point)]


def bowl(point):
    return sum((number - 0.3) ** 2 for number in numbers(point))


def noise(point):
    return math.sin(1e4 * bowl(point))


def raising(point):
    if noise(point) > 0.7:
        raise ValueError("too rough") if noise(point) > 0.8 else ht.TrialPruned()
    return bowl(point)


OBJECTIVES = {
    "bowl": bowl,
    "slope": lambda point: sum(numbers(point)),  # populations end in a corner, repeat themselves and restart
    "plateaus": lambda point: round(bowl(point)),
    "holes": lambda point: math.nan if noise(point) > 0.3 else bowl(point),
    "extremes": lambda point: math.inf * noise(point) if abs(noise(point)) > 0.99 else 1e200 * bowl(point),
    "raising": raising,
}


def on_rows(objective):
    def vectorized(points):
        if isinstance(points, dict):
            points = [dict(zip(points, row, strict=True)) for row in zip(*points.values(), strict=True)]
        return [objective(point) for point in points]

    return vectorized


def observed(objective, space, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = ht.optimize(objective, space, **settings)
    return result, [str(warning.message) for warning in caught]


def assert_same(make_objective, space, **settings):
    expected, expected_warnings = observed(make_objective(), space, **settings)
    found, found_warnings = observed(on_rows(make_objective()), space, vectorized=True, **settings)
    assert found.summary() | {"objective": ""} == expected.summary() | {"objective": ""}
    assert found_warnings == expected_warnings
    np.testing.assert_array_equal(found.curve, expected.curve)
    tables = [result.trials.drop(columns="trial_traceback") for result in (found, expected)]
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    assert [r.number for r in found.pareto_trials] == [r.number for r in expected.pareto_trials]
    return found


def share_in_blocks(result):
    """Nothing public shows it but the time."""
    return result._table.count_in_blocks / len(result.curve)


def drawn_study(seed):
    rng = np.random.default_rng(seed)

    def one_of(options):
        return options[rng.integers(len(options))]

    objective, space = one_of(list(OBJECTIVES.values())), one_of(list(SPACES.values()))
    settings = {
        "algo": BOX_ALGOS[seed % len(BOX_ALGOS)],
        "budget": int(rng.integers(12, 120)),
        "batch": one_of([None, 5, 8]),
        "direction": one_of(["minimize", "maximize"]),
        "cache": one_of([True, True, True, False]),
        "patience": one_of([None, None, 25]),
        "keep_going": one_of([False, False, True]),
    }
    return (lambda: objective), space, {"seed": seed, **settings}


@pytest.mark.slow
def test_drawn_studies_have_the_same_trials_and_mostly_stay_on_arrays():
    on_arrays = []
    for seed in range(66):
        make_objective, space, settings = drawn_study(seed)
        on_arrays.append(share_in_blocks(assert_same(make_objective, space, **settings)))
    assert 0.6 < np.mean(on_arrays) < 1


def test_restarts_stay_on_arrays(monkeypatch):
    kind, starts = ht.optimizers.get("pso"), []
    monkeypatch.setattr(kind, "close", lambda optimizer: starts.append(optimizer))
    result = assert_same(lambda: OBJECTIVES["slope"], SPACES["box"], algo="pso", batch=4, budget=200, seed=0)
    assert share_in_blocks(result) > 0.99
    assert len(starts) > 10


@pytest.mark.parametrize("keep_going", [False, True])
def test_an_objective_that_breaks_ends_at_the_same_trial(keep_going):
    def breaking():
        calls = iter(range(1000))
        return lambda point: bowl(point) if next(calls) < 43 else math.nan

    result = assert_same(breaking, SPACES["box"], algo="woa", batch=6, budget=150, seed=0, keep_going=keep_going)
    assert ("failures in a row" in result.message) != keep_going


def test_an_objective_that_never_works_is_stopped_with_its_error():
    with pytest.raises(TrialsFailedError, match=r"(?s)first trials all failed.*ZeroDivisionError.*Traceback"):
        ht.optimize(lambda x: 1 / 0, SPACES["box"], algo="woa", vectorized=True)
    with pytest.raises(TrialsFailedError, match="All 20 trials failed"):
        ht.optimize(lambda x: x[:, 0] * np.nan, SPACES["box"], algo="woa", budget=20, vectorized=True)


@pytest.mark.parametrize(
    "settings",
    [
        {"algo": "surrogate", "budget": 18},
        {"algo": "tpe", "budget": 14},
        {"algo": "grid"},
        {"algo": "mealpy:OriginalGWO"},
        {"initial": [[1, 0.2, -1], [0, 0.5, -2]]},
        {"callback": lambda record: record.number == 8},
        {"retry_failed": True},
    ],
    ids=lambda settings: str(settings.get("algo", *list(settings)[:1])),
)
def test_other_optimizers_and_settings_have_the_same_trials(settings):
    assert_same(lambda: raising, SPACES["box"], **{"algo": "de", "budget": 33, "seed": 2, **settings})


def test_several_objectives_have_the_same_trials():
    both = lambda point: (bowl(point), OBJECTIVES["holes"](-point))  # noqa: E731
    assert_same(lambda: both, SPACES["box"], algo="pso", budget=40, seed=0, direction=["minimize", "maximize"])


def test_a_resumed_batch_with_a_stored_trial_in_its_middle_counts_its_patience_in_order(tmp_path):
    options = {"space": [(0, 1)], "algo": "random", "batch": 8, "seed": 0, "cache": True, "patience": 5}
    lucky = ht.optimize(bowl, **options).records[2].params[0]

    def objective(x):
        return 1.0 - (x[..., 0] == lucky)

    whole = ht.optimize(objective, **options)
    ht.optimize(objective, **options, out=tmp_path, callback=lambda record: record.number == 2)
    lines = lines_of(tmp_path / "journal")
    (tmp_path / "journal").write_text("\n".join([*lines[:2], lines[-2], ""]))
    assert list(ht.load_study(tmp_path).trials["number"]) == [2]
    assert ht.optimize(objective, **options, out=tmp_path, vectorized=True).trials.equals(whole.trials)


def test_a_result_in_blocks_can_be_pickled():
    result = ht.optimize(ht.objectives.Sphere(2), algo="pso", budget=40, seed=0)
    copied = pickle.loads(pickle.dumps(result))
    assert share_in_blocks(copied) > 0.9 and copied.trials.equals(result.trials)
