"""Compiled sums of spherical harmonics. Each innermost loop runs over points, so that it vectorises.

Positions are in units of the reference radius. The solid harmonics are
E(n, m) = r^-(n+1) P(n, m)(sin latitude) exp(i m longitude), fully normalised, and follow from
E(m, m) = sectoral(m) (x + iy) / r^2 E(m-1, m-1) and E(n+1, m) = a z / r^2 E(n, m) - b / r^2 E(n-1, m)
(Cunningham's method). Nothing divides by the distance from the axis.

A `place` holds x / r^2, y / r^2, z / r^2, 1 / r^2 and 1 / r in its rows. Each statement here adds to the time
of first use, so what NumPy can do as quickly is left to it.
"""

import numpy as np

import ode_core as ode

BLOCK = 64  # points whose harmonics are stored at once
STRIDE = 4  # degrees summed between one store of the sums and the next
# Points summed at once. Their rows stay in the first-level cache, and fall on different lines of it. Rows of
# one flat array, at offsets known when compiling, cannot overlap: that permits vectorising.
_RUN = 200
_Z, _INVERSE, _REAL, _IMAGINARY, _THIS, _LAST, _C0, _C1, _C2, _S0, _S1, _S2, _END = range(0, 13 * _RUN, _RUN)


@ode.compiled
def sum_three_series(
    place: ode.Array, sectoral: ode.Array, ends: ode.Array, terms: ode.Array, out: ode.Array
) -> None:
    """Add three series in E at each point to ``out`` (3, N).

    The harmonics are rescaled so that every a is 2. A row of ``terms`` is then b and each series' C and S.
    The rows of order m stop at ``ends[m + 1]``, and their number is a multiple of STRIDE.
    """
    w, size = np.empty(_END), out.shape[1]
    for start in range(0, size, _RUN):
        count = size - start if size - start < _RUN else _RUN
        for p in range(count):
            at = np.uint64(start + p)
            w[_Z + p], w[_INVERSE + p], w[_REAL + p] = 2 * place[2, at], place[3, at], place[4, at]
            w[_IMAGINARY + p] = 0.0
        for m in range(len(ends) - 1):
            for p in range(_THIS, _END):
                w[p] = 1.0 if p < _LAST else 0.0
            for row in range(ends[m], ends[m + 1], STRIDE):
                for p in range(count):
                    q, before, z, inverse = w[_THIS + p], w[_LAST + p], w[_Z + p], w[_INVERSE + p]
                    c0, c1, c2 = w[_C0 + p], w[_C1 + p], w[_C2 + p]
                    s0, s1, s2 = w[_S0 + p], w[_S1 + p], w[_S2 + p]
                    for j in range(STRIDE):
                        k = row + j
                        c0, s0, c1 = c0 + terms[k, 1] * q, s0 + terms[k, 2] * q, c1 + terms[k, 3] * q
                        s1, c2, s2 = s1 + terms[k, 4] * q, c2 + terms[k, 5] * q, s2 + terms[k, 6] * q
                        q, before = z * q - terms[k, 0] * inverse * before, q
                    w[_THIS + p], w[_LAST + p] = q, before
                    w[_C0 + p], w[_C1 + p], w[_C2 + p] = c0, c1, c2
                    w[_S0 + p], w[_S1 + p], w[_S2 + p] = s0, s1, s2
            for k in range(3):
                for p in range(count):
                    own = k * _RUN + p
                    out[k, np.uint64(start + p)] += (
                        w[_C0 + own] * w[_REAL + p] + w[_S0 + own] * w[_IMAGINARY + p]
                    )
            factor = sectoral[m + 1]
            for p in range(count):
                at = np.uint64(start + p)
                u, v, x, y = w[_REAL + p], w[_IMAGINARY + p], factor * place[0, at], factor * place[1, at]
                w[_REAL + p], w[_IMAGINARY + p] = u * x - v * y, u * y + v * x


@ode.compiled
def fill_harmonics(place: ode.Array, sectoral: ode.Array, a: ode.Array, b: ode.Array, out: ode.Array) -> None:
    """Set ``out[m, n, :, p]`` to the real and imaginary parts of E(n, m) at point p, for n >= m.

    ``out[0, 0]`` must be set already.
    """
    orders, degrees, _, _ = out.shape
    count = place.shape[1]
    for m in range(orders):
        for p in range(count if m else 0):
            u, v = sectoral[m] * out[m - 1, m - 1, 0, p], sectoral[m] * out[m - 1, m - 1, 1, p]
            x, y = place[0, p], place[1, p]
            out[m, m, 0, p], out[m, m, 1, p] = u * x - v * y, u * y + v * x
        for step in range(2 * m, 2 * degrees - 2):
            n, part = step >> 1, step & 1
            first, second, last = a[n, m], b[n, m], n - (n > m)
            for p in range(count):
                this, before = place[2, p] * out[m, n, part, p], place[3, p] * out[m, last, part, p]
                out[m, n + 1, part, p] = first * this - second * before


@ode.compiled
def sum_varying_terms(
    harmonics: ode.Array, terms: ode.Array, steps: ode.Array, values: ode.Array, out: ode.Array
) -> None:
    """Add to ``out`` (3 BLOCK,) the gradient of a series whose coefficients differ from point to point.

    ``terms[k]`` is a degree and an order, ``steps[k]`` its three factors of differentiation, and
    ``values[k, :, p]`` its C and S at point p.
    """
    for k in range(len(terms)):
        n, m = terms[k, 0] + 1, terms[k, 1]
        up, down, level, below = steps[k, 0], steps[k, 1], steps[k, 2], m - (m > 0)
        for p in range(values.shape[2]):
            c, s = values[k, 0, p], values[k, 1, p] * (m > 0)
            u0, u1 = up * harmonics[m + 1, n, 0, p], up * harmonics[m + 1, n, 1, p]
            d0, d1 = down * harmonics[below, n, 0, p], down * harmonics[below, n, 1, p]
            z = level * (c * harmonics[m, n, 0, p] + s * harmonics[m, n, 1, p])
            out[p] += c * (d0 - u0) + s * (d1 - u1)
            out[BLOCK + p] += s * (d0 + u0) - c * (d1 + u1)
            out[2 * BLOCK + p] -= z


@ode.compiled
def fill_term_gradients(
    harmonics: ode.Array, terms: ode.Array, steps: ode.Array, turn: ode.Array, first: int, out: ode.Array
) -> None:
    """Set ``out[k, first + p]`` to ``turn[p]`` times the gradient of one harmonic.

    ``terms[k]`` is its degree, its order, and 0 for the cosine or 1 for the sine.
    """
    count, w = min(len(turn), BLOCK), np.zeros(12 * BLOCK)
    for p in range(count):
        for entry in range(9):
            w[(3 + entry) * BLOCK + p] = turn[p, entry // 3, entry % 3]
    for k in range(len(terms)):
        n, m, part = terms[k, 0] + 1, terms[k, 1], terms[k, 2]
        up, down, level, sign = steps[k, 0], steps[k, 1], steps[k, 2], 2 * part - 1
        below, above, beside = harmonics[max(m - 1, 0), n], harmonics[m + 1, n], harmonics[m, n, part]
        same_below, same_above, other_below, other_above = (
            below[part],
            above[part],
            below[1 - part],
            above[1 - part],
        )
        for p in range(count):
            x, z = down * same_below[p] - up * same_above[p], -level * beside[p]
            y = sign * (down * other_below[p] + up * other_above[p])
            for axis in range(3):
                row = (3 + 3 * axis) * BLOCK + p
                w[axis * BLOCK + p] = w[row] * x + w[row + BLOCK] * y + w[row + 2 * BLOCK] * z
        target = out[k, first : first + count]
        for p in range(count):
            target[p, 0], target[p, 1], target[p, 2] = w[p], w[BLOCK + p], w[2 * BLOCK + p]
