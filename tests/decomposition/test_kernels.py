import ast
import itertools
import os
import re
import shutil
import sys

import numba
import numpy as np
import pytest
import scipy.interpolate
import scipy.signal

from hydrotune.decomposition import emd, iceemdan, tvf_emd, vmd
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


SMALL_DECOMPOSITIONS = """[
    found.modes.tolist()
    for x in (X[:9], X[:58], np.maximum(X[:41] - 120, 0), X[:33] * (-1.0) ** np.arange(33))
    for found in (emd(x), iceemdan(x, trials=2), tvf_emd(x, order=6, max_modes=2), vmd(x, 2, 100, max_sweeps=3))
]"""


@pytest.mark.slow
def test_no_kernel_reaches_outside_its_arrays():
    """Compiled code checks no bounds. Interpreted, the same code checks them all."""
    code = (
        "import numpy as np; from hydrotune.decomposition import *;"
        f"X = np.array({X[:58].tolist()}); print({SMALL_DECOMPOSITIONS})"
    )
    interpreted = ast.literal_eval(run_python("-c", code, cwd=ROOT, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}))
    names = {"np": np, "X": X, "emd": emd, "iceemdan": iceemdan, "tvf_emd": tvf_emd, "vmd": vmd}
    for theirs, ours in zip(interpreted, eval(SMALL_DECOMPOSITIONS, names), strict=True):
        assert np.allclose(theirs, ours)


@pytest.mark.slow
def test_a_freshly_compiled_kernel_and_a_cached_one_agree_to_the_last_bit(tmp_path):
    """This one calls another, of which numba makes a second copy inside it."""
    code = (
        "import numpy as np; from hydrotune.decomposition.variational import _solve_windows;"
        f"x, out = np.array({(X[:240] / X.std()).tolist()}).reshape(2, 120), np.zeros((2, 6, 2));"
        "_solve_windows(x, x, out, 2000.0, 1e-7, 499); assert out.any();"
        "print(out.tobytes().hex(), len(_solve_windows.stats.cache_hits))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    (fresh, first_hits), (cached, second_hits) = (run_python("-c", code, env=environment).split() for _ in range(2))
    assert (first_hits, second_hits) == ("0", "1")
    assert fresh == cached


def test_no_kernel_lets_the_compiler_choose_the_rounding():
    """Compiling every kernel afresh would take too long, so the cause of a difference is ruled out instead."""
    sources = [file.read_text() for file in (ROOT / "hydrotune").rglob("*.py")]
    assert sum("numba.njit(" in source for source in sources) == 1
    assert not [source for source in sources if re.search(r'fastmath(=|":)', source)]


SMALL_KERNEL = "from hydrotune.decomposition.kernels import rows; print(*rows.running_sum(rows.np.ones(2)));"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
def test_a_kernel_survives_a_disk_that_takes_no_more(tmp_path):
    code = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000)); {SMALL_KERNEL}"
    assert run_python("-B", "-c", code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}) == "0.0 1.0 2.0\n"
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.slow
def test_a_kernel_runs_uncached_where_no_folder_is_writable(tmp_path):
    shutil.copytree(ROOT / "hydrotune", tmp_path / "hydrotune", ignore=shutil.ignore_patterns("__pycache__"))
    # A file in the way of each cache folder stops even root.
    blocker = tmp_path / "hydrotune" / "decomposition" / "kernels" / "__pycache__"
    blocker.touch()
    environment = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocker))
    printed = run_python("-c", f"{SMALL_KERNEL} print(rows.__file__)", cwd=tmp_path, env=environment)
    assert printed.splitlines() == ["0.0 1.0 2.0", str(blocker.with_name("rows.py"))]
