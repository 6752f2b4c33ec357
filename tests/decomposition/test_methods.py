import warnings

import numpy as np
import PyEMD
import pytest
import scipy.interpolate
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.seasonal import STL

from hydrotune.decomposition import emd, iceemdan, ssa, stl, tvf_emd, windows
from hydrotune.decomposition.kernels.cubics import pchip
from hydrotune.decomposition.methods import DECOMPOSERS, Emd, MergeRegular, SplitIrregular, Vmd
from hydrotune.decomposition.windows import RegroupedDecomposer
from hydrotune.errors import InputError
from tests.support import reference_series

X = reference_series()


def small(name, **options):
    kind = DECOMPOSERS.get(name)
    return kind(
        **{key: value for key, value in ({"trials": 2, "modes": 3} | options).items() if key in kind().options()}
    )


@given(
    st.integers(0, 9999), st.integers(8, 200), st.sampled_from([np.asarray, np.round, lambda y: np.maximum(y - 4, 0)])
)
def test_emd_equals_pyemd_with_ties_and_runs_of_zeros(seed, length, roughen):
    y = roughen(np.random.default_rng(seed).gamma(2, 3, length))
    y = y / 2 ** np.round(np.log2(y.std() or 1))
    theirs = PyEMD.EMD().emd(y / y.std()) * y.std()
    assert np.allclose(emd(y).components[: len(theirs)], theirs, atol=1e-8)


def test_emd_of_a_long_record_equals_pyemd():
    x = reference_series(6000)
    assert np.allclose(emd(x, max_modes=1).modes[0], PyEMD.EMD().emd(x / x.std(), max_imf=1)[0] * x.std(), atol=1e-8)


def test_iceemdan_equals_the_2014_recursion_built_on_pyemd():
    x, noises = X[:150], np.random.default_rng(0).standard_normal((3, 150))
    noise_modes, rest, expected = [PyEMD.EMD().emd(noise) for noise in noises], x / x.std(ddof=1), []
    for k in range(3):
        noisy = [rest + 0.3 * rest.std(ddof=1) * rows[k] / (1 if k else rows[0].std(ddof=1)) for rows in noise_modes]
        mean = np.mean([y - PyEMD.EMD(MAX_ITERATION=51).emd(y, max_imf=1)[0] for y in noisy], axis=0)
        expected.append((rest - mean) * x.std(ddof=1))
        rest = mean
    assert np.allclose(iceemdan(x, noise=0.3, max_sifts=50, realisations=noises).modes[:3], expected, atol=1e-8)


@pytest.mark.parametrize(("order", "tolerance"), [(4, 1e-9), (8, 1e-9), (26, 1e-4)])
def test_tvf_emd_equals_the_port_of_the_reference_code(order, tolerance):
    with warnings.catch_warnings():  # importing it silences all warnings
        import pytvfemd

    theirs = pytvfemd.tvfemd(X[:240], thresh_bwr=0.25, bsp_order=order, max_imf=7).T
    assert np.abs(tvf_emd(X[:240], bandwidth=0.25, order=order).modes[:5] - theirs[:5]).max() < tolerance


def test_tvf_emd_of_order_50_has_no_huge_modes_that_cancel():
    assert tvf_emd(X, bandwidth=0.25, order=50).modes.std(axis=1).max() < X.std()


def test_pchip_equals_scipy():
    at = np.array([3, 4, 9, 15, 16, 30])
    assert np.allclose(pchip(X, at, 40), scipy.interpolate.PchipInterpolator(at, X[at])(np.arange(40)))


def test_ssa_and_stl_equal_their_oracles(monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)  # pyts compiles for seconds as it is imported
    from pyts.decomposition import SingularSpectrumAnalysis

    monkeypatch.undo()
    assert np.allclose(ssa(X, 7).modes, SingularSpectrumAnalysis(window_size=7).fit_transform(X[None])[0])
    fitted = STL(X, 12).fit()
    assert np.allclose(stl(X, 12).components, [fitted.trend, fitted.seasonal, fitted.resid])


@pytest.mark.parametrize("name", DECOMPOSERS.names())
def test_any_series_sums_back_and_is_left_alone(name):
    for x in (
        *(X[:length] for length in (1, 2, 3, 5, 8, 13, 61)),
        np.zeros(30),
        np.full(30, 0.1),
        np.arange(30.0),
        np.maximum(X[:70] - 150, 0),
    ):
        given = x.copy()
        found = small(name).split(given)
        assert np.array_equal(given, x)
        assert np.isfinite(found.modes).all()
        assert np.allclose(found.components.sum(axis=0), x)


@pytest.mark.parametrize("name", [name for name in DECOMPOSERS.names() if name != "vmdpy"])
def test_the_unit_does_not_matter(name):
    for unit in (2.0**-30, 2.0**40):
        assert np.allclose(small(name).components(X[:90] * unit) / unit, small(name).components(X[:90]))


@pytest.mark.parametrize("name", DECOMPOSERS.names())
def test_each_window_is_its_own_decomposition(name):
    method = small(name, window=31)
    tails = method.tails(X[:34], 4)
    assert np.allclose(tails[2], method.components(X[2:33])[:, -4:])
    assert np.array_equal(tails[2], method.tails(X[2:33], 4)[0])


@pytest.mark.parametrize(
    ("name", "settings", "named"),
    [
        ("emd", {"window": 3}, "window must be at least 4"),
        ("emd", {"modes": 201}, "modes must be at most 200"),
        ("vmd", {"modes": 0}, "modes must be at least 1"),
        ("vmdpy", {"alpha": 0}, "alpha must be above 0"),
        ("ssa", {"modes": 1}, "modes must be at least 2"),
        ("stl", {"window": 20}, "the window must hold two"),
    ],
)
def test_a_setting_that_cannot_work_is_refused_at_once(name, settings, named):
    with pytest.raises(InputError, match=named):
        DECOMPOSERS.get(name)(**settings)


def test_regrouping_picks_by_entropy_and_keeps_the_sum():
    components = np.array([np.sin(np.arange(600) / 40), X / 100, np.arange(600) / 600])
    assert SplitIrregular().choose(components) == (1,)
    assert MergeRegular().choose(components) == (0, 2)
    for regrouping, count in ((SplitIrregular(), 9), (MergeRegular(), 2)):
        regrouped = regrouping.apply(components, regrouping.choose(components))
        assert len(regrouped) == count
        assert np.allclose(regrouped.sum(axis=0), components.sum(axis=0))


def test_no_window_is_decomposed_twice_and_the_cache_is_bounded(monkeypatch):
    decomposed, split = [], Emd.split
    monkeypatch.setattr(Emd, "split", lambda self, x: decomposed.append(1) or split(self, x))
    for length, lags in ((100, 3), (100, 9), (130, 5)):
        windows.cached_window_ends(RegroupedDecomposer(Emd(window=29)), X[:length], lags)
    assert len(decomposed) == 130 - 28
    monkeypatch.setattr(windows, "CACHE_BYTES", 2_000_000)
    for alpha in range(1, 9):
        windows.cached_window_ends(RegroupedDecomposer(Vmd(window=30, alpha=alpha)), X, 3)
    assert 0 < windows.cache_bytes() <= 2_000_000


@pytest.mark.slow
def test_workers_give_the_same_windows(monkeypatch):
    monkeypatch.setattr(windows, "_WORTH_SPREADING_SECONDS", 0)
    regrouped = RegroupedDecomposer(Emd(window=33), SplitIrregular(parts=3), (0,))
    with windows.spread_over(2):
        assert np.array_equal(windows.cached_window_ends(regrouped, X[:200], 2), regrouped.window_ends(X[:200], 2))
