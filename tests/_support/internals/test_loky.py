"""Each private part of loky that we rely on, against the installed joblib."""

import os

import pytest

from hydrotune._support.internals import loky

pytestmark = pytest.mark.slow


@pytest.fixture
def pool():
    executor = loky.ProcessPoolExecutor(max_workers=1, env={"SET_BY_THE_POOL": "yes"})
    yield executor
    executor.shutdown(wait=True, kill_workers=True)


def test_a_pool_sets_its_workers_environment_runs_a_lambda_and_tells_how_it_broke(pool):
    assert pool.submit(lambda: os.environ["SET_BY_THE_POOL"]).result(60) == "yes"
    with pytest.raises(loky.BrokenProcessPool) as broken:
        pool.submit(os._exit, 7).result(60)
    assert loky.with_exit_code(broken.value) == " with EXIT(7)"
    assert loky.with_exit_code(RuntimeError("something else")) == ""


@pytest.mark.filterwarnings("ignore:A worker stopped")
@pytest.mark.parametrize("allowed", [False, True])
def test_a_grown_worker_is_replaced_unless_growth_is_allowed(pool, allowed):
    def grow():
        import time

        os.ballast = b"x" * 350_000_000
        time.sleep(1.1)  # loky looks at memory once a second

    if allowed:
        pool.submit(loky.allow_memory_growth).result(60)
    first = pool.submit(os.getpid).result(60)
    pool.submit(grow).result(60)
    assert (pool.submit(os.getpid).result(60) == first) is allowed
