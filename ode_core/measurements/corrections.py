"""The error sources that act on one batch, and the sums of what they do."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ode_core.measurements.applicability import SHAPES, locate_effects, owners
from ode_core.measurements.error_source import ErrorSource
from ode_core.measurements.geometry import Geometry, Placement
from ode_core.measurements.light_time import Event
from ode_core.measurements.link import Link
from ode_core.measurements.readings import Readings
from ode_core.measurements.sighting import difference_deflection
from ode_core.measurements.signal import Signal
from ode_core.models.bound_model import BoundModel
from ode_core.models.guard import ask
from ode_core.util.arrays import Array

BEFORE_TRACING = frozenset({"displacement", "antenna_displacement", "frame_rotation", "time_shift", "hold"})


@dataclass(frozen=True, eq=False)
class Correction:
    """One method of one source, acting at one participant, scaled by ``gain``."""

    use: BoundModel[ErrorSource]
    method: str
    participant: str
    model: ErrorSource
    gain: float = 1.0

    def with_model(self, model: ErrorSource, factor: float = 1.0) -> Correction:
        return replace(self, model=model, gain=self.gain * factor)

    @property
    def slows_clock(self) -> bool:
        """Whether it is a shift of tags that its participant's own clock causes."""
        return self.method == "time_shift" and self.model.owner in ("station", "observer")

    def before_tracing(self, link: Link, readings: Readings | None = None) -> Array:
        readings = link.readings_at(self.participant, link.readings if readings is None else readings)
        return self.gain * ask(self.model, self.method, readings, SHAPES[self.method])

    def on_signal(self, geometry: Geometry) -> Array:
        if self.participant not in geometry.link.route:
            geometry = geometry.second
        key = id(self.model), self.method, self.participant
        if key not in geometry.memo:
            answer = ask(
                self.model, self.method, _find_signal(geometry, self.participant), SHAPES[self.method]
            )
            if self.method == "value_shift":  # asked once; keeping one for each pass's bias would fill memory
                return self.gain * answer
            geometry.memo[key] = answer, self.model  # the model is kept so that its id is not reused
        return self.gain * geometry.memo[key][0]


def _find_signal(geometry: Geometry, participant: str) -> Signal:
    """As the error sources that act at a participant get it."""
    if participant not in geometry.memo:
        geometry.memo[participant] = Signal(geometry, None, geometry.link.places.get(participant))
    return geometry.memo[participant]


def list_corrections(use: BoundModel[ErrorSource], link: Link) -> Iterator[Correction]:
    """Where on a link each of a source's methods acts.

    Two tables may track one path with other settings, so the source is asked again whether it applies.
    """
    if use.owner in owners(use.model, link.batch, link.places):
        for method, participant, gain in locate_effects(use.model, use.owner, link.batch, link.places):
            yield Correction(use, method, participant, use.model, gain)


@dataclass(frozen=True, eq=False)
class Corrections:
    all: tuple[Correction, ...]
    clocks_read: set[str] = field(default_factory=set)
    """Whose clocks the measurement type has been seen to read."""

    @property
    def shifts_time(self) -> bool:
        return bool(self._with("time_shift"))

    def plus(self, *more: Correction) -> Corrections:
        return Corrections(self.all + more)

    def place(self, link: Link) -> Placement:
        shifts = (own for own in self._with("time_shift") if own.participant != link.untagged_station)
        offset = sum((correction.before_tracing(link) for correction in shifts), np.zeros(len(link.tags)))
        stations = {name: place.position for name, place in link.places.items()}
        holds: dict[str, Array] = {}
        antennas: dict[str, Array] = {}
        for totals, method in (
            (stations, "displacement"),
            (holds, "hold"),
            (antennas, "antenna_displacement"),
        ):
            for correction in self._with(method):
                totals[correction.participant] = totals.get(
                    correction.participant, 0.0
                ) + correction.before_tracing(link)
        turns = [correction.before_tracing(link) for correction in self._with("frame_rotation")]
        return Placement(offset, stations, holds, antennas, np.sum(turns, axis=0) if turns else None, {})

    def extra_path(self, geometry: Geometry) -> Array | float:
        return sum(self._along_route("extra_path", geometry), 0.0)

    def deflection(self, geometry: Geometry) -> Array | None:
        parts = self._along_route("deflection", geometry)
        return sum(parts[1:], parts[0]) if parts else None

    def deflection_slopes(self, geometry: Geometry) -> Array | None:
        observer, sources = geometry.link.batch.observer, self._with("deflection")
        if len(geometry.ray.legs) > 1 or any(each.participant != observer for each in sources):
            return None

        def deflect(signal: Signal) -> Array:
            parts = [each.gain * ask(each.model, "deflection", signal, (2,)) for each in sources]
            return sum(parts[1:], parts[0])

        return difference_deflection(deflect, _find_signal(geometry, observer))

    def value_shift(self, geometry: Geometry) -> Array | float:
        return sum((correction.on_signal(geometry) for correction in self._with("value_shift")), 0.0)

    def clock_offset(self, geometry: Geometry, event: Event) -> Array | float:
        """How far a participant's clock is ahead at an event."""
        self.clocks_read.add(event.participant)
        link, own = geometry.link, [each for each in self.all if each.participant == event.participant]
        ahead = sum((each.on_signal(geometry) for each in own if each.method == "clock_offset"), 0.0)
        if slowing := [each for each in own if each.slows_clock]:
            readings = link.readings._later(event.offset - geometry.offset)
            return ahead - sum(each.before_tracing(link, readings) for each in slowing)
        return ahead

    def _along_route(self, method: str, geometry: Geometry) -> list[Array]:
        route = geometry.link.route
        return [each.on_signal(geometry) for each in self._with(method) if each.participant in route]

    def _with(self, method: str) -> list[Correction]:
        return [correction for correction in self.all if correction.method == method]
