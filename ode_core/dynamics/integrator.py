"""Propagating an orbit one way in time, step after step."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ode_core.dynamics.allowance import Allowance
from ode_core.dynamics.collocation import Series
from ode_core.dynamics.correction import SHORTEST, Corrector, TooRough
from ode_core.dynamics.force_set import ForceSet
from ode_core.dynamics.step import CollocationStep, StepFailed
from ode_core.dynamics.warm_start import WarmStart
from ode_core.util.arrays import Array
from ode_core.util.errors import PropagationError

_FASTEST_PACE, _SLOWEST_PACE = 2.4, 0.1
_PHASE = 95.0  # radians of the highest harmonic, that a segment usually proves able to follow
_FADED = math.log(1e7)
_EXCESS = 0.3  # of its allowed error, that the worst segment of a step should have
_CONTRACTION = 3e-3  # of a step's error, that one call of the forces should leave
_MOST_TURNS = 16.0  # revolutions in one step
_MOST_KEPT = 4000  # segments, for which all that depends on time is kept


@dataclass
class _TooLong(Exception):
    """A step of this many seconds failed."""

    length: float


@dataclass(frozen=True, eq=False)
class Coast:
    """Flight with no impulse inside. ``entry`` is d(first state)/d(last state of the coast before)."""

    edges: Array
    series: Series
    entry: Array
    warm_starts: list[WarmStart]

    @property
    def brief_starts(self) -> Array:
        """The earlier edge of each brief segment."""
        own = (step.sampling for step in self.warm_starts)
        return np.hstack([np.minimum(each.starts, each.ends)[each.brief] for each in own])


@dataclass
class Integrator:
    """An orbit from ``time`` on, forwards or backwards. It starts before any impulse at that time."""

    forces: ForceSet
    time: float
    state: Array
    tolerance: float
    """The error of position to aim for over the whole propagation, in metres."""
    coasts: list[Coast] = field(default_factory=list)
    starts_from: dict[float, WarmStart] = field(default_factory=dict)
    """An orbit close by, to start from: its stretches by their first time."""
    _pace: float = 0.0
    _turns: float = 4.0
    _sparing: bool = True
    _segments: int = 0

    def propagate_to(self, end: float) -> None:
        impulses = self.forces.impulse_times
        while self.time != end:
            forwards = end > self.time
            kicked = self.time in impulses and (forwards or self.coasts)
            entry = self._cross_impulse(forwards) if kicked else np.eye(6)
            ahead = impulses[(impulses - self.time) * (end - impulses) > 0]
            self._coast(float(ahead[0 if forwards else -1]) if len(ahead) else end, entry)

    def _cross_impulse(self, forwards: bool) -> Array:
        before = self.state
        if forwards:
            self.state = before + self.forces.impulse(self.time, before)
            return self.forces.impulse_transition(self.time, before)
        for _ in range(20):  # Newton's method for the state that the impulse turns into this one
            entry = np.linalg.inv(self.forces.impulse_transition(self.time, before))
            step = entry @ (self.state - before - self.forces.impulse(self.time, before))
            before = before + step
            if np.abs(step).max() < 1e-11:
                break
        self.state = before
        return entry

    def _coast(self, end: float, entry: Array) -> None:
        motion = math.sqrt(self.forces.gm / np.linalg.norm(self.state[:3]) ** 3)
        start = self.coasts[0].edges[0] if self.coasts else self.time
        turns = 1 + abs(end - start) * motion / (2 * np.pi)
        allowance = Allowance.for_revolution(self.tolerance, turns, motion)
        steps, reach = [], math.inf
        while self.time != end:
            stop = end if abs(end - self.time) <= reach else self.time + math.copysign(reach, end - self.time)
            try:
                step = self._follow(end) or self._solve(stop, allowance)
            except _TooLong as failure:
                reach = failure.length / 2
                if reach < SHORTEST:
                    raise self._failure("meets forces too strong or too rough to integrate") from None
                continue
            self._segments += len(step.table)
            if self._segments > _MOST_KEPT:
                step = step.without_moments()
            steps.append(step)
            self.time, self.state, reach = float(step.edges[-1]), step.starts[-1], 2 * reach
        edges = np.hstack([steps[0].edges[0], *(step.edges[1:] for step in steps)])
        starts = np.concatenate([step.starts[:-1] for step in steps])
        series = Series.integrating(edges, starts, np.concatenate([step.total for step in steps]))
        self.coasts.append(Coast(edges, series, entry, steps))

    def _follow(self, end: float) -> WarmStart | None:
        warm_start = self.starts_from.pop(self.time, None)
        if warm_start and abs(warm_start.edges[-1] - self.time) <= abs(end - self.time):
            with suppress(StepFailed):
                step, follow = warm_start.follow(self.forces, self.state)
                self._stay_above_ground(step)
                return follow
        self.starts_from.clear()
        return None

    def _solve(self, stop: float, allowance: Allowance) -> WarmStart:
        """The next step, given the errors allowed in a revolution. It sets the size of the one after."""
        length, self._pace = abs(stop - self.time), self._pace or self._guess_pace()
        try:
            guess = CollocationStep.planned(self.forces, self.time, self.state, stop, self._pace, self._turns)
            length, turns = abs(guess.edges[-1] - self.time), max(guess.turns, 1.0)
            self._stay_above_ground(guess)
            corrector = Corrector(replace(allowance, position=allowance.position * turns), self._sparing)
            warm_start = corrector.solve(guess, scout=turns > 1.5)
        except StepFailed:
            self._turns = max(self._turns / 2, 1.0)
            raise _TooLong(length) from None
        except TooRough:
            raise self._failure(
                "meets a force too rough to integrate; declare its breaks or smooth it"
            ) from None
        self._sparing = corrector.sparing
        quicker = min(max((corrector.excess / _EXCESS + 1e-9) ** -0.03, 0.6), 1.1)
        self._pace = min(max(self._pace * quicker, _SLOWEST_PACE), _FASTEST_PACE)
        # The contraction worsens with the square of the length.
        longer = min(max(math.sqrt(_CONTRACTION / (warm_start.contraction + 1e-12)), 0.5), 4.0)
        self._turns = min(max(turns * longer, 1.0), _MOST_TURNS)
        return warm_start

    def _guess_pace(self) -> float:
        """From the highest harmonic that the height has not weakened to nothing."""
        fading = math.log(max(math.hypot(*self.state[:3]) / self.forces.world.earth.radius, 1.001))
        return min(_FASTEST_PACE, _PHASE / min(self.forces.harmonic_degree + 1, _FADED / fading))

    def _stay_above_ground(self, step: CollocationStep) -> None:
        if step.is_underground():
            if abs(step.edges[-1] - self.time) < 0.5:
                raise self._failure("hits the Earth")
            raise StepFailed

    def _failure(self, what: str) -> PropagationError:
        return describe_failure(self.forces, self.time, what)


def describe_failure(forces: ForceSet, time: float, what: str) -> PropagationError:
    return PropagationError(
        f"The orbit of {forces.satellite} {what} at {(forces.world.epoch + time).iso(digits=0)} UTC, "
        f"{time:.0f} s from the epoch. Check its state and forces, or shorten the span."
    )
