"""A model.json means the same in any order of keys, and any damage to it gets one clear line."""

import copy
import dataclasses
import json
import re
import shutil
from pathlib import Path

import pytest

import hydrotune as ht
from hydrotune.errors import StorageError
from tests.support import FORMAT_1, river

#: Not in alphabetical order. The last two differ in one setting alone, which leaves no trace in any array's shape.
RECIPE = """
[members.trees]
pipeline.learner = { name = "lightgbm", trees = 20 }
pipeline.inputs.lags = 3
[members.slow]
pipeline.learner.fading = 0.2
[members.fast]
pipeline.learner.fading = 2
"""
NEWER = river(243)[240:]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    (folder / "r.toml").write_text(RECIPE)
    ht.tune(river(), recipe=folder / "r.toml", lead=2, seed=0).model.save(folder / "model")
    ht.update(folder / "model", NEWER[:1])
    assert list(ht.load_model(folder / "model").pipelines) == ["trees", "slow", "fast"]
    return folder / "model"


def as_first_released(document):
    """Format 1 had neither the members' order nor a checksum."""

    def plain(table):
        return {key: value for key, value in table.items() if key != "state_version"}

    members = {
        name: {step: plain(table) for step, table in settings.items() if step != "kind"}
        for name, settings in document["members"].items()
    }
    older = document | {"format": 1, "members": members, "intervals": plain(document["intervals"])}
    return {key: older[key] for key in document_of(FORMAT_1 / "model")}


def without_checksum(document):
    return {key: value for key, value in document.items() if key != "checksum"}


def with_reversed_keys(value):
    if isinstance(value, dict):
        return {key: with_reversed_keys(value[key]) for key in reversed(value)}
    return [with_reversed_keys(item) for item in value] if isinstance(value, list) else value


def document_of(folder):
    return json.loads((folder / "model.json").read_text())


REORDERINGS = {
    "sorted": lambda document: json.dumps(document, sort_keys=True),
    "reversed": lambda document: json.dumps(with_reversed_keys(document)),
    "members sorted": lambda document: json.dumps(document | {"members": dict(sorted(document["members"].items()))}),
    "whole numbers": lambda document: json.dumps(document, sort_keys=True).replace(".0,", ",").replace(".0}", "}"),
}


@pytest.fixture(scope="module")
def refitted(saved, tmp_path_factory):
    return ht.update(shutil.copytree(saved, tmp_path_factory.mktemp("refitted") / "m"), NEWER, refit=True)


@pytest.mark.parametrize("reordering", REORDERINGS)
@pytest.mark.parametrize("version", [dict, as_first_released], ids=["today's", "first release's"])
def test_the_order_of_keys_does_not_matter(saved, refitted, version, reordering, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "m")
    (folder / "model.json").write_text(REORDERINGS[reordering](version(document_of(saved))))
    original, reordered = ht.load_model(saved), ht.load_model(folder)
    assert list(reordered.pipelines.items()) == list(original.pipelines.items())
    assert reordered.forecast().equals(original.forecast())
    if reordering == "reversed":
        assert ht.update(folder, NEWER, refit=True).settled.equals(refitted.settled)
        assert ht.load_model(folder).forecast().equals(refitted.forecast)


def test_a_released_blend_with_sorted_keys_forecasts_as_it_did(tmp_path):
    released = FORMAT_1 / "runs" / "tune" / "model"
    shutil.copytree(released, tmp_path / "m")
    (tmp_path / "m" / "model.json").write_text(json.dumps(document_of(released), sort_keys=True))
    assert ht.load_model(tmp_path / "m").forecast().equals(ht.load_model(released).forecast())


def paths_in(value, path=()):
    children = value.items() if isinstance(value, dict) else enumerate(value[:1]) if isinstance(value, list) else ()
    for key, child in children:
        yield (*path, key)
        yield from paths_in(child, (*path, key))


def damaged(document, path, replacement):
    document = copy.deepcopy(document)
    holder = document
    for key in path[:-1]:
        holder = holder[key]
    if replacement is KeyError:
        del holder[path[-1]]
    else:
        holder[path[-1]] = replacement
    return document


def is_a_setting(path):
    """Of one linear member, and of the learner in which another differs from it."""
    if path[0] == "members":
        return len(path) < 3 or path[1] == "fast" or path[1:3] == ("trees", "learner")
    return path[0] in ("member_order", "intervals", "history")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("version", "is_damaged", "fewest_refusals"),
    [
        (dict, lambda path: is_a_setting(path) or (path[0] != "members" and "scores" not in path[:-2]), 300),
        (without_checksum, is_a_setting, 150),
        # Beyond these, only the migration differs.
        (as_first_released, lambda path: len(path) == 1 or path[:3] == ("members", "fast", "inputs"), 40),
    ],
    ids=["today's", "without a checksum", "first release's"],
)
def test_whatever_value_is_damaged_there_is_one_clear_line_or_a_forecast(
    saved, version, is_damaged, fewest_refusals, tmp_path
):
    folder, newer = shutil.copytree(saved, tmp_path / "m"), ht.read_series(river(241))
    document, expected = version(document_of(saved)), ht.load_model(saved).forecast()["forecast"]
    refusals = 0
    for path in filter(is_damaged, paths_in(document)):
        for replacement in (KeyError, None, "x", 5, [1]):
            (folder / "model.json").write_text(json.dumps(damaged(document, path, replacement)))
            try:
                forecast = ht.load_model(folder).forecast(newer)["forecast"]
            except ht.HydrotuneError as error:
                refusals += 1
                assert "\n" not in str(error)
                continue
            # Without a checksum, a setting that was changed to another valid one cannot be noticed.
            assert forecast.equals(expected) or "checksum" not in document, (path, replacement)
    assert refusals > fewest_refusals


@pytest.mark.parametrize(
    ("path", "replacement", "named"),
    [
        (("history", "start"), "soon", "history.start must be a date, not 'soon'"),
        (("log", 0, "upper_90"), "x", "log[0].upper_90 must be a finite number"),
        (("levels", 0), 100, "levels[0] must be below 100"),
        (("about", "trained_until"), "1900-01-01", "trained_until lies before the history"),
        (("member_order",), KeyError, "member_order is missing"),
    ],
)
def test_damage_is_named(saved, path, replacement, named, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "m")
    (folder / "model.json").write_text(json.dumps(damaged(document_of(saved), path, replacement)))
    with pytest.raises(StorageError, match=re.escape(f"model.json is damaged ({named}")):
        ht.load_model(folder)


def test_without_a_checksum_settings_that_do_not_fit_the_arrays_are_found_on_loading(saved, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "m")
    document = damaged(without_checksum(document_of(saved)), ("members", "fast", "learner", "harmonics"), 5)
    (folder / "model.json").write_text(json.dumps(document))
    with pytest.raises(StorageError, match="is damaged"):
        ht.load_model(folder)


def test_the_command_prints_one_line_and_a_deliberate_change_is_possible(saved, cli):
    shutil.copytree(saved, "m")
    document = damaged(document_of(saved), ("members", "fast", "learner", "fading"), 1.9)
    Path("m/model.json").write_text(json.dumps(document))
    status, _, errors = cli("forecast", "m")
    assert (status, len(errors.splitlines())) == (2, 1)
    assert "model.json is damaged" in errors
    Path("m/model.json").write_text(json.dumps(damaged(document, ("checksum",), KeyError)))
    assert cli("forecast", "m")[0] == 0


def test_a_model_with_levels_and_notes_of_the_users_own_is_not_damaged(saved, tmp_path):
    dataclasses.replace(ht.load_model(saved), levels=(80,), about={"quick": 1, "by": "me"}, log=()).save(tmp_path)
    assert list(ht.update(tmp_path, NEWER).scores["count"]) == [2, 1]
    assert "lower_80" in ht.load_model(tmp_path).forecast()
