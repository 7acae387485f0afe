"""Accelerations from fully normalised spherical harmonics, for the gravity field and the tides.

Coefficients are complex, C + iS, indexed [degree, order]. The derivative of a series of solid harmonics
along x, y or z is another such series, one degree higher, so one sum serves acceleration and gradient.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

import ode_core as ode
from ode_plugins._geopotential import kernels

HIGHEST_DEGREE = 1000  # the recursion overflows near the poles at about 1400
_STEP = 1.0  # metres
_SYMMETRIC = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])

Values = Callable[[slice], ode.Array]
"""C and S at some of the points, shape (terms, 2, points)."""


class Series:
    """A field with fixed coefficients. Results are on the Earth-fixed axes, for a GM of 1."""

    def __init__(self, coefficients: ode.Array, radius: float) -> None:
        self._radius = radius
        self._slopes = _differentiated(coefficients) / radius**2
        self._acceleration = _packed(self._slopes)

    def acceleration(self, position: ode.Array) -> ode.Array:
        out = np.zeros((3, len(position)))
        kernels.sum_three_series(_place(position, self._radius), *self._acceleration, out)
        return out.T

    def gradient(self, position: ode.Array) -> ode.Array:
        out, place = np.zeros((2, 3, len(position))), _place(position, self._radius)
        for series, half in zip(self._gradient, out, strict=True):
            kernels.sum_three_series(place, *series, half)
        return out.reshape(6, -1)[_SYMMETRIC].T

    @cached_property
    def _gradient(self) -> list[tuple[ode.Array, ode.Array, ode.Array]]:
        x, y, z = (_differentiated(slope) / self._radius for slope in self._slopes)
        return [_packed(x), _packed(np.stack([y[1], y[2], z[2]]))]


class Terms:
    """Chosen harmonics, as rows of degree and order, with 0 (cosine) or 1 (sine) for `partials`."""

    def __init__(self, terms: ode.Array) -> None:
        self._terms = np.array(terms, np.int64, order="C")
        degree, order = self._terms.T[:2]
        self._steps = np.stack(_steps(degree, order), -1)
        self._size = int(degree.max(initial=0)) + 2, int(order.max(initial=0)) + 2

    def acceleration(self, position: ode.Array, radius: float, values: Values) -> ode.Array:
        """On the Earth-fixed axes, for a GM of 1."""
        return self._sum([position], radius, values)[0].T

    def gradient(self, position: ode.Array, radius: float, values: Values) -> ode.Array:
        """That of `acceleration`, by forward differences along x and y. Laplace's equation gives the rest."""
        here, *moved = self._sum([position + shift for shift in _STEP * np.eye(3, 3, -1)], radius, values)
        (xx, xy, xz), (_, yy, yz) = (np.array(moved) - here) / _STEP
        return np.array([xx, xy, xz, yy, yz, -xx - yy])[_SYMMETRIC].T

    def partials(self, at: ode.Nodes, radius: float) -> ode.Array:
        """The inertial acceleration for a unit value of each coefficient, shape (N, 3, terms)."""
        out, turn = np.empty((len(self._terms), len(at), 3)), _plain(at.rotation * (at.gm / radius**2))
        for block, harmonics in self._blocks(at.fixed_position, radius):
            kernels.fill_term_gradients(harmonics, self._terms, self._steps, turn[block], block.start, out)
        return out.transpose(1, 2, 0)

    def _sum(self, positions: Sequence[ode.Array], radius: float, values: Values) -> ode.Array:
        """At several sets of points, which share each call of ``values``; shape (sets, 3, N)."""
        count = len(positions[0])
        out = np.zeros((-(-count // kernels.BLOCK), len(positions), 3 * kernels.BLOCK))
        for sums, *blocks in zip(out, *(self._blocks(own, radius) for own in positions), strict=True):
            own = _plain(values(blocks[0][0]))
            for (_, harmonics), part in zip(blocks, sums, strict=True):
                kernels.sum_varying_terms(harmonics, self._terms, self._steps, own, part)
        by_axis = out.reshape(len(out), len(positions), 3, kernels.BLOCK).transpose(1, 2, 0, 3)
        return by_axis.reshape(len(positions), 3, len(out) * kernels.BLOCK)[:, :, :count] / radius**2

    def _blocks(self, position: ode.Array, radius: float) -> Iterator[tuple[slice, ode.Array]]:
        place, factors = _place(position, radius), _recursion(*self._size)
        # The padding keeps rows from falling on the same cache lines.
        harmonics = np.empty((*self._size[::-1], 2, kernels.BLOCK + 8))
        harmonics[0, 0, 1] = 0.0
        for start in range(0, len(position), kernels.BLOCK):
            block = slice(start, start + kernels.BLOCK)
            own = place[:, block].copy()
            harmonics[0, 0, 0, : own.shape[1]] = own[4]
            kernels.fill_harmonics(own, *factors, harmonics)
            yield block, harmonics


def solid_harmonics(position: ode.Array, radius: float, degree: int) -> ode.Array:
    """(R/r)^(n+1) P(n, m)(sin latitude) exp(i m longitude), indexed [n, m, point]."""
    out, place = np.zeros((degree + 1, degree + 1, 2, len(position))), _place(position, radius)
    out[0, 0, 0] = place[4]
    kernels.fill_harmonics(place, *_recursion(degree + 1, degree + 1), out)
    return (out[:, :, 0] + 1j * out[:, :, 1]).swapaxes(0, 1)


def gradient_from_fixed(at: ode.Nodes, gradient: ode.Array) -> ode.Array:
    """From the Earth-fixed axes and a GM of 1, to the inertial axes and the Earth's GM."""
    turn = at.rotation.T  # with the nodes on the last axis, NumPy's loops are long
    return np.einsum("kin,kjn->jin", np.einsum("lkn,lin->kin", gradient.T, turn * at.gm), turn).T


def _place(position: ode.Array, radius: float) -> ode.Array:
    """Positions (N, 3), as the kernels take them."""
    place = np.empty((5, len(position)))
    scale = radius / ode.dot(position, position)
    np.multiply(position.T, scale, out=place[:3])
    np.sqrt(np.multiply(scale, radius, out=place[3]), out=place[4])
    return place


def _plain(array: ode.Array) -> ode.Array:
    """Contiguous and writable: numba would compile again for any other kind of array."""
    return array if array.flags.c_contiguous and array.flags.writeable else np.array(array, order="C")


@lru_cache(maxsize=16)
def _recursion(degrees: int, orders: int) -> tuple[ode.Array, ode.Array, ode.Array]:
    """The sectoral factor of each order, and the factors a and b that lead from [n, m] to [n + 1, m]."""
    n, m = np.ogrid[:degrees, :orders]
    span = np.maximum((n + 1.0) ** 2 - m**2, 1)
    a = np.sqrt((2 * n + 1) * (2 * n + 3) / span)
    b = np.sqrt((2 * n + 3) * np.maximum(n**2 - m**2, 0) / (np.abs(2 * n - 1) * span))
    order = np.arange(orders + 1)
    return np.sqrt((2 * order + 1) / np.maximum(2 * order, 1) * (1 + (order == 1))), a, b


def _steps(n: ode.Array, m: ode.Array) -> tuple[ode.Array, ode.Array, ode.Array]:
    """The weights of orders m + 1, m - 1 and m of degree n + 1 in the derivatives of harmonic (n, m)."""
    ratio, rest = (2 * n + 1) / (2 * n + 3), np.maximum(n - m + 1, 0)
    up = np.sqrt(ratio * (n + m + 1) * (n + m + 2) * (1 + (m == 0))) / 2
    down = np.sqrt(ratio * rest * (rest + 1) * (1 + (m == 1))) / 2 * (m > 0)
    return up, down, np.sqrt(ratio * (n + m + 1) * rest)


def _differentiated(coefficients: ode.Array) -> ode.Array:
    """The coefficients of a series' derivatives along x, y and z, in units of the radius."""
    degrees, orders = coefficients.shape
    n, m = np.ogrid[:degrees, :orders]
    up, down, level = (step * np.where(m, coefficients, coefficients.real) for step in _steps(n, m))
    out = np.zeros((3, degrees + 1, orders + 1), complex)
    out[0, 1:, 1:], out[1, 1:, 1:], out[2, 1:, :-1] = -up, -1j * up, -level
    out[0, 1:, :-2] += down[:, 1:]
    out[1, 1:, :-2] -= 1j * down[:, 1:]
    return out


def _packed(series: ode.Array) -> tuple[ode.Array, ode.Array, ode.Array]:
    """Three series, laid out for `sum_three_series`."""
    _, degrees, orders = series.shape
    sectoral, a, b = _recursion(degrees, orders)
    m, n = np.nonzero(np.arange(degrees) >= np.arange(orders)[:, None])
    lengths = -((np.arange(orders) - degrees) // kernels.STRIDE) * kernels.STRIDE
    ends = np.cumsum(lengths)
    # What each step of the recursion, and all the steps before it, leave out when they take 2 for a.
    step = np.where(np.arange(degrees)[:, None] >= np.arange(orders), a / 2, 1.0)
    previous = np.vstack([np.ones(orders), step[:-1]])
    terms = np.zeros((ends[-1], 7))
    pairs = np.ascontiguousarray((series * previous.cumprod(axis=0))[:, n, m].T).view(float)
    terms[(ends - lengths)[m] + n - m] = np.column_stack([(b / (step * previous))[n, m], pairs])
    return sectoral, np.append(0, ends), terms
