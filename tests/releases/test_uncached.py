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
