"""Summing piecewise Legendre series."""

import numpy as np

from ode_core.util.arrays import Array
from ode_core.util.jit import compiled

_RUN = 32  # points whose polynomials are found side by side, so that none waits for its own last step


def sum_series(coefficients: Array, piece: Array, x: Array) -> Array:
    """The series (pieces, M, terms) of each point's ``piece``, at -1 <= x <= 1; shape (N, M)."""
    _, width, terms = coefficients.shape
    out, polynomials = np.empty((len(x), width)), np.ones((_RUN, terms))
    _sum_series(np.ascontiguousarray(coefficients), piece, x, polynomials, out)
    return out


@compiled
def _sum_series(coefficients: Array, piece: Array, x: Array, p: Array, out: Array) -> None:
    _, width, terms = coefficients.shape
    for point in range(len(x)):
        i, own = point % _RUN, piece[point]
        for k in range(0 if i else terms - 1):  # Bonnet's recursion
            ratio, before, other = k / (k + 1), k - (k > 0), 0
            while other < _RUN and point + other < len(x):
                product = x[point + other] * p[other, k]
                p[other, k + 1] = product + ratio * (product - p[other, before])
                other += 1
        for m in range(width):
            small = 0.0
            for k in range(2, terms):
                small += coefficients[own, m, k] * p[i, k]
            out[point, m] = small + coefficients[own, m, 1] * x[point] + coefficients[own, m, 0]
