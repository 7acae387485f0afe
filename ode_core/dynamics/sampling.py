"""The nodes of a mesh at which the forces are called."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from ode_core.dynamics.collocation import FRACTIONS, TO_SERIES, node_times
from ode_core.dynamics.kernels import NODES
from ode_core.environment.moments import Moments
from ode_core.environment.world import World
from ode_core.util.arrays import Array, take_rows

_FEW = np.arange(2, NODES // 2, 4)
_FEW = np.append(_FEW, NODES - 1 - _FEW[::-1])  # those nearest to the nodes of Gauss's rule of eight
_BASIS = legendre.legvander(2 * FRACTIONS - 1, len(_FEW) - 1)
_FROM_FEW = (_BASIS @ np.linalg.inv(_BASIS[_FEW])).T
TO_BRIEF_TAIL = np.ascontiguousarray(TO_SERIES[len(_FEW) - 2 : len(_FEW)].T)
"""From values at the nodes to the last two Legendre coefficients that a few can give."""
_IS_FEW = np.isin(np.arange(NODES), _FEW)


@dataclass(frozen=True, eq=False)
class Sampling:
    """All the nodes of a segment; but only eight of one that is ``brief``, as a penumbra is."""

    world: World
    starts: Array
    ends: Array
    brief: Array

    @cached_property
    def moments(self) -> Moments:
        """It keeps all that depends on time alone."""
        return Moments(self.world, self.pick(node_times(self.starts, self.ends)))

    def pick(self, values: Array) -> Array:
        """From values (S n, ...) at every node, those at the nodes sampled."""
        return values if self._rows is None else take_rows(values, self._rows)

    def spread(self, values: Array) -> Array:
        """The reverse, by interpolation."""
        if self._rows is None:
            return values
        out = values.T.take(self._nearest, -1)
        by_segment = out.reshape(-1, len(self.brief), NODES)
        few = out.reshape(len(by_segment), -1).take(self._few, -1).reshape(-1, len(_FEW))
        by_segment[:, self.brief] = (few @ _FROM_FEW).reshape(len(by_segment), -1, NODES)
        return out.T

    @cached_property
    def _sampled(self) -> Array:
        return (_IS_FEW | ~self.brief[:, None]).ravel()

    @cached_property
    def _rows(self) -> Array | None:
        return np.flatnonzero(self._sampled) if self.brief.any() else None

    @cached_property
    def _nearest(self) -> Array:
        return self._sampled.cumsum() - 1

    @cached_property
    def _few(self) -> Array:
        return (NODES * np.flatnonzero(self.brief)[:, None] + _FEW).ravel()
