"""What costly models found at the nodes of an orbit, for use again when those nodes have hardly moved."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ode_core.util.arrays import Array, norm, take_rows

SHORTEST_REACH, LONGEST_REACH = 0.5, 1000.0  # metres
_ERROR_PER_METRE = 1e-7  # of a force, on average over a revolution, after its correction to first order


class _Found(NamedTuple):
    """In rising order of time."""

    time: Array
    position: Array
    values: Array


@dataclass(eq=False)
class Findings:
    """The store behind `Nodes.nearby`. That of a finished orbit has no ``allowed``, and never changes."""

    allowed: float | None = None
    """The steady error of acceleration that the step can bear, in m/s2."""
    strength: float = 0.0
    """The mean acceleration of the forces that have used it, in m/s2."""
    _found: dict[Hashable, _Found] = field(default_factory=dict)

    @classmethod
    def joined(cls, parts: Iterable[Findings]) -> Findings:
        """Those of a finished orbit, from its steps'."""
        by_key: dict[Hashable, list[_Found]] = {}
        for part in parts:
            for key, found in part._found.items():
                by_key.setdefault(key, []).append(found)
        joined = {key: _in_order(*map(np.concatenate, zip(*own, strict=True))) for key, own in by_key.items()}
        return cls(_found=joined)

    def finished(self) -> Findings:
        return Findings(_found=self._found)

    def copy(self) -> Findings:
        return Findings(self.allowed, self.strength, dict(self._found))

    @property
    def reach(self) -> float:
        """How far a node may move before its values are found again, in metres."""
        if self.allowed is None or not self.strength:
            return LONGEST_REACH
        return min(max(self.allowed / (self.strength * _ERROR_PER_METRE), SHORTEST_REACH), LONGEST_REACH)

    def recall(
        self, key: Hashable, time: Array, position: Array, compute: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        """The values at each time, and the positions at which they were found."""
        if (found := self._found.get(key)) is None:
            values, source = compute(np.arange(len(time))), position
        else:
            index = np.minimum(np.searchsorted(found.time, time), len(found.time) - 1)
            values, source = take_rows(found.values, index), take_rows(found.position, index)
            rows = np.flatnonzero((found.time[index] != time) | (norm(position - source) > self.reach))
            if not len(rows):
                return values, source
            values[rows], source[rows] = compute(rows), position[rows]
        if self.allowed is not None and len(time):
            self._found[key] = _in_order(time, source, values)
        return values, source


def _in_order(time: Array, position: Array, values: Array) -> _Found:
    order = np.argsort(time, kind="stable")
    return _Found(time[order], take_rows(position, order), take_rows(values, order))
