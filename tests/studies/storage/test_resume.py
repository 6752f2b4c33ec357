import json
import os
import signal
import sys

import optuna
import pytest

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning, InputError, MissingFileError, StorageError
from hydrotune.optimizers import registry
from hydrotune.runs.provenance import library_versions
from hydrotune.studies import request
from tests.support import bowl, is_alive, lines_of, river, wait_until

BOUNDS = [(-5, 5)] * 2
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

# With no main guard, as people write them.
SCRIPT = """
import os, sys, time
import hydrotune as ht

algo, jobs = sys.argv[1], int(sys.argv[2])

def objective(x, trial):
    with open("calls", "a") as log:
        print(trial.number, os.getpid(), file=log)
    if trial.number == int(sys.argv[3]):
        open("hanging", "w").close()
        sum(range(10**13))  # holds the GIL
    return float(((x - 1) ** 2).sum())

ht.optimize(objective, [(-5, 5)] * 2, algo=algo, budget=30, jobs=jobs, out="study")
"""


def objective(x):
    return float(((x - 1) ** 2).sum())


def calls(folder):
    return [tuple(map(int, line.split())) for line in lines_of(folder / "calls")]


@posix_only
@pytest.mark.parametrize(("algo", "jobs"), [("iao", 1), ("sparrow", 2)])
@pytest.mark.slow
def test_after_kill_9_only_the_best_and_the_lost_trials_run_again(algo, jobs, spawn, tmp_path):
    process = spawn(SCRIPT, algo, jobs, 13)
    wait_until((tmp_path / "hanging").exists)
    with pytest.raises(StorageError, match="in use by another running process"):
        ht.optimize(objective, BOUNDS, out=tmp_path / "study")
    assert len(ht.load_study(tmp_path / "study").trials) >= 12

    process.kill()
    before = calls(tmp_path)
    wait_until(lambda: not any(is_alive(worker) for _, worker in before), 20)
    before, stored = calls(tmp_path), set(ht.load_study(tmp_path / "study").trials["number"])

    assert spawn(SCRIPT, algo, 3 - jobs, -1).wait(120) == 0
    best, *lost = (number for number, _ in calls(tmp_path)[len(before) :])
    assert best in stored and sorted(lost) == sorted(set(range(30)) - stored)
    resumed = ht.load_study(tmp_path / "study")
    assert resumed.trials.equals(ht.optimize(objective, BOUNDS, algo=algo, budget=30, seed=resumed.seed).trials)


@posix_only
@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.slow
def test_ctrl_c_prints_the_best_blames_no_trial_and_leaves_no_worker(jobs, spawn, tmp_path):
    process = spawn(SCRIPT.replace("sum(range(10**13))", "time.sleep(600)"), "woa", jobs, 13)
    wait_until((tmp_path / "hanging").exists)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does, to the group that this test started
    _, errors = process.communicate(timeout=30)
    result = ht.load_study(tmp_path / "study")
    assert f"Best so far: {result.best_value:.6g}" in errors
    assert set(result.trials["state"]) == {"complete"}
    assert not any(is_alive(worker) for _, worker in calls(tmp_path))
    assert len(ht.optimize(objective, BOUNDS, out=tmp_path / "study").trials) == 30


def test_a_trial_that_swallows_ctrl_c_is_not_recorded():
    def swallowing(x, trial):
        try:
            if trial.number == 5:
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            return -1.0
        return bowl(x)

    with pytest.raises(KeyboardInterrupt) as caught:
        ht.optimize(swallowing, BOUNDS)
    assert len(caught.value.result.trials) == 5


def test_a_journal_cut_at_any_byte_resumes_to_the_same_trials(tmp_path):
    options = {"algo": "iao", "budget": 14, "seed": 0}
    whole = ht.optimize(bowl, BOUNDS, out=tmp_path, **options)
    journal = tmp_path / "journal"
    content = journal.read_bytes()
    line_ends = [i for i, byte in enumerate(content) if byte == ord("\n")]
    for cut in [0, *line_ends[:3], line_ends[0] + 1, *range(7, len(content), 997)]:
        journal.write_bytes(content[:cut])
        (tmp_path / "journal.lock").touch()
        assert ht.optimize(bowl, BOUNDS, out=tmp_path, **options).trials.equals(whole.trials)
        assert ht.load_study(tmp_path).trials.equals(whole.trials)
        assert not (tmp_path / "journal.lock").exists()


@posix_only
@pytest.mark.slow
def test_a_full_disk_gives_a_clear_error_and_a_study_that_resumes(spawn, tmp_path):
    limit = (
        "import resource, sys; sys.dont_write_bytecode = True; resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))"
    )
    _, errors = spawn(limit + SCRIPT, "woa", 1, -1).communicate(timeout=120)
    assert "StorageError: Cannot write" in errors.splitlines()[-1]
    assert 0 < len(ht.load_study(tmp_path / "study").trials) < 30
    resumed = ht.optimize(objective, BOUNDS, out=tmp_path / "study")
    assert resumed.trials.equals(ht.optimize(objective, BOUNDS, algo="woa", budget=30, seed=resumed.seed).trials)


@pytest.mark.parametrize("algo", [*ht.optimizers.names(), "assisted:woa"])
@pytest.mark.slow
def test_a_larger_budget_continues_and_the_extensions_replay(algo, tmp_path, recwarn):
    def run(folder, budget, **options):
        return ht.optimize(bowl, BOUNDS, algo=algo, budget=budget, seed=0, out=tmp_path / folder, **options)

    first, longer = run("a", 11), run("a", 26)
    assert longer.trials[:11].equals(first.trials)
    assert len(longer.trials) == 26
    run("b", 11, callback=lambda trial: trial.number == 4)
    run("b", 26, callback=lambda trial: trial.number == 18)
    assert run("b", 26).trials.equals(longer.trials)
    assert run("b", 11).trials.equals(longer.trials)
    assert not [w for w in recwarn if "diverged" in str(w.message)]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"space": [(-5, 6), (-5, 5)]}, "x0.high was 5.0 and is now 6.0"),
        ({"space": [(-5, 5)] * 3}, "x2 was added"),
        ({"direction": "maximize"}, "direction"),
        ({"algo": "woa"}, "optimizer"),
        ({"seed": 1}, "seed"),
        ({"batch": 9}, "batch"),
        ({"options": {"safety": 0.5}}, "safety"),
        ({"initial": [[0, 0]]}, "initial"),
        ({"objective": objective}, "objective"),
    ],
)
def test_a_changed_study_is_refused_by_name_and_left_alone(change, named, tmp_path):
    call = {"objective": bowl, "space": BOUNDS, "algo": "sparrow", "seed": 0, "out": tmp_path}
    ht.optimize(**call, budget=12)
    before = (tmp_path / "journal").read_bytes()
    with pytest.raises(InputError, match=named):
        ht.optimize(**call | change, budget=20)
    assert (tmp_path / "journal").read_bytes() == before


@pytest.mark.slow
def test_changed_data_are_refused(tmp_path):
    flow = river()
    ht.optimize(ht.objectives.VmdEntropy(flow), budget=4, out=tmp_path)
    flow.iloc[-1] += 1
    with pytest.raises(InputError, match=r"data\.checksum"):
        ht.optimize(ht.objectives.VmdEntropy(flow), budget=8, out=tmp_path)


def test_a_study_resumes_from_its_own_settings_when_the_defaults_change(tmp_path, monkeypatch):
    whole = ht.optimize(bowl, BOUNDS, budget=30, seed=0)
    ht.optimize(bowl, BOUNDS, budget=30, seed=0, out=tmp_path, callback=lambda trial: trial.number == 9)
    monkeypatch.setattr(request, "DEFAULT", "random")
    monkeypatch.setattr(registry.get(whole.algo), "default_batch", lambda self: 11)
    assert ht.optimize(bowl, BOUNDS, out=tmp_path).trials.equals(whole.trials)


def test_a_replay_that_diverges_keeps_every_trial_and_goes_on(tmp_path, monkeypatch):
    first = ht.optimize(bowl, BOUNDS, algo="woa", budget=40, seed=0, out=tmp_path, callback=lambda t: t.number == 16)
    monkeypatch.setitem(registry.OPTIMIZERS._entries, "woa", registry.get("iao"))
    with pytest.warns(HydrotuneWarning, match="diverged at trial .*processor rounds differently"):
        resumed = ht.optimize(bowl, BOUNDS, out=tmp_path)
    assert resumed.trials[:17].equals(first.trials)
    assert list(resumed.trials["number"]) == list(range(40))
    assert list(resumed.trials.duplicated(["x0", "x1"])) == [r.repeat_of is not None for r in resumed.records]


def test_a_replay_that_diverges_names_the_libraries_that_changed(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setitem(library_versions(), "numpy", "1.0")
        ht.optimize(bowl, BOUNDS, algo="woa", budget=20, seed=0, out=tmp_path)
    monkeypatch.setitem(registry.OPTIMIZERS._entries, "woa", registry.get("iao"))
    with pytest.warns(HydrotuneWarning, match=r"diverged.*have changed: numpy from 1\.0 to [^ ]+ All 20"):
        ht.optimize(bowl, BOUNDS, out=tmp_path)


def test_choices_infinities_and_failures_survive_storage_and_optuna_opens_it(tmp_path):
    values = [64, "gru", None, True, 1, (2, 3), dict]

    def by_choice(p):
        return {"gru": float("inf"), None: None}.get(p["c"], 1e308)

    result = ht.optimize(by_choice, {"c": ht.Choice(values)}, algo="tpe", seed=0, out=tmp_path)
    loaded = ht.load_study(tmp_path).trials
    assert sorted(map(repr, loaded["c"])) == sorted(map(repr, [*values[:-1], "dict"]))
    assert loaded.drop(columns="c").equals(result.trials.drop(columns="c"))
    assert dict in list(ht.optimize(by_choice, {"c": ht.Choice(values)}, out=tmp_path).trials["c"])
    storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(tmp_path / "journal")))
    assert len(optuna.load_study(study_name=None, storage=storage).trials) == 7


def test_missing_damaged_and_newer_studies_get_clear_errors(tmp_path):
    with pytest.raises(MissingFileError, match="no study"):
        ht.load_study(tmp_path / "absent")
    ht.optimize(bowl, BOUNDS, budget=6, out=tmp_path)
    lines = lines_of(tmp_path / "journal")
    header = json.loads(lines[1])
    header["user_attr"]["hydrotune"]["format"] = 99
    for second_line, message in ((json.dumps(header), "Upgrade hydrotune"), ("{oops", "damaged")):
        (tmp_path / "journal").write_text("\n".join([lines[0], second_line, *lines[2:], ""]))
        with pytest.raises(StorageError, match=message):
            ht.load_study(tmp_path)
