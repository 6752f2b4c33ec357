import pytest

import hydrotune as ht
from hydrotune.errors import InputError, StorageError
from tests.workflows.update.service import DAYS, FLOW, NEW, files_of, stored_flows


def test_each_undo_restores_the_files_before_one_update(cli, model):
    states = []
    for changes in ({"data": NEW[:2]}, {"data": NEW[2:4], "refit": True}, {"refit": True, "data": NEW[4:5]}):
        states.append(files_of(model))
        ht.update(model, **changes)
    for state in reversed(states):
        assert cli("update", "model", "--undo")[0] == 0
        assert files_of(model) == state
    status, _, error = cli("update", "model", "--undo")
    assert (status, "no update" in error) == (2, True)


def test_a_repeated_or_held_file_is_no_step(model):
    ht.update(model, NEW[:1])
    ht.update(model, NEW[:1])
    ht.update(model, NEW[1:2].assign(**{FLOW: 1e5}))
    assert ht.update(model, undo=True).undone
    assert len(stored_flows(model)) == DAYS


def test_only_the_last_updates_are_kept(model, monkeypatch):
    monkeypatch.setattr("hydrotune.models.files.MOST_KEPT", 2)
    for day in range(4):
        ht.update(model, NEW[day : day + 1])
    assert len(list((model / "undo").iterdir())) == 2
    assert [len(ht.update(model, undo=True).model.history) for _ in range(2)] == [DAYS + 3, DAYS + 2]
    with pytest.raises(InputError, match="no update"):
        ht.update(model, undo=True)


def test_a_damaged_copy_or_further_changes_leave_the_model_as_it_is(model):
    ht.update(model, NEW[:1])
    with pytest.raises(InputError, match="command of their own"):
        ht.update(model, NEW[1:2], undo=True)
    next((model / "undo").iterdir()).write_bytes(b"PK")
    with pytest.raises(StorageError, match="cannot be undone"):
        ht.update(model, undo=True)
    assert len(stored_flows(model)) == DAYS + 1


def test_a_users_file_in_the_folder_survives(model):
    (model / "undo").mkdir()
    (model / "undo" / "notes.txt").write_text("mine")
    ht.update(model, NEW[:1])
    ht.update(model, undo=True)
    assert (model / "undo" / "notes.txt").read_text() == "mine"
