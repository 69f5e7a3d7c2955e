import numpy as np
import pytest
from scipy import linalg

from whitebox_mpc.matrices import block_diag, expm


@pytest.mark.parametrize("size", [0, 1e-6, 0.3, 8])
def test_the_exponential_is_scipys(size):
    matrix = size * np.random.default_rng(1).normal(size=(9, 9))
    theirs = linalg.expm(matrix)
    np.testing.assert_allclose(expm(matrix), theirs, rtol=0, atol=1e-13 * abs(theirs).max())


def test_a_slow_mode_stays_exact_beside_a_stiff_one():
    slow, fast = 1e-4, 1e6
    passed = fast / (fast - slow) * np.exp(-slow)
    expected = [[0, passed], [0, np.exp(-slow)]]
    found = expm(np.array([[-fast, fast], [0, -slow]]))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-14)


def test_blocks_lie_along_the_diagonal():
    squares = np.ones((2, 2)), np.eye(0), np.arange(9.0).reshape(3, 3)
    np.testing.assert_array_equal(block_diag(*squares), linalg.block_diag(*squares))
