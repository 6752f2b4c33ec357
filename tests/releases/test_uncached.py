"""Never regenerate this fixture."""

import json
import shutil

import pytest

import hydrotune as ht
from tests.releases.uncached import SPACE, UNCACHED, noisy_bowl


@pytest.mark.parametrize("again", [{}, {"cache": False}])
def test_a_study_stored_before_repeats_keeps_its_best_and_its_search(again, tmp_path, recwarn):
    shutil.copytree(UNCACHED / "study", tmp_path / "study")
    expected = json.loads((UNCACHED / "study.json").read_text())
    assert ht.load_study(tmp_path / "study").summary() == expected["summary"]
    longer = ht.optimize(noisy_bowl, SPACE, budget=24, out=tmp_path / "study", **again)
    # Another processor rounds the model's points differently, and the search then goes on from the stored trials.
    has_diverged = any("The replay diverged" in str(warning.message) for warning in recwarn)
    known = expected["values_when_extended"][: 16 if has_diverged else 24]
    assert list(longer.trials["value"][: len(known)]) == pytest.approx(known)
    assert len({record.key for record in longer.records}) == 24
    assert (longer.best_value, longer.best_standard_error) == (longer.trials["value"].min(), None)


@pytest.mark.filterwarnings("error:The replay diverged")
@pytest.mark.parametrize("again", [{}, {"cache": False}])
def test_such_a_study_that_was_cut_off_makes_the_trials_that_it_would_have(again, tmp_path):
    study = shutil.copytree(UNCACHED / "study", tmp_path / "study")
    # Two lines of settings and the first batch, which no model chose, so that it replays on any processor.
    journal = study / "journal"
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[: 2 + 4]))
    ht.optimize(noisy_bowl, SPACE, budget=16, out=study, **again)
    longer = ht.optimize(noisy_bowl, SPACE, budget=24, out=study, **again)
    expected = json.loads((UNCACHED / "study.json").read_text())
    assert list(longer.trials["value"]) == pytest.approx(expected["values_when_extended"])
