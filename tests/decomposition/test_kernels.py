import ast
import importlib
import itertools
import os
import re
import sys

import numba
import numpy as np
import pytest
import scipy.interpolate
import scipy.signal

from hydrotune.decomposition.kernels import lanes
from hydrotune.decomposition.kernels.filtering import fit_periodic_spline
from hydrotune.decomposition.kernels.rows import extrema
from tests.support import ROOT, reference_series, run_python

X = reference_series()


def test_compiled_lanes_do_what_their_python_bodies_say():
    def use_all(x, out):
        a, b = lanes.load(x, 1, 8), lanes.load(x, 11, 8)
        lanes.store(out, 2, lanes.multiply_add(a, 0.5, (a - b) * (3 + a) / b + lanes.zeros(8)))
        bits = lanes.greater_bits(a, b)
        return lanes.total(lanes.load(x, 3, 32)), bits, lanes.lowest_bit(bits << 40)

    compiled, plain = np.zeros(12), np.zeros(12)
    assert numba.njit(use_all)(X, compiled) == use_all(X, plain)
    assert np.array_equal(compiled, plain)


@pytest.mark.parametrize("plateaus", [False, True])
def test_extrema_are_scipys_peaks_at_every_length(plateaus):
    for length in range(1, 130):
        x = np.repeat(X, 3)[:length] if plateaus else X[:length]
        maxima, minima = extrema(x)
        assert np.array_equal(maxima, scipy.signal.find_peaks(x)[0])
        assert np.array_equal(minima, scipy.signal.find_peaks(-x)[0])


@pytest.mark.parametrize(("order", "intervals"), list(itertools.product([2, 5, 12], [2, 9, 70])))
def test_the_periodic_spline_equals_a_dense_least_squares_fit(order, intervals):
    y, breaks = X[:300], np.linspace(7, 280, intervals + 1).astype(np.int64)
    period, inside = 280 - 7, slice(7, 280)
    knots = [breaks[i % intervals] + period * (i // intervals) for i in range(1 - order, intervals + order)]
    splines = scipy.interpolate.BSpline.design_matrix(7.0 + (np.arange(300) - 7) % period, knots, order - 1).toarray()
    design = splines @ np.eye(intervals)[np.arange(splines.shape[1]) % intervals]
    expected = design @ np.linalg.lstsq(design, y)[0]
    assert np.allclose(fit_periodic_spline(y, breaks, order, 0, 300)[inside], expected[inside], atol=1e-6)


SMALL_DECOMPOSITIONS = f"""
import numpy as np
from hydrotune.decomposition import *

X = np.array({X[:58].tolist()})
found = [vmd_windows(X[:26], 3, 2000, window=24, tail=2, max_sweeps=9).tolist()] + [
    each.modes.tolist()
    for x in (X[:9], X, np.maximum(X[:41] - 120, 0), X[:33] * (-1.0) ** np.arange(33))
    for each in (emd(x), iceemdan(x, trials=2), tvf_emd(x, order=6, max_modes=2), vmd(x, 2, 100, max_sweeps=3))
]
"""


@pytest.fixture(scope="module")
def compiled_here():
    """On a fresh checkout, by kernels that no cache has supplied."""
    exec(SMALL_DECOMPOSITIONS, names := {})
    return names["found"]


@pytest.mark.slow
def test_no_kernel_reaches_outside_its_arrays(compiled_here):
    """Compiled code checks no bounds. Interpreted, the same code checks them all."""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = run_python("-c", f"{SMALL_DECOMPOSITIONS}print(found)", cwd=ROOT, env=environment)
    for theirs, ours in zip(ast.literal_eval(printed), compiled_here, strict=True):
        assert np.allclose(theirs, ours)


SMALL_KERNELS = """
from hydrotune._support.internals.numba import kernel

@kernel
def energy(x):
    total = 0.0
    for t in range(len(x)):
        total += x[t] * x[t] / 3
    return total

@kernel
def twice(x):
    return energy(x) + energy(x[1:])

@kernel
def halved(number):
    return number / 2
"""


@pytest.fixture
def small_kernels(tmp_path, monkeypatch):
    """The name of a module that has never been compiled."""
    (tmp_path / "small_kernels.py").write_text(SMALL_KERNELS)
    monkeypatch.syspath_prepend(tmp_path)
    yield "small_kernels"
    sys.modules.pop("small_kernels", None)


@pytest.mark.slow
def test_cached_kernels_agree_with_fresh_ones_to_the_last_bit(compiled_here, small_kernels, tmp_path):
    """One of them calls another, of which numba makes a second copy inside it."""
    twice = importlib.import_module(small_kernels).twice
    fresh = twice(np.array(X[:58]))
    code = (
        f"{SMALL_DECOMPOSITIONS}import sys; sys.path.append({str(tmp_path)!r}); from small_kernels import twice;"
        "from hydrotune.decomposition.variational import _solve_windows;"
        "print((found, twice(X), [len(each.stats.cache_hits) for each in (twice, _solve_windows)]))"
    )
    assert not twice.stats.cache_hits
    assert ast.literal_eval(run_python("-c", code, cwd=ROOT)) == (compiled_here, fresh, [1, 1])


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
def test_a_kernel_survives_a_disk_that_takes_no_more(small_kernels, tmp_path):
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000));"
        f"import {small_kernels}; print({small_kernels}.halved(3))"
    )
    assert run_python("-B", "-c", code, cwd=tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}) == "1.5\n"
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_kernel_runs_uncached_where_no_folder_is_writable(small_kernels, tmp_path, monkeypatch):
    # A file in the way of each cache folder stops even root.
    blocker = tmp_path / "__pycache__"
    blocker.touch()
    monkeypatch.setattr("numba.config.CACHE_DIR", str(blocker))
    for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"):
        monkeypatch.setenv(name, str(blocker))
    halved = importlib.import_module(small_kernels).halved
    assert (halved(3), halved.stats.cache_path) == (1.5, None)


def test_no_kernel_lets_the_compiler_choose_the_rounding():
    """Compiling every kernel afresh would take too long, so the cause of a difference is ruled out instead."""
    sources = [file.read_text() for file in (ROOT / "hydrotune").rglob("*.py")]
    assert sum("numba.njit(" in source for source in sources) == 1
    assert not [source for source in sources if re.search(r'fastmath(=|":)', source)]
