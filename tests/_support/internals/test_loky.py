"""Each private part of loky that we rely on, against the installed joblib."""

import os
import time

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
def test_a_grown_worker_is_replaced_unless_growth_is_allowed(pool):
    def is_kept_after_growing(allowed):
        def prepare():
            loky.process_executor._MAX_MEMORY_LEAK_SIZE /= 100  # which spares filling 300 MB
            if allowed:
                loky.allow_memory_growth()
            return os.getpid()

        def grow():
            os.ballast = b"x" * 20_000_000
            time.sleep(1.1)  # loky looks at memory once a second

        first = pool.submit(prepare).result(60)
        pool.submit(grow).result(60)
        return pool.submit(os.getpid).result(60) == first

    assert [is_kept_after_growing(allowed) for allowed in (False, True)] == [False, True]
