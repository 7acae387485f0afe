"""Gauss-Legendre nodes, integration on them, and the piecewise polynomials that result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from ode_core.dynamics.kernels import NODES
from ode_core.util.arrays import Array
from ode_core.util.legendre import sum_series


def _gauss_rule() -> tuple[Array, Array, Array, Array, Array]:
    """Worked out in extended precision: an error in a weight's last digit adds up like a false force."""
    x = legendre.leggauss(NODES)[0].astype(np.longdouble)
    top = np.eye(NODES + 1, dtype=np.longdouble)[-1]
    x -= legendre.legval(x, top) / legendre.legval(x, legendre.legder(top))
    at_nodes, fractions = legendre.legvander(x, NODES + 1), (x + 1) / 2
    norms = 2 * np.arange(NODES) + 1
    weights = 1 / (at_nodes[:, :NODES] ** 2 @ norms)
    to_series = norms[:, None] * at_nodes[:, :NODES].T * weights
    once = np.vstack([legendre.legint(to_series, 1, lbnd=-1, scl=0.5), np.zeros(NODES)])
    twice = legendre.legint(to_series, 2, lbnd=-1, scl=0.5)
    rule = np.vstack([at_nodes @ twice, weights * (1 - fractions), at_nodes @ once, weights])
    return tuple(np.ascontiguousarray(part, float) for part in (fractions, to_series, once, twice, rule))  # type: ignore[return-value]


# The nodes in a unit segment. Then matrices from values there to the Legendre coefficients of the function
# and of its two integrals. RULE's rows: the double integral to each node and to the end, then the single one.
FRACTIONS, TO_SERIES, ONCE, _TWICE, RULE = _gauss_rule()
FRACTIONS_AND_END = np.append(FRACTIONS, 1.0)
_AT_NODES = np.ascontiguousarray(legendre.legvander(2 * FRACTIONS - 1, NODES + 1).T)
_TO_HALVES = (legendre.legvander(np.array([FRACTIONS - 1, FRACTIONS]), NODES - 1) @ TO_SERIES).mT


def node_times(starts: Array, ends: Array) -> Array:
    """The nodes of segments, in one flat array."""
    return (starts[:, None] + (ends - starts)[:, None] * FRACTIONS).ravel()


def halve(edges: Array, segments: Array) -> Array:
    """The edges, with the segments that a mask picks cut in two."""
    chosen = np.flatnonzero(segments)
    return np.insert(edges, chosen + 1, (edges[chosen] + edges[chosen + 1]) / 2)


def halve_values(values: Array, segments: Array) -> Array:
    """Values (S, M, n) at the nodes, interpolated to those of the `halve` mesh."""
    out, new = np.repeat(values, 1 + segments, axis=0), np.repeat(segments, 1 + segments)
    out[new] = (values[segments, None] @ _TO_HALVES).reshape(-1, *values.shape[1:])
    return out


def locate(edges: Array, time: Array) -> tuple[Array, Array]:
    """Each time's segment among rising edges, and its place there from -1 to 1. An edge ends its segment."""
    segment = np.searchsorted(edges[1:-1], time)
    start = edges[segment]
    return segment, 2 * (time - start) / (edges[segment + 1] - start) - 1


def transform(values: Array, matrix: Array) -> Array:
    """``values @ matrix``, as one large product. NumPy would make a small one for each segment."""
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)


@dataclass(frozen=True, eq=False)
class Series:
    """M functions of time, as Legendre coefficients (S, M, K) between rising edges."""

    edges: Array
    coefficients: Array

    @classmethod
    def integrating(cls, edges: Array, starts: Array, curvature: Array) -> Series:
        """Values then rates, from theirs at each segment's start (S, 2M) and second derivatives (S, M, n).

        The edges may fall, for a propagation backwards in time.
        """
        h, width = np.diff(edges)[:, None, None], curvature.shape[1]
        coefficients = np.empty((len(h), 2 * width, NODES + 2))
        np.multiply(transform(curvature, _TWICE.T), h * h, out=coefficients[:, :width])
        np.multiply(transform(curvature, ONCE.T), h, out=coefficients[:, width:])
        coefficients[:, :, 0] += starts
        coefficients[:, :width, :2] += h * starts[:, width:, None] / 2
        if edges[-1] < edges[0]:
            return cls(edges[::-1], coefficients[::-1] * (-1.0) ** np.arange(NODES + 2))
        return cls(edges, coefficients)

    @classmethod
    def joined(cls, pieces: Sequence[Series]) -> Series:
        pieces = sorted(pieces, key=lambda piece: piece.edges[0])
        edges = np.hstack([pieces[0].edges[0], *(piece.edges[1:] for piece in pieces)])
        return cls(edges, np.concatenate([piece.coefficients for piece in pieces]))

    def __call__(self, time: Array) -> Array:
        return sum_series(self.coefficients, *locate(self.edges, time))

    def at_nodes(self, segments: slice | Array = slice(None)) -> Array:
        """The values at the nodes of some segments, in rising order of time; (N, M), held by component."""
        own = self.coefficients[segments].transpose(1, 0, 2)
        return transform(own, _AT_NODES).reshape(len(own), -1).T
