"""Two functions that SciPy has too. Importing its `linalg` would add a tenth to every plan."""

import math

import numpy as np

from whitebox_mpc.units import Floats

#: At a norm of 1/2, the next term of the series is below a float's precision.
_TERMS = 14


def expm(matrix: Floats) -> Floats:
    """Return the matrix exponential, by scaling, a Taylor series and squaring."""
    halvings = max(math.frexp(np.linalg.norm(matrix, 1))[1] + 1, 0)
    small, identity = np.ldexp(matrix, -halvings), np.eye(len(matrix))
    # The identity is added last, so that it does not round the slow modes away.
    change = np.zeros_like(identity)
    for term in range(_TERMS, 0, -1):
        change = (small + small @ change) / term
    for _ in range(halvings):
        change = 2 * change + change @ change
    return identity + change


def block_diag(*squares: Floats) -> Floats:
    edges = np.cumsum([0, *map(len, squares)])
    whole = np.zeros((edges[-1], edges[-1]))
    for square, first, end in zip(squares, edges, edges[1:], strict=False):
        whole[first:end, first:end] = square
    return whole
