"""A trial that runs again keeps its folder."""

import runpy

import pytest

import hydrotune as ht
from hydrotune.optimizers import registry
from tests.support import ROOT, bowl

BOUNDS = [(-5, 5)] * 2


def training(x, trial):
    """Trial 13 is interrupted in its first attempt at a point."""
    checkpoint = trial.folder / "checkpoint"
    trial.notes["found"] = checkpoint.read_text() if trial.resumed else None
    checkpoint.write_text(repr(x.tolist()))
    if trial.number == 13 and not trial.resumed:
        raise KeyboardInterrupt
    return bowl(x)


@pytest.mark.parametrize(
    "stored",
    [
        {"out": "a"},
        {"out": "a", "asynchronous": True},
        pytest.param({"storage": "sqlite:///a.db"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_an_interrupted_trial_finds_its_files(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        ht.optimize(training, BOUNDS, algo="woa", budget=16, **stored)
    result = ht.optimize(training, BOUNDS, same_objective=True, **stored)
    found = {record.number: record.notes["found"] for record in result.records if record.notes["found"]}
    assert found == {13: repr(result.records[13].params.tolist())}
    assert (ht.load_study(stored.get("out") or stored["storage"]).best_folder / "checkpoint").is_file()


def test_another_point_of_the_same_number_does_not(tmp_path, monkeypatch):
    with pytest.raises(KeyboardInterrupt):
        ht.optimize(training, BOUNDS, algo="woa", budget=16, seed=0, out=tmp_path)
    before = (tmp_path / "trials" / "00013" / "checkpoint").read_text()
    monkeypatch.setitem(registry.OPTIMIZERS._entries, "woa", registry.get("random"))
    with pytest.raises(KeyboardInterrupt):
        ht.optimize(training, BOUNDS, out=tmp_path, same_objective=True)
    assert (tmp_path / "trials" / "00013" / "checkpoint").read_text() != before


def test_the_first_trial_of_an_optuna_objective_finds_its_files_unless_that_was_edited(tmp_path):
    def objective_with(shift):
        def objective(trial):
            if not trial.resumed:
                (trial.folder / "checkpoint").touch()
                raise KeyboardInterrupt
            return trial.suggest_float("x", 0, 1) + shift

        return objective

    for shift in (0, 1):
        with pytest.raises(KeyboardInterrupt):
            ht.optimize(objective_with(shift), budget=1, out=tmp_path)
    assert ht.optimize(objective_with(1), budget=1, out=tmp_path).best_value >= 1


def test_a_retry_finds_them_too(tmp_path):
    def objective(x, trial):
        (trial.folder / "checkpoint").touch()
        return bowl(x) if trial.number != 2 or trial.resumed else 1 / 0

    assert not ht.optimize(objective, BOUNDS, budget=4, retry_failed=True, out=tmp_path).failures


@pytest.mark.slow
def test_the_torch_example_goes_on_from_its_last_epoch_to_the_same_value(tmp_path, monkeypatch):
    example, epochs = runpy.run_path(str(ROOT / "examples" / "torch_mlp.py")), []
    arguments = {"objective": example["validation_loss"], "space": example["space"], "budget": 1, "seed": 0}
    whole, save = ht.optimize(**arguments), example["torch"].save

    def saving(state, path):
        epochs.append(len(state["losses"]))
        if len(epochs) == 6:
            raise KeyboardInterrupt
        save(state, path)

    monkeypatch.setattr("torch.save", saving)
    with pytest.raises(KeyboardInterrupt):
        ht.optimize(**arguments, out=tmp_path)
    resumed = ht.optimize(**arguments, out=tmp_path)
    assert epochs == [*range(1, 7), *range(6, 13)]
    assert (resumed.best_value, resumed.best_trial.reports) == (whole.best_value, whole.best_trial.reports)
