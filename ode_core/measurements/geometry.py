"""Where the participants of a batch are, and the ray between them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ode_core.dynamics.attitude import compute_body_axes
from ode_core.environment.moments import Moments
from ode_core.measurements.antennas import compute_axes_and_rates
from ode_core.measurements.earth_rotation import EarthRotation, rotation_matrices
from ode_core.measurements.kept import kept
from ode_core.measurements.light_time import Event, Leg, Ray, StateFunction, trace
from ode_core.measurements.link import Link
from ode_core.measurements.readings import Readings
from ode_core.util.arrays import Array, by_component, rotate
from ode_core.util.errors import InputError


class Nudge(NamedTuple):
    """For differencing: a change of a satellite's state, which holds at some offsets from the tags."""

    satellite: str
    change: Array
    when: Array
    known: dict[tuple[str, bytes], Event]
    """The participants without it, by name and offsets. The nudges of one geometry share these."""

    def apply(self, name: str, find_motion: Callable[[str], StateFunction], offset: Array) -> Event:
        if (key := (name, offset.tobytes())) not in self.known:
            self.known[key] = find_motion(name)(offset)
        event = self.known[key]
        if name != self.satellite:
            return event
        position = event.position + self.change[:3] + np.outer(event.offset - self.when, self.change[3:])
        return Event(name, event.offset, position, event.velocity + self.change[3:])


@dataclass(frozen=True, eq=False)
class Placement:
    """The stations, antennas, tags and transponders of a link, as the error sources have changed them."""

    offset: Array
    """From each tag to the event that it marks."""
    stations: Mapping[str, Array]
    """Earth-fixed positions."""
    holds: Mapping[str, Array]
    antennas: Mapping[str, Array]
    """Offsets from satellites' centres of mass, on their body axes."""
    turn: Array | None
    """The rotation vector of the Earth-fixed frame from its tabulated orientation."""
    carried: dict[str, tuple[Array, Array | None, EarthRotation]]
    """How the Earth carries each station, after the position and the turn for which that was first found."""

    def join(self, link: Link) -> Geometry:
        return Geometry(link=link, **{own.name: getattr(self, own.name) for own in fields(Placement)})


@dataclass(frozen=True, eq=False)
class Geometry(Placement):
    """A placement with its link, and so with the orbits."""

    link: Link
    shift: float = 0.0
    """How much later than the real observations these ones are."""
    nudge: Nudge | None = None
    memo: dict[Any, Any] = field(default_factory=dict, init=False)

    def shifted(self, seconds: float) -> Geometry:
        if ("shifted", seconds) not in self.memo:
            self.memo["shifted", seconds] = replace(self, shift=self.shift + seconds)
        return self.memo["shifted", seconds]

    @cached_property
    def readings(self) -> Readings:
        return self.link.readings._later(self.shift) if self.shift else self.link.readings

    @cached_property
    def second(self) -> Geometry:
        """Of the same transmission, as it reaches the second station."""
        link, sent = self.link.second, self.ray.legs[0].start.offset
        arrival = trace(link.route, self._motions(link), 0, sent, {}, link.batch.light_time).last.offset
        return replace(self, link=link, offset=arrival - self.shift)

    @cached_property
    def pilot(self) -> Geometry:
        """Of the tone that comes down from the relay with the signal."""
        return replace(self, link=self.link.pilot, offset=self.observer.offset - self.shift)

    @cached_property
    def ray(self) -> Ray:
        link, batch = self.link, self.link.batch
        motions, offset = self._motions(link), self.offset + self.shift
        if batch.tag == "transmit" and link.ways == 1 and "direction" in batch.measurement.traits:
            # A radar's angles may be tagged as its pulse leaves, though only the echo bears on them.
            offset = trace(link.route[::-1], motions, 0, offset, self.holds, batch.light_time).last.offset
        return trace(link.route, motions, link.anchor, offset, self.holds, batch.light_time)

    @cached_property
    def legs(self) -> tuple[Leg, ...]:
        """The ray's, with their frequencies if the link has a carrier."""
        legs, carrier = self.ray.legs, self.link.batch.carrier
        if not legs or carrier is None or carrier.frequency is None:
            return legs
        sent, _ = carrier.transmitted(self.readings.world.epoch, self.link.tags + legs[0].start.offset)
        frequencies = np.outer(np.cumprod([1.0, *carrier._ratios(len(legs) - 1)]), sent)
        frequencies[-1] += carrier.pilot
        return tuple(replace(leg, _frequency=own) for leg, own in zip(legs, frequencies, strict=True))

    @property
    def time_held(self) -> Array | float:
        return sum((self.holds.get(name, 0.0) for name in self.link.route[1:-1]), 0.0)

    @property
    def observer(self) -> Event:
        return self.ray.last

    @property
    def target(self) -> Event:
        return self.departure(self.link.batch.target)

    def departure(self, participant: str) -> Event:
        """The last time that the signal leaves a participant, or else its arrival there."""
        starts = [leg.start for leg in self.ray.legs if leg.start.participant == participant]
        return self.observer if participant == self.link.batch.observer else starts[-1]

    @kept
    def rotation(self) -> Array:
        return self.rotation_at(self.observer.offset)

    def rotation_at(self, offset: Array) -> Array:
        """Earth-fixed to inertial at offsets from the tags."""
        tabulated = self.link.rotation(offset)
        return tabulated if self._turning is None else tabulated @ self._turning

    def body_axes(self, event: Event) -> Array:
        if event.participant in self.stations:
            raise InputError(f"{event.participant} is a ground station, and has no body axes.")
        attitude = self.link.trajectories[event.participant]._require_attitude().model
        moments = Moments(self.readings.world, self.link.tags + event.offset)
        return compute_body_axes(attitude, moments, np.hstack([event.position, event.velocity]))

    def view_from(self, station: str | None) -> tuple[Event, Array]:
        """A station, by default the observer, and the unit vector from it along its leg."""
        if station in (None, self.link.batch.observer):
            return self.observer, -self.ray.legs[-1].direction
        leg = next(leg for leg in self.ray.legs if leg.start.participant == station)
        return leg.start, leg.direction

    @cached_property
    def _turning(self) -> Array | None:
        return None if self.turn is None else rotation_matrices(self.turn)

    def _motions(self, link: Link) -> dict[str, StateFunction]:
        if self.nudge is None:
            return {name: self._motion(name) for name in set(link.route)}
        return {name: partial(self.nudge.apply, name, self._motion) for name in set(link.route)}

    def _carry(self, station: str) -> EarthRotation:
        place, readings = self.stations[station], self.link.readings
        if (known := self.carried.get(station)) and known[0] is place and known[1] is self.turn:
            return known[2]
        fixed = place if self._turning is None else rotate(self._turning, place)
        turning = EarthRotation(readings.from_fixed(fixed), readings.spin)
        self.carried.setdefault(station, (place, self.turn, turning))
        return turning

    def _motion(self, name: str) -> StateFunction:
        link = self.link
        if name in self.stations:
            turning = self._carry(name)
            return lambda offset: Event(name, offset, *turning(offset))

        def in_orbit(offset: Array) -> Event:
            time = link.tags + offset
            states, offset = link.trajectories[name].states(time), time - link.tags
            if self.turn is not None and link.trajectories[name]._earth_fixed:
                turning = rotation_matrices(link.readings.from_fixed(self.turn))
                states = np.hstack([rotate(turning, part) for part in np.hsplit(states, 2)])
            if name in self.antennas:
                axes = compute_axes_and_rates(link.trajectories[name], time, states)
                states = states + np.einsum("ni,nij->nj", self.antennas[name], axes)
            states = by_component(states)
            return Event(name, offset, states[:, :3], states[:, 3:])

        return in_orbit
