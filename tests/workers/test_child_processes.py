"""What a trial starts works, and ends with its study."""

import multiprocessing
import os
import signal
import subprocess
import threading

import psutil
import pytest

import hydrotune as ht
from tests.support import is_alive, lines_of, run_python, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="the children are shell commands")]

BOUNDS = [(-5, 5)]
#: A child, an orphan, one that left the session, one with no environment, and one that is only forked.
BROOD = """
import multiprocessing, os, subprocess, time

def start_brood(path, hidden=True):
    def orphan(**options):
        return int(subprocess.check_output("sleep 600 >/dev/null 2>&1 & echo $!", shell=True, **options))

    ids = [subprocess.Popen(["sleep", "600"]).pid, orphan(), orphan(start_new_session=True)]
    if hidden:
        ids.append(orphan(env={}))
    forked = multiprocessing.get_context("fork").Process(target=time.sleep, args=(600,), daemon=True)
    forked.start()
    with open(path, "a") as file:
        file.write("".join(f"{number}\\n" for number in [*ids, forked.pid]))
"""


@pytest.fixture
def brood(tmp_path):
    """The file in which trials list their children."""
    path = tmp_path / "brood"
    yield path
    for number in living(path):
        os.kill(number, signal.SIGKILL)


def living(path):
    return [int(line) for line in lines_of(path) if is_alive(int(line))]


def brood_starter():
    scope = {"__name__": "brood"}
    exec(BROOD, scope)
    return scope["start_brood"]


def test_children_end_at_a_crash_a_timeout_and_the_end_and_strangers_do_not(brood):
    start_brood, left, strangers = brood_starter(), [], []

    def objective(x, trial):
        start_brood(brood)
        if trial.number == 0:
            os._exit(1)
        if trial.number == 1:
            threading.Event().wait()
        return 0.0

    def look(trial):
        strangers.append(subprocess.Popen(["sleep", "600"]))
        left.append(wait_until(lambda: trial.number == 2 or not living(brood), 10) and len(living(brood)))

    try:
        result = ht.optimize(objective, BOUNDS, algo="random", budget=3, timeout=2, callback=look)
        assert "EXIT(1)" in result.records[0].error  # the forked child must not hide the crash
        assert (left, len(lines_of(brood))) == ([0, 0, 5], 15)
        wait_until(lambda: not living(brood), 10)
        assert [stranger.poll() for stranger in strangers] == [None] * 3
    finally:
        for stranger in strangers:
            stranger.kill()
            stranger.wait()


@pytest.mark.parametrize(
    ("jobs", "ending"), [(2, "SIGINT"), (2, "SIGTERM"), (2, "SIGKILL"), (1, "SIGINT"), (1, "SIGKILL")]
)
def test_children_end_with_a_study_that_is_killed(spawn, brood, jobs, ending):
    study = spawn(f"""{BROOD}
import hydrotune as ht
def objective(x):
    start_brood({str(brood)!r}, hidden={jobs > 1})
    time.sleep(600)
ht.optimize(objective, [(0, 1)], algo="random", budget=1, jobs={jobs})
""")
    wait_until(lambda: lines_of(brood))
    assert len(living(brood)) >= 4
    # Python does not act on a signal that arrives just before a sleep until the sleep ends.
    wait_until(lambda: psutil.Process(study.pid).status() == psutil.STATUS_SLEEPING)
    study.send_signal(getattr(signal, ending))
    wait_until(lambda: not living(brood), 20)


def test_in_the_caller_only_what_trials_started_is_ended(tmp_path):
    script = """
import multiprocessing, os, subprocess, threading, time
import hydrotune as ht

def sleeper():
    return subprocess.Popen(["sleep", "30"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

def objective(x):
    started.append(sleeper())
    pools[:] = pools or [multiprocessing.get_context("spawn").Pool(1)]
    return pools[0].apply(abs, (-1,))

def meanwhile(x):
    thread = threading.Thread(target=lambda: others.append(sleeper()))
    thread.start()
    thread.join()
    return 0

if __name__ == "__main__":
    started, pools, others, before = [], [], [sleeper()], dict(os.environ)
    ht.optimize(objective, [(0, 1)], algo="random", budget=2, callback=lambda _: others.append(sleeper()))
    assert [child.wait(10) for child in started] == [-9, -9]
    assert all(worker.is_alive() for worker in multiprocessing.active_children()) and pools[0].apply(abs, (-2,)) == 2
    ht.optimize(meanwhile, [(0, 1)], algo="random", budget=1)  # the pool's threads are the caller's now
    time.sleep(0.1)
    assert [other.poll() for other in others] == [None] * 4 and dict(os.environ) == before
    for other in others:
        other.kill()
"""
    (tmp_path / "script.py").write_text(script)
    run_python(tmp_path / "script.py")


def test_a_study_in_the_caller_leaves_no_process_behind():
    before = set(psutil.Process().children())
    ht.optimize(lambda x: 0.0, BOUNDS, algo="random", budget=2)
    assert set(psutil.Process().children()) <= before


def test_a_data_loader_has_workers_of_its_own():
    def objective(x):
        from torch.utils.data import DataLoader

        return sum(int(batch.sum()) for batch in DataLoader(range(10), batch_size=2, num_workers=2))

    assert ht.optimize(objective, BOUNDS, algo="random", budget=1, jobs=2).best_value == 45


@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_a_pool_maps_a_function_of_the_script_by_the_callers_start_method(tmp_path, method):
    script = f"""
import multiprocessing

def square(x):
    return x * x

def objective(x):
    assert multiprocessing.get_start_method() == {method!r}
    with multiprocessing.Pool(1) as pool:
        return sum(pool.map(square, range(4)))

if __name__ == "__main__":
    import hydrotune as ht
    multiprocessing.set_start_method({method!r})
    print(ht.optimize(objective, [(0, 1)], algo="random", budget=1, jobs=2).best_value)
"""
    (tmp_path / "script.py").write_text(script)
    assert run_python(tmp_path / "script.py") == "14.0\n"


def test_a_pool_maps_a_function_of_the_file_on_the_command_line(cli, tmp_path):
    (tmp_path / "pooled.py").write_text("""
import multiprocessing
space = {"x": (0.0, 1.0)}
def cube(x):
    return x**3
def loss(params):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return sum(pool.map(cube, range(4)))
""")
    status, _, errors = cli("optimize", "pooled.py:loss", "--algo", "random", "--budget", 1, "--jobs", 2, "--out", "s")
    assert status == 0, errors
    assert ht.load_study(tmp_path / "s").best_value == 36
