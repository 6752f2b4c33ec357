import json
import traceback
import urllib.error
import urllib.request
import uuid

import pytest

import hydrotune as ht
from hydrotune._support.text import without_password
from hydrotune.errors import HydrotuneError, InputError, StorageError
from tests.support import bowl, free_port, wait_until

BOUNDS = [(-5, 5)] * 2
pytestmark = pytest.mark.slow


def test_a_killed_study_in_a_database_resumes_and_admits_one_writer(url, spawn, tmp_path):
    def objective(x):
        return float("inf") if x[0] > 3 else None if x[0] < -3 else float(x[1])

    script = """
import sys, time, hydrotune as ht
def objective(x, trial):
    if trial.number == 9:
        open("hanging", "w").close()
        time.sleep(600)
    return float("inf") if x[0] > 3 else None if x[0] < -3 else float(x[1])
ht.optimize(objective, [(-5, 5)] * 2, algo="woa", budget=20, storage=sys.argv[1], name=sys.argv[2])
"""
    name = uuid.uuid4().hex
    process = spawn(script, url, name)
    wait_until((tmp_path / "hanging").exists)
    assert len(ht.load_study(url, name=name).trials) == 9
    with pytest.raises(StorageError, match="in use"):
        ht.optimize(objective, BOUNDS, storage=url, name=name)
    process.kill()
    process.wait()
    seed = ht.optimize(objective, BOUNDS, storage=url, name=name).seed
    assert ht.load_study(url, name=name).trials.equals(
        ht.optimize(objective, BOUNDS, algo="woa", budget=20, seed=seed).trials
    )


def test_a_folder_remembers_its_database_but_not_the_password(url, tmp_path):
    result = ht.optimize(bowl, BOUNDS, budget=6, storage=url, out=tmp_path / "study")
    assert ht.load_study(tmp_path / "study", storage=url).trials.equals(result.trials)
    assert json.loads((tmp_path / "study" / "storage.json").read_text())["url"] == without_password(url)
    with pytest.raises(InputError, match="is stored in"):
        ht.optimize(bowl, BOUNDS, storage=f"sqlite:///{tmp_path}/other.db", out=tmp_path / "study")


@pytest.mark.parametrize(
    "template",
    [
        "postgresql+psycopg://ann:{secret}@127.0.0.1:{port}/db",
        "postgresql+psycopg://ann:x@{secret}@127.0.0.1:{port}/db",
        "postgresql+psycopg://ann:a/{secret}@127.0.0.1:{port}/db",
        "postgresql+psycopg://ann@127.0.0.1:{port}/db?password={secret}",
        "nosuchdb://ann:{secret}@127.0.0.1:{port}/db",
        "ann:{secret}@127.0.0.1:{port}/db",
    ],
)
def test_no_error_shows_a_password(template, tmp_path):
    secret = uuid.uuid4().hex
    with pytest.raises(HydrotuneError) as caught:
        ht.optimize(bowl, BOUNDS, storage=template.format(secret=secret, port=free_port()), out=tmp_path)
    assert secret not in "".join(traceback.format_exception(caught.value))
    assert not any(secret in file.read_text() for file in tmp_path.iterdir())


def test_optuna_dashboard_opens_a_study(spawn, tmp_path):
    pytest.importorskip("optuna_dashboard")
    ht.optimize(lambda p: p["x"], {"x": (0, 1), "c": ht.Choice([1, True, None])}, budget=9, out=tmp_path / "a")
    port = free_port()
    command = "from optuna_dashboard._cli import main; main()"
    spawn(command, tmp_path / "a" / "journal", "--host", "127.0.0.1", "--port", port, "--quiet")

    def fetch():
        try:
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            return json.load(direct.open(f"http://127.0.0.1:{port}/api/studies/0", timeout=30))
        except urllib.error.URLError:
            return None

    assert len(wait_until(fetch)["trials"]) == 9
