"""A stored study is resumed only by the objective and the sampler that began it."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from optuna.samplers import TPESampler

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning, InputError, TrialsFailedError
from tests.support import bowl

BOUNDS = [(-5, 5)] * 2


def shifted(x, c=0, extra=None):
    return float(((x - c) ** 2).sum())


@pytest.fixture
def slow(monkeypatch):
    """As with trials of hours, none is run again, so the fingerprint alone decides."""
    monkeypatch.setattr("hydrotune.studies.sameness._MOST_SECONDS", -1)


def run(objective, out, budget=8, **options):
    return ht.optimize(objective, BOUNDS, **{"algo": "random", "budget": budget, "seed": 0, "out": out} | options)


@pytest.mark.parametrize(
    ("first", "same", "other"),
    [
        (1, 1.0, -4),
        ("a.csv", "a.csv", "b.csv"),
        ({"a": 1, "b": [2]}, {"b": [2], "a": 1}, {"a": 1, "b": [3]}),
        (np.arange(5000.0), np.arange(5000.0), np.r_[np.arange(2500.0), 0, np.arange(2501.0, 5000)]),
        (
            pd.DataFrame({"q": [1, 2], "s": "a"}),
            pd.DataFrame({"q": [1, 2], "s": "a"}),
            pd.DataFrame({"q": [1, 3], "s": "a"}),
        ),
        (np.mean, np.mean, np.median),
    ],
    ids=["number", "text", "dict", "array", "table", "function"],
)
def test_other_bound_arguments_make_another_study(first, same, other, tmp_path, slow):
    run(partial(shifted, extra=first), tmp_path)
    assert len(run(partial(shifted, extra=same), tmp_path, 10).trials) == 10
    with pytest.raises(InputError, match=r"extra.* changed"):
        run(partial(shifted, extra=other), tmp_path, 12)
    with pytest.raises(InputError, match="its code changed"):
        run(shifted, tmp_path, 12)


def test_bound_text_is_not_stored(tmp_path):
    run(partial(shifted, extra="postgresql://me:hunter2@db"), tmp_path)
    assert "hunter2" not in (tmp_path / "journal").read_text()


def test_an_argument_that_the_objective_changes_or_that_its_identity_leaves_out_does_not_count(tmp_path, slow):
    def logging(x, log):
        log.append(x)
        return bowl(x)

    log = []
    run(partial(logging, log=log), tmp_path / "a")
    run(partial(logging, log=log), tmp_path / "a", 10)
    assert len(log) == 10

    for budget, device in ((8, "cuda:0"), (10, "cuda:1")):
        moved = partial(shifted, extra=device)
        moved.identity = {"version": 1}
        assert len(run(moved, tmp_path / "b", budget).trials) == budget


def test_saved_studies_of_other_arguments_are_other_problems(tmp_path):
    for c in (1, -4):
        run(partial(shifted, c=c), tmp_path / str(c))
    assert ht.compare_saved([tmp_path / "1", tmp_path / "-4"]).problems == ["shifted #1", "shifted #2"]


def test_saved_studies_are_grouped_by_their_settings_and_not_by_their_folders_names(tmp_path):
    folders = [tmp_path / "a" / "study", tmp_path / "b" / "study", tmp_path / "again"]
    for folder, batch in zip(folders, (4, 6, 4), strict=True):
        run(bowl, folder, algo="woa", batch=batch)
    found = ht.compare_saved(folders).results()
    assert [[result.settings.batch for result in repeats] for repeats in found.values()] == [[4, 4], [6]]


def test_another_configuration_of_a_sampler_is_refused_by_name(tmp_path):
    run(bowl, tmp_path, algo=TPESampler(n_startup_trials=3))
    assert len(run(bowl, tmp_path, 10, algo=TPESampler(n_startup_trials=3)).trials) == 10
    with pytest.raises(InputError, match="n_startup_trials was 3 and is now 6"):
        run(bowl, tmp_path, 12, algo=TPESampler(n_startup_trials=6))


def test_two_samplers_of_one_class_are_both_compared(tmp_path):
    samplers = [TPESampler(n_startup_trials=2), TPESampler(n_startup_trials=9)]
    found = ht.compare(bowl, BOUNDS, algos=[*samplers, "ssa", "sparrow"], budget=12, repeats=1, seed=0).results()
    assert list(found) == ["optuna:TPESampler #1", "optuna:TPESampler #2", "sparrow", "random"]
    for number, sampler in enumerate(samplers, start=1):
        [repeat] = found[f"optuna:TPESampler #{number}"]
        alone = run(bowl, tmp_path / str(number), 12, algo=sampler, seed=repeat.seed)
        assert alone.trials.equals(repeat.trials)
    assert len(ht.compare_saved([tmp_path / "1", tmp_path / "2"]).table) == 2


def test_an_ask_tell_study_keeps_its_failures_however_often_it_is_opened(tmp_path):
    numbers = []
    for _ in range(14):
        with ht.Study(BOUNDS, algo="random", budget=20, seed=0, out=tmp_path) as study:
            trial = study.ask()[0]
            study.tell(trial, error="the pump broke")
            numbers.append(trial.number)
    assert numbers == list(range(14))
    assert len(ht.load_study(tmp_path).failures) == 14


def test_a_study_of_nothing_but_failures_starts_again_and_says_so(tmp_path):
    with pytest.raises(TrialsFailedError):
        run(partial(shifted, c="mistake"), tmp_path, 20)
    with pytest.warns(HydrotuneWarning, match="All 10 stored trials .* run again"):
        assert not run(partial(shifted, c=1), tmp_path, 20).failures
