import json

import pytest

from tests.support import ROOT, run_python


@pytest.mark.parametrize("script", ["sklearn_svm.py", "torch_mlp.py"])
def test_the_scripts_find_good_models(script, tmp_path):
    assert float(run_python(ROOT / "examples" / script, cwd=tmp_path).split()[1]) > 0.85


def test_the_study_file_runs(cli):
    assert json.loads(cli("optimize", ROOT / "examples" / "study.toml", "--json")[1])["best_value"] > 0.85


def test_a_users_own_learner_is_tuned_saved_and_reloaded(tmp_path):
    printed = run_python(ROOT / "examples" / "own_learner.py", cwd=tmp_path)
    assert float(printed.split()[1]) > 0.15
    assert "neighbours" in printed
