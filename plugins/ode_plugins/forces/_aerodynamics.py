"""The base class of forces that the air exerts."""

from collections.abc import Sequence
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import ode_core as ode
from ode_plugins.forces._atmosphere import CEILING, FADING, evaluate_msis, recorded_indices

_DAYS_BEYOND_SPAN = 100  # how far from the tracking the jumps of the density are declared
_ISOTHERMAL = 380e3  # m: above this the gases' weights give the density's slope to about 1 %
_HEIGHT_STEP = 500.0  # m: far above the noise of MSIS's single precision, and far below its scale height
_ROUGH_STRIDE = 8  # nodes


class AerodynamicForce(ode.Force):
    """A force with the keys that choose an atmosphere. It declares the density's jumps and rounding noise."""

    precision: ClassVar[float] = 3e-5  # MSIS works in single precision

    model: Literal["nrlmsis2.1", "nrlmsise00"] = Field("nrlmsis2.1", description="The atmosphere.")
    f107: float = Field(
        150.0, ge=50, le=400, description="A constant 10.7 cm solar flux, in solar flux units."
    )
    ap: float = Field(15.0, ge=0, le=400, description="A constant geomagnetic index.")
    space_weather: ode.FilePath | None = Field(
        None, description="A CelesTrak file of daily flux and three-hourly ap, in place of `f107` and `ap`."
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        fields = type(self).model_fields
        if self.space_weather and (self.f107, self.ap) != (fields["f107"].default, fields["ap"].default):
            raise ode.InputError("space_weather replaces f107 and ap. Remove it, or them.")
        return self

    def breaks(self) -> Sequence[float]:
        """MSIS steps to the next day of the year at each midnight, and a file's ap every three hours."""
        epoch, (first, last) = self.scope.world.epoch, self.scope.span
        start, end = np.floor((epoch + np.array([first, last])).mjd())
        days = np.arange(start - _DAYS_BEYOND_SPAN, end + _DAYS_BEYOND_SPAN)
        day, second = np.meshgrid(days, np.arange(0, 86_400, 10_800 if self.space_weather else 86_400))
        return sorted(
            [*super().breaks(), *(ode.Epoch.from_mjd(day.ravel(), second.ravel()) - epoch).tolist()]
        )


def air_density(force: AerodynamicForce, at: ode.Nodes, lift: float = 0.0) -> ode.Array:
    """Return the density of the atmosphere that a ``force`` uses: kg/m3, shape (N,).

    It is that at the N states in ``at``, or ``lift`` metres above them.
    """
    if lift:
        return _look_up(force, at, np.arange(len(at)), lift)[:, 0]
    return _recall(force, at)[0]


def rough_density(force: AerodynamicForce, at: ode.Nodes) -> ode.Array:
    """Interpolated between every few nodes of an orbit."""
    order = np.argsort(at.time)
    rows = np.append(order[:-1:_ROUGH_STRIDE], order[-1])
    return np.exp(np.interp(at.time, at.time[rows], np.log(_look_up(force, at, rows)[:, 0] + 1e-300)))


def density_with_gradient(force: AerodynamicForce, at: ode.Nodes) -> tuple[ode.Array, ode.Array]:
    """The density, and the vertical part of its gradient on inertial axes, shape (N, 3)."""
    density, found = _recall(force, at)
    slope, height = density * found[:, 1], found[:, 2]
    if len(rows := np.flatnonzero((height < _ISOTHERMAL) | (height > FADING))):
        below, above = (_look_up(force, at, rows, lift)[:, 0] for lift in (-_HEIGHT_STEP, _HEIGHT_STEP))
        slope[rows] = (above - below) / (2 * _HEIGHT_STEP)
    return density, found[:, 3:] * slope[:, None]


def _recall(force: AerodynamicForce, at: ode.Nodes) -> tuple[ode.Array, ode.Array]:
    """The density, and the rows of `_look_up` close by from which it is corrected."""
    key = "air", force.model, force.f107, force.ap, force.space_weather
    found, moved = at.nearby(key, lambda rows: _look_up(force, at, rows))
    return found[:, 0] * np.exp(found[:, 1] * ode.dot(found[:, 3:], moved)), found


def _look_up(force: AerodynamicForce, at: ode.Nodes, rows: ode.Array, lift: float = 0.0) -> ode.Array:
    """For some nodes: the density, the slope of its logarithm, the height and the inertial vertical."""
    place, found = np.array(at.earth.geodetic(at.fixed_position[rows])), np.zeros((6, len(rows))).T
    place[2] += lift
    found[:, 2] = place[2]
    if len(inside := np.flatnonzero(place[2] < CEILING)):
        rows, place = rows[inside], place[:, inside]
        day, second = (at.world.epoch + at.time[rows]).day_and_second()
        if force.space_weather:
            indices = recorded_indices(force.space_weather, day, second)
        else:
            indices = np.broadcast_to([force.f107] * 2 + [force.ap] * 7, (len(day), 9))
        air = evaluate_msis(force.model, day, second, place, indices, bool(force.space_weather))
        # The normal of an ellipsoid through the node, which is near enough to the geodetic vertical.
        position, pole = at.position.T.take(rows, 1).T, at.rotation[:, :, 2].T.take(rows, 1).T
        up = position + pole * (2 * at.earth.flattening * ode.dot(position, pole))[:, None]
        found[inside, 0], found[inside, 1], found[inside, 3:] = *air, ode.unit_vector(up)
    return found


def velocity_through_air(at: ode.Nodes) -> ode.Array:
    """Return the velocity through air that turns with the Earth, on inertial axes: m/s, shape (N, 3).

    ``at`` holds the satellite's states at N times.
    """
    return at.velocity - ode.cross(at.spin, at.position)
