"""The computed values of a batch, and their partials for any parameters."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ode_core.dynamics.attitude import Attitude
from ode_core.measurements.corrections import BEFORE_TRACING, Correction, Corrections
from ode_core.measurements.error_source import ErrorSource
from ode_core.measurements.geometry import Placement
from ode_core.measurements.link import Link
from ode_core.measurements.sensitivity import Sensitivity
from ode_core.measurements.signal import Signal
from ode_core.models.bound_model import BoundModel
from ode_core.models.guard import ask
from ode_core.util.arrays import Array, dot, read_only, selection

_ATTITUDE_STEP = 2.0**-9  # radians: a lever arm of a metre moves by far more than a range's rounding
_MOST_KEPT = 2**14  # partials
# A parameter's effect is scaled up to this size before differencing, to lift it above rounding.
_MAGNIFIED = {
    "extra_path": 1024.0,
    "deflection": 2.0**-17,
    "hold": 2.0**-12,
    "clock_offset": 2.0**-12,
    "time_shift": 2.0**-12,
}


class Prediction:
    """The chain from parameters to values: through the orbits, the stations, the clock and the signal."""

    def __init__(
        self, link: Link, measurement: BoundModel[Any], corrections: Corrections, placement: Placement
    ) -> None:
        self._link, self._measurement, self._corrections = link, measurement, corrections
        self._placement, self._geometry = placement, placement.join(link)
        self._last_partials: tuple[list[str], Array, Array] | None = None
        self.signal = Signal(self._geometry, corrections)
        self._sensitivity = Sensitivity(measurement.model, self.signal, self._geometry, corrections)

    @cached_property
    def values(self) -> Array:
        return ask(self._measurement.model, "value", self.signal, ()) + self._corrections.value_shift(
            self._geometry
        )

    def partials(self, names: Sequence[str]) -> tuple[Array, Array]:
        """The indices of those ``names`` that bear on this batch, and the partials (N, that many)."""
        if self._last_partials and self._last_partials[0] == list(names):  # as at the start of repeated fits
            return self._last_partials[1:]
        parts = [*self._through_orbits(names), *self._through_models(names)]
        index = {name: position for position, name in enumerate(names)}
        columns = np.array(sorted({index[name] for own, _ in parts for name in own}), int)
        matrix = np.zeros((len(self._link.tags), len(columns)), order="F")
        for own, block in parts:
            matrix[:, selection(np.searchsorted(columns, [index[name] for name in own]))] += block
        if matrix.size <= _MOST_KEPT:
            self._last_partials = list(names), read_only(columns), read_only(matrix)
        return columns, matrix

    def by_state(self, satellite: str) -> Array:
        """d(value)/d(state as the signal leaves a satellite), a change of which drifts in a straight line."""
        when = self._link.tags + self._geometry.departure(satellite).offset
        total = np.zeros((len(when), 6))
        for term in self._sensitivity.terms(satellite):
            total += term.partials
            total[:, 3:] += term.partials[:, :3] * (term.time - when)[:, None]
        return total

    def _through_orbits(self, names: Sequence[str]) -> Iterator[tuple[list[str], Array]]:
        for satellite, trajectory in self._link.trajectories.items():
            if own := trajectory.among(names):
                for term in self._sensitivity.terms(satellite):
                    yield own, trajectory._chained(term.partials[:, None], term.time, own)[:, 0]

    def _through_models(self, names: Sequence[str]) -> Iterator[tuple[list[str], Array]]:
        for short in self._measurement.among(names):
            *_, slope = self._measurement.resolve(
                short, lambda model: ask(model, "value", self.signal, ()), self._link.batch.difference
            )
            yield [self._measurement.prefix + short], slope[:, None]
        for correction in self._corrections.all:
            for short in correction.use.among(names):
                if (column := self._through_correction(correction, short)) is not None:
                    yield [correction.use.prefix + short], column[:, None]

        for satellite, trajectory in self._link.trajectories.items():
            if use := trajectory._bound_attitude:
                for short in use.among(names):
                    if (column := self._through_attitude(satellite, use, short)).any():
                        yield [use.prefix + short], column[:, None]

    def _through_attitude(self, satellite: str, use: BoundModel[Attitude], short: str) -> Array:
        """What a parameter does by turning antennas, or for any plugin that reads the body axes."""
        link = self._link

        def predict(attitude: Attitude) -> Array:
            turned = link.trajectories[satellite]._with_attitude(replace(use, model=attitude))
            varied = replace(link, trajectories={**link.trajectories, satellite: turned})
            return Prediction(varied, self._measurement, self._corrections, self._placement).values

        if use.declared[short].unit != "rad":
            return use.resolve(short, predict, link.batch.difference)[3]
        above, below, width = use.straddle(short, _ATTITUDE_STEP)
        return link.batch.difference(predict(above), predict(below)) / width

    def _through_correction(self, correction: Correction, short: str) -> Array | None:
        """``None`` where the parameter does nothing here, as another pass's bias does not."""

        def size(model: ErrorSource) -> Array:
            varied, early = correction.with_model(model), correction.method in BEFORE_TRACING
            return varied.before_tracing(self._link) if early else varied.on_signal(self._geometry)

        above, below, width, slope = correction.use.resolve(short, size)
        if not slope.any():
            return None
        if correction.method == "value_shift":
            return slope
        if correction.method in ("displacement", "antenna_displacement"):
            return dot(self._sensitivity.by_place(correction.participant), slope)
        if correction.method == "frame_rotation":
            return dot(self._sensitivity.by_turn, slope)
        column = np.zeros(len(slope))
        if correction.method == "time_shift":
            rate = self._sensitivity.by_tag  # which also shows whether the type reads clocks
            if correction.participant != self._link.untagged_station:
                column = rate * slope
            if not correction.slows_clock or correction.participant not in self._corrections.clocks_read:
                return column
        gain = _MAGNIFIED[correction.method] / (np.abs(slope).max() * width)
        values = []
        for sign in (gain, -gain):
            corrections = self._corrections.plus(
                correction.with_model(above, sign), correction.with_model(below, -sign)
            )
            held = correction.method == "hold"
            geometry = corrections.place(self._link).join(self._link) if held else self._geometry
            values.append(ask(self._measurement.model, "value", Signal(geometry, corrections), ()))
        return column + self._link.batch.difference(*values) / (2 * gain * width)
