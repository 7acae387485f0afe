"""A satellite under forces."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ode_core.dynamics.collocation import Series
from ode_core.dynamics.force_set import ForceSet
from ode_core.dynamics.integrator import Integrator
from ode_core.dynamics.kicks import find_idle
from ode_core.dynamics.switching import Crossings, find_crossings
from ode_core.dynamics.trajectory import MARGIN, PropagatedTrajectory
from ode_core.dynamics.variational import Quadrature, transition_series
from ode_core.util.arrays import Array, norm, selection
from ode_core.util.constants import DAY
from ode_core.util.errors import InputError

LONGEST_SPAN = 1100 * DAY
_MOST_GUIDED = 8000  # segments; a propagation keeps all that depends on time at their nodes


class NumericalTrajectory(PropagatedTrajectory):
    """A satellite under forces. It is propagated over ``span`` on first use, and further when asked."""

    def __init__(
        self, forces: ForceSet, state: Array, span: tuple[float, float], tolerance: float, start: float = 0.0
    ) -> None:
        super().__init__(forces, state, start)
        self._span = span
        self._integrators = (
            Integrator(forces, start, state, tolerance),
            Integrator(forces, start, state, tolerance),
        )
        self._series: Series | None = None
        self._transition: Series | None = None
        self._crossings: list[Crossings] = []
        self._quadrature: tuple[list[str], Quadrature] | None = None
        self._lent: tuple[Series, Series, float] | None = None

    def start_from(self, near: NumericalTrajectory, slack: float) -> None:
        """Before propagating, take an orbit close by as the first guess.

        Its transition matrix is kept too, if it was found for an orbit within ``slack`` times the distance
        from the Earth's centre.
        """
        same = all(
            np.array_equal(getattr(self._forces, key), getattr(near._forces, key))
            for key in ("breaks", "impulse_times")
        )
        if not same or near._series is None or len(near._series.edges) > _MOST_GUIDED:
            return
        for integrator, earlier in zip(self._integrators, near._integrators, strict=True):
            integrator.starts_from = {
                float(s.edges[0]): s for coast in earlier.coasts for s in coast.warm_starts
            }
        if near._transition is not None and slack and not near._crossings:
            self._lent = near._transition, near._lent[1] if near._lent else near._series, slack

    def _borrowed_transition(self, series: Series) -> Series | None:
        if self._lent:
            transition, source, slack = self._lent
            here, there = series(series.edges)[:, :3], source(series.edges)[:, :3]
            if np.array_equal(source.edges[[0, -1]], series.edges[[0, -1]]) and np.all(
                norm(here - there) < slack * norm(here)
            ):
                return transition
        self._lent = None
        return None

    def _states(self, time: Array) -> Array:
        return self._covering(time)(time)

    def _discontinuities(self, first: float, last: float) -> Array:
        found = [self._forces.impulse_times, self._forces.breaks]
        if self._forces.switching:  # each switch is at the edge of a segment
            edges = self._covering(np.array([first, last])).edges
            middles = (edges[1:] + edges[:-1]) / 2
            signs = self._forces.switches(middles, self._states(middles)) > 0
            found.append(edges[1:-1][np.any(signs[1:] != signs[:-1], axis=1)])
        return np.concatenate(found)

    def _find_idle(self, names: Sequence[str]) -> list[str]:
        time = np.linspace(*self._span, 200)
        later = time[-1] + np.geomspace(600.0, 10 * DAY, 50)
        return find_idle(self._forces, self._states(time), np.hstack([time, later]), names)

    def _partials(self, time: Array, names: list[str]) -> Array:
        return self._chained(np.eye(6), time, names)

    def _chained(self, left: Array, time: Array, names: list[str]) -> Array:
        series = self._covering(time)
        if self._transition is None:
            self._crossings = crossings = list(find_crossings(self._forces, series))
            self._transition = (not crossings and self._borrowed_transition(series)) or Series.joined(
                [p for integrator in self._integrators for p in transition_series(integrator, crossings)]
            )
        transition = left @ self._transition(time).reshape(-1, 6, 6)
        dynamic = [name for name in names if name not in self._state_names]
        if dynamic and (self._quadrature is None or self._quadrature[0] != dynamic):
            coasts = [coast for integrator in self._integrators for coast in integrator.coasts]
            self._quadrature = (
                dynamic,
                Quadrature(
                    self._forces, series, self._transition, self._crossings, dynamic, self._start, coasts
                ),
            )
        out, is_state = (
            np.empty((*transition.shape[:2], len(names))),
            np.array([name in self._state_names for name in names]),
        )
        components = [self._state_names.index(name) for name in names if name in self._state_names]
        out[:, :, selection(np.flatnonzero(is_state))] = transition[:, :, selection(components)]
        if dynamic and self._quadrature:
            out[:, :, selection(np.flatnonzero(~is_state))] = self._quadrature[1](time, transition)
        return out

    def _covering(self, time: Array) -> Series:
        backward, forward = self._integrators
        first, last = time.min(initial=self._start), time.max(initial=self._start)
        if self._series is None or first < backward.time or last > forward.time:
            first, last = min(first, self._span[0]), max(last, self._span[1])
            if last - first > LONGEST_SPAN:
                epoch, days = self.world.epoch, LONGEST_SPAN / DAY
                raise InputError(
                    f"{self.satellite} would be propagated from {epoch + first} to {epoch + last}; the "
                    f"limit is {days:.0f} days. Check the epoch and the dates of the data."
                )
            self._series = self._transition = self._quadrature = None
            if first <= backward.time:
                backward.propagate_to(first - MARGIN)
            if last >= forward.time:
                forward.propagate_to(last + MARGIN)
            self._series = Series.joined([coast.series for coast in backward.coasts + forward.coasts])
        return self._series
