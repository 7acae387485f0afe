"""What a measurement type or an error source is told about a traced signal."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ode_core.formats.carrier import Carrier
from ode_core.measurements.clocks import subtract_clocks, subtract_proper_rates
from ode_core.measurements.direction import build_direction_gradient, undo_deflection
from ode_core.measurements.geometry import Geometry
from ode_core.measurements.gradient import Gradient, Term
from ode_core.measurements.kept import kept
from ode_core.measurements.light_time import Event, Leg
from ode_core.measurements.readings import Place, Readings
from ode_core.util.arrays import Array, dot, rotate, rotate_back, unit_vector
from ode_core.util.constants import SPEED_OF_LIGHT

_RATE_STEP = 0.0625  # seconds; delays change over minutes


class PathCorrections(Protocol):
    """What the error sources do to a signal on its way."""

    @property
    def shifts_time(self) -> bool: ...

    def extra_path(self, geometry: Geometry) -> Array | float: ...

    def deflection(self, geometry: Geometry) -> Array | None: ...

    def deflection_slopes(self, geometry: Geometry) -> Array | None: ...

    def clock_offset(self, geometry: Geometry, event: Event) -> Array | float: ...


class Signal(Readings):
    """N observations with their geometry, in the inertial frame and in SI.

    A measurement type gets the signal as the instrument meets it: `range`, `range_rate`, `direction`,
    `azimuth` and `elevation` hold every delay and deflection. An error source gets it without them.

    The kernel makes signals; `Problem.signal` returns one. ``geometry`` is the light-time solution,
    ``effects`` are the error sources' corrections, and ``station`` is the ground station that it is seen
    from.
    """

    def __init__(
        self, geometry: Geometry, effects: PathCorrections | None = None, station: Place | None = None
    ) -> None:
        readings = (
            geometry.link.readings_at(station.name, geometry.readings) if station else geometry.readings
        )
        self.__dict__.update(readings.__dict__)
        self._geometry, self._corrections = geometry, effects

    def shifted(self, seconds: float) -> Signal:
        """Return the signal of the same observations, had they been taken so many ``seconds`` later."""
        return Signal(self._geometry.shifted(seconds), self._corrections, self._station)

    @property
    def second(self) -> Signal:
        """For a differenced type, the same transmission as the second station receives it."""
        return Signal(self._geometry.second, self._corrections)

    @property
    def pilot(self) -> Signal:
        """On a relayed link, the tone that goes up to the relay and comes down with this signal."""
        return Signal(self._geometry.pilot, self._corrections)

    @property
    def carrier(self) -> Carrier:
        """The link's frequencies. Each of the `legs` gives its own."""
        return self._geometry.link.batch.carrier or Carrier()

    @property
    def ways(self) -> int:
        """2 if the signal goes out to the target and back, to the same station or another; or else 1."""
        return self._geometry.link.ways

    @property
    def light_time(self) -> bool:
        """Whether light time is on. When it is off, all events are at one instant."""
        return self._geometry.ray.slowness > 0

    @property
    def legs(self) -> tuple[Leg, ...]:
        """In order, with ``length``, ``direction``, ``frequency``, and the events ``start`` and ``end``."""
        return self._geometry.legs

    def at_station(self, name: str) -> Signal:
        """Return the signal as the error sources of the ground station called ``name`` get it.

        The station must take part in the observations. The signal has no delays or deflections.
        """
        geometry = self._geometry if name in self._geometry.link.route else self._geometry.second
        return Signal(geometry, None, geometry.link.places[name])

    @property
    def station_legs(self) -> tuple[Leg, ...]:
        """Those of the `legs` that start or end at `station`."""
        name = self.station.name
        return tuple(leg for leg in self.legs if name in (leg.start.participant, leg.end.participant))

    @property
    def observer(self) -> Event:
        """The observer as the signal arrives: its ``position``, ``velocity`` and ``offset`` from the tag."""
        return self._geometry.observer

    @property
    def arrival_time(self) -> Array:
        """When the signal arrives, or an onboard observation is taken, in seconds from the study's epoch."""
        return self._geometry.link.tags + self.observer.offset

    @property
    def satellite(self) -> Event:
        """The target as the signal leaves it. For an onboard observation, the satellite that takes it."""
        return self._geometry.target

    @kept
    def body_axes(self) -> Array:
        """The x, y and z of the `satellite`, as inertial unit vectors in the rows of matrices (N, 3, 3)."""
        return self._geometry.body_axes(self.satellite)

    @kept
    def observer_axes(self) -> Array:
        """As `body_axes`, of an `observer` in orbit."""
        return self._geometry.body_axes(self.observer)

    @property
    def rotation(self) -> Array:
        """The matrices that take Earth-fixed vectors to the inertial frame, as the signal arrives."""
        return self._geometry.rotation

    @kept
    def range(self) -> Array:
        """The one-way equivalent of the path's length: metres, shape (N,)."""
        geometry = self._geometry
        return (
            geometry.ray.length() + SPEED_OF_LIGHT * geometry.time_held
        ) / geometry.link.ways + self._delay

    @kept
    def range_rate(self) -> Array:
        """The rate of `range`, positive when opening: m/s, shape (N,)."""
        delay_change = self.shifted(_RATE_STEP)._delay - self.shifted(-_RATE_STEP)._delay
        return self._geometry.ray.length_rate() / self._geometry.link.ways + delay_change / (2 * _RATE_STEP)

    @kept
    def clock_difference(self) -> Array:
        """How far the receiver's clock is ahead at the arrival, less the transmitter's at the departure.

        It is in seconds, and zero on a two-way link. A pseudorange is `range` plus c times this.
        """
        if self._corrections is None:
            return np.zeros(len(self))
        return subtract_clocks(self._geometry, self._corrections.clock_offset)

    @kept
    def clock_rate(self) -> Array:
        """The fraction by which the receiver's clock runs faster than the transmitter's.

        It is the rate of `clock_difference`, plus what relativity does to a clock in orbit.
        """
        change = self.shifted(_RATE_STEP).clock_difference - self.shifted(-_RATE_STEP).clock_difference
        return change / (2 * _RATE_STEP) + subtract_proper_rates(self._geometry)

    @property
    def range_gradient(self) -> Gradient:
        """The partials of `range`, exact but for the change of its delays with the geometry."""
        return self._geometry.ray.length_gradient(self._geometry.link.tags) / self._geometry.link.ways

    @property
    def range_rate_gradient(self) -> Gradient:
        """The partials of `range_rate`, exact but for the change of its delays with the geometry."""
        return self._geometry.ray.length_rate_gradient(self._geometry.link.tags) / self._geometry.link.ways

    def direction_gradient(self, by_direction: Array) -> Gradient | None:
        """Return the `Gradient` of a value that depends on `direction`.

        ``by_direction`` is d(value)/d(direction), shape (N, 3). The result is exact if the tags mark the
        arrival and the type is no ``camera``, which is taken to remove the aberration. Otherwise it leaves
        out terms in v / c. Where an error source deflects the signal or shifts its tags, the result may be
        ``None``, which leaves the partials to differencing.
        """
        geometry, corrections = self._geometry, self._corrections
        aberrated = "camera" not in self.measurement.traits
        is_exact = not self.light_time or (aberrated and geometry.ray.anchor == len(self.legs))
        # A shift's partial is exact. Beside inexact ones, a direction that is lost would seem observable.
        if corrections and not is_exact and (corrections.shifts_time or self._deflection is not None):
            return None
        if corrections is None or self._deflection is None:
            return build_direction_gradient(geometry, by_direction, 0.0, aberrated)
        if (slopes := corrections.deflection_slopes(geometry)) is None:
            return None
        axes = self.station.axes
        local = axes @ self.to_fixed(by_direction).T
        local, by_range = undo_deflection(local, self._angles, self._true_angles, slopes)
        return build_direction_gradient(geometry, self.from_fixed((axes.T @ local).T), by_range, aberrated)

    def position_gradient(self, by_position: Array) -> Gradient:
        """Return the `Gradient` of an onboard value that depends on the satellite's position.

        ``by_position`` is d(value)/d(inertial position): the value's SI unit per metre, shape (N, 3).
        """
        partials = np.hstack([by_position, np.zeros_like(by_position)])
        return Gradient((Term(self.observer.participant, self.arrival_time, partials),))

    @kept
    def direction(self) -> Array:
        """The unit vector from which the signal comes, with the aberration of the observer's own motion."""
        if self._deflection is None:
            return self._undeflected
        level = np.cos(self.elevation)
        local = [level * np.sin(self.azimuth), level * np.cos(self.azimuth), np.sin(self.elevation)]
        return rotate(self.rotation, np.stack(local, -1) @ self.station.axes)

    @property
    def azimuth(self) -> Array:
        """At `station`, from north through east: radians between 0 and 2 pi, shape (N,)."""
        return self._angles[0]

    @property
    def elevation(self) -> Array:
        """At `station`, above the plane that is tangent to the ellipsoid: radians, shape (N,)."""
        return self._angles[1]

    @kept
    def _delay(self) -> Array | float:
        return self._corrections.extra_path(self._geometry) if self._corrections else 0.0

    @kept
    def _deflection(self) -> Array | None:
        return self._corrections.deflection(self._geometry) if self._corrections else None

    @kept
    def _undeflected(self) -> Array:
        here, towards = self._geometry.view_from(self._station.name if self._station else None)
        if not (slowness := self._geometry.ray.slowness):
            return towards
        drift = here.velocity * slowness
        return unit_vector(towards + drift - dot(towards, drift)[:, None] * towards)

    @kept
    def _angles(self) -> tuple[Array, Array]:
        azimuth, elevation = self._true_angles
        if self._deflection is not None:
            azimuth, elevation = azimuth + self._deflection[:, 0], elevation + self._deflection[:, 1]
        return azimuth % (2 * np.pi), elevation

    @property
    def _true_angles(self) -> tuple[Array, Array]:
        """Without any deflection."""
        memo, key = self._geometry.memo, ("angles", self.station.name)  # the error sources ask for them too
        if key not in memo:
            memo[key] = self._measure_angles()
        return memo[key]

    def _measure_angles(self) -> tuple[Array, Array]:
        rotation = self.rotation
        if self.station.name != self.observer.participant:
            rotation = self._geometry.rotation_at(self._geometry.view_from(self.station.name)[0].offset)
        east, north, up = self.station.axes @ rotate_back(rotation, self._undeflected).T
        return np.arctan2(east, north), np.arctan2(up, np.sqrt(east * east + north * north))
