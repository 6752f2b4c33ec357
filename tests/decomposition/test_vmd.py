import numpy as np
import pandas as pd
import pytest
import vmdpy
from hypothesis import given
from hypothesis import strategies as st

from hydrotune.decomposition import vmd, vmd_windows
from hydrotune.errors import InputError
from tests.support import reference_series

X = reference_series()


@pytest.mark.parametrize(("modes", "alpha"), [(4, 2000), (8, 500), (2, 100)])
def test_it_equals_vmdpy_but_for_vmdpys_nyquist_term(modes, alpha):
    theirs, _, centres = vmdpy.VMD(X, alpha, 0, modes, 0, 1, 1e-7)
    ours = vmd(X, modes, alpha, tol=0, max_sweeps=len(centres) - 1)
    difference = ours.modes - theirs[np.argsort(centres[-1])]
    nyquist = (-1.0) ** np.arange(len(X))
    assert np.abs(difference - np.outer(difference @ nyquist / len(X), nyquist)).max() < 1e-9
    assert ours.centres == pytest.approx(np.sort(centres[-1]), abs=1e-12)


def test_it_separates_two_tones():
    slow, fast = np.cos(0.2 * np.arange(401)), 0.5 * np.cos(1.9 * np.arange(401))
    assert np.abs(vmd(slow + fast, 2, 2000).modes - [slow, fast])[:, 60:-60].max() < 0.02


@given(st.integers(1, 90), st.integers(1, 9), st.sampled_from([1e-200, 1e-6, 1e9, 1e200]))
def test_any_length_in_any_unit_sums_to_the_input(length, modes, unit):
    x = X[:length].copy()
    plain, scaled = vmd(x, modes, 800), vmd(x * unit, modes, 800)
    assert np.array_equal(x, X[:length])
    assert plain.modes.shape == (modes, length)
    assert np.allclose(plain.components.sum(axis=0), x)
    assert np.allclose(scaled.modes / unit, plain.modes, atol=1e-5)
    assert (np.diff(plain.centres) >= 0).all()


@pytest.mark.parametrize("level", [0.0, 0.1])
def test_a_constant_is_its_own_first_mode(level):
    assert np.array_equal(vmd([level] * 30, 3, 100).components, [[level] * 30, *[[0] * 30] * 3])
    assert np.array_equal(vmd_windows([level] * 30, 2, 100, window=30)[0, :, 0], [level, 0, 0])


def test_bad_input_is_named():
    with pytest.raises(InputError, match="NaN at position 2"):
        vmd(pd.Series([1, 2, None, 4]), 2, 100)
    with pytest.raises(InputError, match="modes"):
        vmd(X, 0, 100)


def test_a_window_is_its_own_decomposition_to_the_last_bit_in_any_company():
    tails = vmd_windows(X, 9, 700, window=61, tail=5)
    for start in (0, 1, 300, 539):
        assert np.allclose(tails[start], vmd(X[start : start + 61], 9, 700).components[:, -5:], atol=1e-8)
        assert np.array_equal(tails[start, :, -1:], vmd_windows(X[start : start + 61], 9, 700, window=61)[0])
