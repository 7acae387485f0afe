import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import legendre

from ode_core.util.legendre import sum_series


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 100), st.integers(1, 40), st.integers(2, 36), st.integers(0, 1000))
def test_each_point_gets_its_own_piece(count, width, terms, seed):
    random = np.random.default_rng(seed)
    coefficients = random.normal(size=(5, width, terms))
    piece, x = random.integers(5, size=count), random.uniform(-1, 1, count)
    wanted = np.einsum("nk,nmk->nm", legendre.legvander(x, terms - 1), coefficients[piece])
    np.testing.assert_allclose(sum_series(coefficients, piece, x), wanted, atol=1e-13)


def test_a_point_that_is_not_a_number_spoils_no_other():
    x = np.tile([np.nan, 0.5, np.inf], 30)
    found = sum_series(np.ones((1, 1, 3)), np.zeros(len(x), int), x)[:, 0]
    assert np.all(found[1::3] == 1 + 0.5 - 0.125)
    assert np.isnan(found[::3]).all()
