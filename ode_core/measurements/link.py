"""A batch with its participants, and the other paths that some measurement types need."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from ode_core.dynamics.trajectory import Trajectory
from ode_core.measurements.batch import Batch
from ode_core.measurements.earth_rotation import rotation_matrices
from ode_core.measurements.readings import Place, Readings
from ode_core.util.arrays import Array
from ode_core.util.errors import InputError


@dataclass(frozen=True, eq=False)
class Link:
    """A batch with its participants, before any error source acts."""

    batch: Batch
    readings: Readings
    places: Mapping[str, Place]
    trajectories: Mapping[str, Trajectory]
    detour: tuple[str, ...] = ()
    """A route in place of the batch's."""

    @property
    def tags(self) -> Array:
        return self.batch.time

    @cached_property
    def route(self) -> tuple[str, ...]:
        return self.detour or self.batch.route

    @property
    def ways(self) -> int:
        return 1 if self.route[0] == self.batch.target else 2

    @property
    def anchor(self) -> int:
        """The place in the route of the event that the tags mark."""
        route = self.route
        return {"receive": len(route) - 1, "bounce": route.index(self.batch.target), "transmit": 0}[
            self.batch.tag
        ]

    @property
    def untagged_station(self) -> str | None:
        """Of two stations, the one whose clock does not make the tags."""
        batch = self.batch
        by_transmitter = batch.tag == "transmit" and batch.second_station == self.route[0]
        return batch.observer if by_transmitter else batch.second_station

    @cached_property
    def second(self) -> Link:
        """From the target to the second station, for a differenced type."""
        batch = self.batch
        if not batch.second_station or batch.second_station in self.route:
            raise InputError(f'{batch.kind} has no second signal. Its type needs path = "differenced".')
        alone = batch.replace(observer=batch.second_station, second_station=None, tag="receive")
        return replace(self, batch=alone, readings=self.readings_at(batch.second_station, self.readings))

    @cached_property
    def pilot(self) -> Link:
        """From the transmitting station to the relay and down to the observer."""
        batch, carrier = self.batch, self.batch.carrier
        if not batch.via or not carrier:
            raise InputError(f"{batch.kind} has no pilot tone. That needs a relay and a carrier.")
        carrier = replace(carrier, turnaround=(math.prod(carrier._ratios(len(self.route) - 2)),))
        to_relay = batch.replace(target=batch.via, via=None, tag="receive", carrier=carrier)
        sender = batch.second_station or batch.observer
        return replace(self, batch=to_relay, detour=(sender, batch.via, batch.observer))

    def readings_at(self, participant: str, readings: Readings) -> Readings:
        """As an error source that acts at a participant is told of them."""
        if participant not in self.places:
            return readings
        second = participant == self.batch.second_station
        return readings._at_station(
            self.places[participant], self.batch.second_pass_index if second else None
        )

    def rotation(self, offset: Array) -> Array:
        """Earth-fixed to inertial at offsets from the tags, as tabulated."""
        at_tags = self.readings.rotation
        if not offset.any():
            return at_tags
        return rotation_matrices(self.readings.spin * offset[:, None]) @ at_tags
