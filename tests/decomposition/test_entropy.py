import math
from unittest import mock

import numpy as np
import pytest
import scipy.signal
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from hydrotune.decomposition import envelope_entropy, permutation_entropy, sample_entropy
from tests.support import reference_series

with mock.patch("numba.config.DISABLE_JIT", True):  # it would compile for seconds as it is imported
    import antropy


@given(st.integers(0, 999), st.integers(20, 200), st.integers(2, 4), st.booleans())
def test_entropies_equal_antropy_with_and_without_ties(seed, length, order, ties):
    x = np.random.default_rng(seed).gamma(2, 3, length)
    x = x.round() if ties else x
    assert sample_entropy(x, order) == pytest.approx(antropy.sample_entropy(x, order=order), nan_ok=True)
    assert permutation_entropy(x, order) == pytest.approx(antropy.perm_entropy(x, order=order, normalize=True))


def test_a_distance_equal_to_the_tolerance_is_no_match():
    x = np.random.default_rng(0).integers(0, 6, 200).astype(float)
    assert sample_entropy(x, tolerance=1) == pytest.approx(antropy.sample_entropy(x, tolerance=1.0))
    assert sample_entropy(x, tolerance=1) != pytest.approx(sample_entropy(x, tolerance=1.01))


def test_envelope_entropy_equals_scipy():
    x = reference_series()
    assert envelope_entropy(x) == pytest.approx(scipy.stats.entropy(np.abs(scipy.signal.hilbert(x))))


def test_edges():
    assert sample_entropy([0.1] * 50) == permutation_entropy(np.arange(50), 4) == 0
    assert sample_entropy(reference_series() * 1e200) == sample_entropy(reference_series())
    assert math.isnan(sample_entropy([1, 2, 3, 4, 5]))
    assert math.isnan(envelope_entropy([0, 0, 0]))
