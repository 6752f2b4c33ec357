"""Never regenerate this fixture."""

import json
import shutil

import pytest

import hydrotune as ht
from tests.releases.uncached import SPACE, UNCACHED, noisy_bowl


@pytest.mark.filterwarnings("error:The replay diverged")
@pytest.mark.parametrize("again", [{}, {"cache": False}])
def test_a_study_stored_before_repeats_keeps_its_best_and_its_search(again, tmp_path):
    shutil.copytree(UNCACHED / "study", tmp_path / "study")
    expected = json.loads((UNCACHED / "study.json").read_text())
    assert ht.load_study(tmp_path / "study").summary() == expected["summary"]
    longer = ht.optimize(noisy_bowl, SPACE, budget=24, out=tmp_path / "study", **again)
    assert list(longer.trials["value"]) == pytest.approx(expected["values_when_extended"])
    assert (longer.best_value, longer.best_standard_error) == (longer.trials["value"].min(), None)
