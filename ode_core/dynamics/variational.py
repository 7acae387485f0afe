"""The partials of a numerical orbit: the transition matrix, and a quadrature for each force parameter."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from ode_core.dynamics.collocation import (
    FRACTIONS_AND_END,
    ONCE,
    RULE,
    TO_SERIES,
    Series,
    halve,
    locate,
    node_times,
    transform,
)
from ode_core.dynamics.findings import Findings
from ode_core.dynamics.force_set import ForceSet
from ode_core.dynamics.integrator import Coast, Integrator
from ode_core.dynamics.kernels import NODES, sweep_transition
from ode_core.dynamics.kicks import find_kicks
from ode_core.dynamics.sampling import TO_BRIEF_TAIL, Sampling
from ode_core.dynamics.switching import Crossings
from ode_core.util.arrays import Array, is_among, selection
from ode_core.util.legendre import sum_series

_BLOCK = 2**21  # numbers worked on at once
_KEPT = 2**24  # numbers of dense output worth keeping; past this they are made again on demand
_BRIEF_TAIL = 5e-3  # of a partial's size; that of a penumbra is about half of this
_PROBES = 24  # parameters that choose the quadrature's segments


def transition_series(integrator: Integrator, crossings: Sequence[Crossings]) -> list[Series]:
    """The 6x6 transition matrix from the propagation's start, flattened, in pieces between its jumps."""
    pieces: list[Series] = []
    matrix, jumps = np.eye(6), dict[float, Array]()
    for crossing in crossings:
        for edge, jump in zip(crossing.edges.tolist(), crossing.transitions(), strict=True):
            jumps[edge] = jump @ jumps.get(edge, np.eye(6))
    for coast in integrator.coasts:
        lengths = np.diff(coast.edges)
        gradient = _gradient_along(coast, integrator.forces)
        orders = 2 if gradient[..., 3:].any() else 1
        gradient = gradient.reshape(-1, NODES, 3, 6)
        matrix = coast.entry @ matrix
        cuts = 1 + np.flatnonzero(np.isin(coast.edges[1:-1], list(jumps)))
        for first, last in pairwise([0, *cuts, len(lengths)]):
            # A jump at the very start belongs to the propagation forwards, as an impulse there does.
            if (edge := float(coast.edges[first])) in jumps and (pieces or lengths[0] > 0):
                matrix = (jumps[edge] if lengths[0] > 0 else np.linalg.inv(jumps[edge])) @ matrix
            curvature, starts = np.zeros((last - first, 18, NODES)), np.zeros((last - first + 1, 36))
            starts[0], own = matrix.ravel(), slice(first, last)
            sweep_transition(lengths[own], gradient[own], orders, RULE, FRACTIONS_AND_END, curvature, starts)
            pieces.append(Series.integrating(coast.edges[first : last + 1], starts[:-1], curvature))
            matrix = starts[-1].reshape(6, 6)
    return pieces


def _gradient_along(coast: Coast, forces: ForceSet) -> Array:
    """At the nodes of each step in turn, with what the propagation has already worked out for them."""
    states = coast.series.at_nodes()[:: 1 if coast.edges[-1] > coast.edges[0] else -1]
    gradient, first = np.empty((len(states), 3, 6)), 0
    for step in coast.warm_starts:
        sampling, rows = step.find_sampling(), slice(first, first := first + NODES * len(step.table))
        own = forces.gradient(sampling.moments, sampling.pick(states[rows]), step.findings.finished())
        gradient[rows] = sampling.spread(own)
    return gradient


class Quadrature:
    """The integral from the epoch of inv(Phi) df/dp. Phi times it is the orbit's partial for p."""

    def __init__(
        self,
        forces: ForceSet,
        states: Series,
        transition: Series,
        crossings: Sequence[Crossings],
        names: Sequence[str],
        start: float,
        coasts: Sequence[Coast],
    ) -> None:
        self._findings = Findings.joined(step.findings for coast in coasts for step in coast.warm_starts)
        self._brief_starts = np.hstack([coast.brief_starts for coast in coasts])
        self._forces, self._states, self._transition, self._names = forces, states, transition, list(names)
        self._edges, first_look = self._refined_edges()
        count, self._block = len(self._edges) - 1, max(1, min(256, _BLOCK // (NODES * 6 * len(names))))
        keep = count * NODES * 6 * len(names) <= _KEPT
        gains, kept = np.empty((count, 6 * len(names))), []
        for block in _blocks(count, self._block):
            response, partials = self._factors(
                np.arange(count)[block], None if first_look is None else first_look[block]
            )
            gains[block] = _whole_integrals(response, partials)
            if keep:
                kept.append(transform((response @ partials).reshape(len(partials), NODES, -1).mT, ONCE.T))
        self._kept = np.concatenate(kept) if keep else None
        self._starts = self._accumulated(gains, crossings, start)

    def __call__(self, time: Array, left: Array) -> Array:
        """Matrices (N, K, 6) times the integral at each time, shape (N, K, parameters)."""
        segment, x = locate(self._edges, time)
        if self._kept is not None:
            integrals = self._starts[segment] + sum_series(self._kept, segment, x)
            return left @ integrals.reshape(len(time), 6, len(self._names))
        out = np.empty((*left.shape[:2], len(self._names)))
        needed, weights = np.unique(segment), legendre.legvander(x, len(ONCE) - 1) @ ONCE
        for block in _blocks(len(needed), self._block):
            for index, response, partials in zip(needed[block], *self._factors(needed[block]), strict=True):
                rows = selection(np.flatnonzero(segment == index))
                own = left[rows]
                by_node = np.tensordot(own, response, (2, 1)) * weights[rows][:, None, :, None]
                found = by_node.reshape(-1, 3 * NODES) @ partials.reshape(3 * NODES, -1)
                found += own.reshape(-1, 6) @ self._starts[index].reshape(6, -1)
                out[rows] = found.reshape(*own.shape[:2], -1)
        return out

    def _refined_edges(self) -> tuple[Array, Array | None]:
        """Segments that follow df/dp, which may be rougher than the force: that may well be zero.

        Also df/dp on them, if every parameter was looked at.
        """
        picks = np.unique(np.linspace(0, len(self._names) - 1, _PROBES).round().astype(int))
        probes, edges = [self._names[pick] for pick in picks], self._states.edges
        partials, longest = self._partials(edges[:-1], edges[1:], probes), np.diff(edges).max()
        for _ in range(12):
            flat = partials.reshape(len(partials), NODES, -1)
            tail = np.abs(TO_SERIES[-2:] @ flat).reshape(len(flat), 6, -1).max(axis=1)
            size = np.abs(flat).max(axis=(0, 1)).reshape(3, -1).max(axis=0)
            coarse = (tail * np.diff(edges)[:, None] > 1e-3 * size * longest).any(axis=1)
            if (brief := self._is_brief(edges[:-1], edges[1:])).any():
                tail = np.abs(TO_BRIEF_TAIL.T @ flat[brief]).reshape(brief.sum(), 6, -1).max(axis=1)
                coarse[brief] = (tail > _BRIEF_TAIL * size).any(axis=1)
            if not coarse.any():
                break
            edges, new = halve(edges, coarse), np.repeat(coarse, 1 + coarse)
            partials = np.repeat(partials, 1 + coarse, axis=0)
            partials[new] = self._partials(edges[:-1][new], edges[1:][new], probes)
        return edges, partials if probes == self._names else None

    def _is_brief(self, starts: Array, ends: Array) -> Array:
        """The halves of a brief segment are not."""
        return is_among(starts, self._brief_starts) & is_among(ends, self._states.edges)

    def _partials(self, starts: Array, ends: Array, names: Sequence[str]) -> Array:
        at = (sampling := Sampling(self._forces.world, starts, ends, self._is_brief(starts, ends))).moments
        found = self._forces.partials(at, self._states(at.time), names, self._findings)
        return sampling.spread(found).reshape(len(starts), NODES, 3, -1)

    def _factors(self, segments: Array, partials: Array | None = None) -> tuple[Array, Array]:
        """The integrand over unit segments, as a response (S, n, 6, 3) and df/dp (S, n, 3, parameters)."""
        starts, ends = self._edges[segments], self._edges[segments + 1]
        if partials is None:
            partials = self._partials(starts, ends, self._names)
        whole = np.array_equal(self._edges, self._transition.edges)
        transition = (
            self._transition.at_nodes(segments) if whole else self._transition(node_times(starts, ends))
        )
        response = _find_response(transition).reshape(-1, NODES, 6, 3)
        return response * (ends - starts)[:, None, None, None], partials

    def _accumulated(self, gains: Array, crossings: Sequence[Crossings], start: float) -> Array:
        """The integral at each segment's start, with the impulses and the jumps that parameters move."""
        edges, changes, kicks = self._edges, dict[int, Array](), {}
        for time, column, change in find_kicks(self._forces, self._states, crossings, self._names):
            segment = int(np.abs(edges[:-1] - time).argmin())
            changes.setdefault(segment, np.zeros((6, len(self._names))))[:, column] += change
        for segment, change in changes.items():
            just_after = self._transition(np.nextafter(edges[segment : segment + 1], np.inf))
            kicks[segment] = np.linalg.solve(just_after.reshape(6, 6), change).ravel()
        for segment, kick in kicks.items():
            gains[segment] += kick
        epoch, starts = int(np.searchsorted(edges, start)), np.zeros(gains.shape)
        np.cumsum(-gains[:epoch][::-1], axis=0, out=starts[:epoch][::-1])
        np.cumsum(gains[epoch:-1], axis=0, out=starts[epoch + 1 :])
        for segment, kick in kicks.items():
            starts[segment] += kick
        return starts


def _find_response(transition: Array) -> Array:
    """From Phi (N, 36), the change at the epoch that is worth a unit change of velocity; shape (N, 6, 3)."""
    return np.linalg.solve(transition.reshape(-1, 6, 6), np.eye(6)[None, :, 3:])


def _whole_integrals(response: Array, partials: Array) -> Array:
    """Over each segment, as one matrix product; shape (S, 6 x parameters)."""
    left = (ONCE.sum(axis=0)[:, None, None] * response).swapaxes(1, 2).reshape(-1, 6, 3 * NODES)
    return (left @ partials.reshape(len(left), 3 * NODES, -1)).reshape(len(left), -1)


def _blocks(count: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))
