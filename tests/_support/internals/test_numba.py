"""Each private part of numba that we rely on, against the installed numba."""

import errno

import numba
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

from hydrotune._support.internals.numba import WITHOUT_REFERENCE_COUNTS, cache_where_possible


@pytest.fixture
def folder(tmp_path, monkeypatch):
    numba.config.reload_config()  # or else the first compilation does, if the environment has changed, and undoes this
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


#: numba freezes this into the machine code, and cannot see that it has changed.
STEP = 1


def add_step(x):
    return x + STEP


def in_new_process(version="first"):
    """What `add_step` gives for 0, and whether its code came from the disk."""
    compiled = numba.njit(add_step)
    cache_where_possible(compiled, version)
    return compiled(0), bool(compiled.stats.cache_hits)


def test_code_is_reused_within_a_version_only(folder, monkeypatch):
    assert [in_new_process(), in_new_process()] == [(1, False), (1, True)]
    monkeypatch.setitem(globals(), "STEP", 2)
    assert in_new_process("second") == (2, False)


def test_a_failed_write_neither_raises_nor_revives_older_code(folder, monkeypatch):
    def disk_is_full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    in_new_process()
    monkeypatch.setitem(globals(), "STEP", 2)
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", disk_is_full)
        assert in_new_process("second") == (2, False)
    assert in_new_process("second") == (2, False)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("length", [0, 40])
def test_a_file_that_was_cut_short_is_written_again(folder, suffix, length):
    in_new_process()
    [file] = folder.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:length])
    assert [in_new_process(), in_new_process()] == [(1, False), (1, True)]


def test_references_are_counted_unless_that_is_switched_off():
    def tail(x):
        return x[1:]

    assert list(numba.njit(tail)(np.arange(3))) == [1, 2]
    with pytest.raises(numba.core.errors.NumbaError, match=r"array|NRT"):
        numba.njit(**WITHOUT_REFERENCE_COUNTS)(tail)(np.arange(3))
