"""Up to a few revolutions of an orbit, solved by deferred correction."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ode_core.dynamics.collocation import FRACTIONS, RULE, TO_SERIES, Series, node_times, transform
from ode_core.dynamics.findings import Findings
from ode_core.dynamics.force_set import ForceSet
from ode_core.dynamics.kernels import COLUMNS, NODES, ONCE, POSITION, TABLE, TOTAL, sweep
from ode_core.dynamics.sampling import Sampling
from ode_core.util.arrays import Array, is_among, norm

_MOST_PLANNED = 64  # segments
_TRIALS = np.array(
    [-1.0, -0.03, -1e-3, 1e-3, 0.03, 1.0]
)  # about a switch's likely time, in widths of its bracket
_FARTHEST_MOVE = 0.05  # in one round, of the distance from the Earth's centre
_BRIEF = 0.03  # radians of the orbit
_NARROW = 0.1  # seconds: a bracket in which a switch is as good as straight


class StepFailed(Exception):
    """The step is too long for its forces."""


class Sample(NamedTuple):
    """The forces at a step's nodes, in m/s2 and of shape (S, 3, n)."""

    table: Array
    """What they add to the sweep's own accelerations."""
    total: Array
    harmonic: Array | None
    """The sum of those that state a `harmonic_degree`."""
    noise: Array
    """The rounding noise that they declare, in each segment: shape (S,)."""
    brief: Array
    """Whether each segment's values are interpolated from a few."""


@dataclass(frozen=True, eq=False)
class CollocationStep:
    """Segments in the order propagated, solved for point mass + J2 + a table of the other accelerations."""

    forces: ForceSet
    edges: Array
    work: Array
    """For each segment and axis, the columns that `kernels.sweep` fills."""
    starts: Array

    @classmethod
    def planned(
        cls, forces: ForceSet, time: float, state: Array, end: float, pace: float, turns: float
    ) -> CollocationStep:
        """A first guess with an empty table, in segments of ``pace`` radians of a circular orbit."""
        edges = np.full(_MOST_PLANNED + 1, time)
        return cls.swept(forces, state, edges, 0.0, plan=(float(pace), float(end), float(turns)))

    def on(self, edges: Array, table: Array | float = 0.0, guess: Array | float = 0.0) -> CollocationStep:
        """Solved again from the same start."""
        return self.swept(self.forces, self.starts[0], edges, table, guess)

    def refilled(self, sample: Sample) -> CollocationStep:
        """Solved again with the forces that were found at its nodes."""
        return self.on(self.edges, sample.table, sample.total)

    @classmethod
    def swept(
        cls,
        forces: ForceSet,
        state: Array,
        edges: Array,
        table: Array | float,
        guess: Array | float = 0.0,
        plan: tuple[float, float, float] = (0.0, 0.0, 0.0),
    ) -> CollocationStep:
        """``guess`` is at the total acceleration."""
        size = len(edges) - 1
        work, starts = np.empty((size, 3, COLUMNS)), np.empty((size + 1, 6))
        work[:, :, TABLE : TABLE + NODES], work[:, :, TOTAL : TOTAL + NODES], starts[0] = table, guess, state
        solved = sweep(edges, forces.sweep_field, plan, RULE, FRACTIONS, work.reshape(size, -1), starts)
        if solved < (1 if plan[0] else size):
            raise StepFailed
        return cls(forces, edges[: solved + 1], work[:solved], starts[: solved + 1])

    @property
    def table(self) -> Array:
        return self.work[:, :, TABLE : TABLE + NODES]

    @property
    def total(self) -> Array:
        """The acceleration at the nodes, shape (S, 3, n)."""
        return self.work[:, :, TOTAL : TOTAL + NODES]

    @property
    def positions(self) -> Array:
        """At the nodes, shape (S, 3, n)."""
        return self.work[:, :, POSITION : POSITION + NODES]

    @property
    def lengths(self) -> Array:
        """Of the segments, in seconds; below zero for a step backwards."""
        return self.edges[1:] - self.edges[:-1]

    @property
    def times(self) -> Array:
        return node_times(self.edges[:-1], self.edges[1:])

    @cached_property
    def states(self) -> Array:
        """At the nodes: shape (N, 6), held by component."""
        states = np.empty((6, len(self.work), NODES))
        states[:3] = self.positions.swapaxes(0, 1)
        np.multiply(
            self.work[:, :, ONCE : ONCE + NODES].swapaxes(0, 1), self.lengths[:, None], out=states[3:]
        )
        states[3:] += self.starts[:-1, 3:].T[:, :, None]
        return states.reshape(6, -1).T

    @property
    def turns(self) -> float:
        """Its length, in revolutions of a circular orbit at each segment's distance."""
        return float(self._angles.sum()) / (2 * np.pi)

    @property
    def _angles(self) -> Array:
        return np.abs(self.lengths) * np.sqrt(self.forces.gm / norm(self.starts[:-1, :3]) ** 3)

    def plan_sampling(self, switches: Array | None = None) -> Sampling:
        """A short segment from one of the ``switches`` to the next is brief."""
        brief = np.zeros(len(self.work), bool)
        if switches is not None and len(switches):
            at_switch = is_among(self.edges, switches)
            brief = at_switch[:-1] & at_switch[1:] & (self._angles < _BRIEF)
        return Sampling(self.forces.world, self.edges[:-1], self.edges[1:], brief)

    def move_from(self, earlier: CollocationStep) -> float:
        """The largest change of a coordinate since a round on the same edges. It fails if rounds diverge."""
        change = self.states[:, :3] - earlier.states[:, :3]
        move = float(max(change.max(), -change.min()))
        if move > _FARTHEST_MOVE * np.abs(earlier.starts[:, :3]).max():
            raise StepFailed
        return move

    def is_underground(self) -> bool:
        earth, squares = self.forces.world.earth, self.states[:, :3] ** 2
        return bool((squares @ (1.0, 1.0, (1 - earth.flattening) ** -2)).min() < earth.radius**2)

    @cached_property
    def series(self) -> Series:
        return Series.integrating(self.edges, self.starts[:-1], np.ascontiguousarray(self.total))

    def sample(self, sampling: Sampling, findings: Findings | None = None, rough: bool = False) -> Sample:
        states = sampling.pick(self.states)
        total, harmonic, noise = self.forces.accelerations(sampling.moments, states, findings, rough)
        total, noise = (
            _by_segment(sampling.spread(total)),
            sampling.spread(noise).reshape(-1, NODES).max(axis=1),
        )
        harmonic = None if harmonic is None else _by_segment(sampling.spread(harmonic))
        return Sample(total - (self.total - self.table), total, harmonic, noise, sampling.brief)

    def switch_times(self) -> Array:
        """When the forces' switching functions cross zero."""
        if not self.forces.switching:
            return np.empty(0)
        series, times = self.series, np.hstack([self.edges[0], self.times, self.edges[-1]])
        values = self.forces.switches(times, np.vstack([self.starts[0], self.states, self.starts[-1]]))
        before, which = np.nonzero(np.diff(values > 0, axis=0))
        if not len(before):
            return np.empty(0)
        rows, early, late = np.arange(len(before)), times[before], times[before + 1]
        first, second = values[before, which], values[before + 1, which]
        for attempt in range(16):
            likely = early + (late - early) * np.abs(first) / (np.abs(first) + np.abs(second) + 1e-300)
            if attempt > 1 and np.abs(late - early).max() < _NARROW:
                break
            shares = (likely - early)[:, None] / (late - early + 1e-300)[:, None] + _TRIALS
            shares = np.sort(np.column_stack([shares.clip(0, 1), np.full(len(rows), 0.5)]))
            grid = early[:, None] + (late - early)[:, None] * shares
            found = self.forces.switches(grid.ravel(), series(grid.ravel())).reshape(*grid.shape, -1)
            values = found[rows, :, which]
            values[:, 0], values[:, -1] = first, second  # rounding must not lose the change of sign
            cut = np.diff(values > 0, axis=1).argmax(axis=1)
            early, late = grid[rows, cut], grid[rows, cut + 1]
            first, second = values[rows, cut], values[rows, cut + 1]
        return likely

    def cut_at(self, times: Array) -> CollocationStep:
        """With edges at those of the given times that lie inside, and an empty table."""
        edges = self.edges_through(times)
        return self if edges is self.edges else self.on(edges)

    def edges_through(self, times: Array) -> Array:
        """The fewest edges that include those of the times that lie inside, and make no longer segments."""
        rising = np.sort(self.edges)
        inside = times[(times > rising[0] + 1e-6) & (times < rising[-1] - 1e-6)]
        if not len(inside):
            return self.edges
        fixed, counted = np.union1d(rising[[0, -1]], inside), np.arange(len(rising))
        places = np.interp(fixed, rising, counted)
        pieces = np.maximum(np.ceil(np.diff(places) - 0.05), 1)
        ranks = np.append(0, pieces.cumsum()).astype(int)
        edges = np.interp(np.interp(np.arange(ranks[-1] + 1), ranks, places), counted, rising)
        edges[ranks] = fixed
        return edges if self.edges[0] == rising[0] else edges[::-1].copy()

    def resampled(self, edges: Array) -> CollocationStep:
        """On other edges between the same ends, with its table interpolated."""
        sign = np.sign(edges[-1] - edges[0])
        series = Series(sign * self.edges, transform(self.table, TO_SERIES.T))
        return self.on(edges, _by_segment(series(sign * node_times(edges[:-1], edges[1:]))))


def _by_segment(vectors: Array) -> Array:
    """Vectors (N, 3) at the nodes, as (S, 3, n)."""
    return np.ascontiguousarray(vectors.reshape(-1, NODES, 3).mT)
