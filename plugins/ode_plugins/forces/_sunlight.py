"""The pressure of sunlight, and the shadows of the Earth and the Moon."""

import numpy as np

import ode_core as ode

_SUN_RADIUS, _MOON_RADIUS = 6.957e8, 1_737_400.0  # m: IAU 2015 Resolution B3, and the Moon's mean
_PENUMBRA_SLOPE = 0.005  # a little over the largest angular radius of the Sun
# The nominal solar irradiance at one astronomical unit (IAU 2015 Resolution B3), as a pressure.
PRESSURE_AT_1_AU, ASTRONOMICAL_UNIT = 1361.0 / ode.SPEED_OF_LIGHT, 149_597_870_700.0

Discs = tuple[ode.Array, ode.Array, ode.Array]
"""Seen from the satellite: the sines of the radii of the Sun and a body, and the cosine of their distance."""


def sunlight_pressure(distance: ode.Array) -> ode.Array:
    """Return the pressure in N/m2 on a black surface that faces the Sun, at each ``distance`` in metres."""
    return PRESSURE_AT_1_AU * (ASTRONOMICAL_UNIT / distance) ** 2


def lit_fraction(at: ode.Nodes, moon: bool = True) -> ode.Array:
    """Return the fraction of the Sun's disc that is in view from the N states in ``at``, shape (N,).

    The flattened Earth may cover it, and so may the Moon unless ``moon`` is false. Where both cover some of
    it, the two fractions are multiplied. A force that uses this should return `shadow_switches` from its
    ``switches``.
    """
    lit = _uncovered(*_earth_discs(at))
    return lit * _uncovered(*_moon_discs(at)) if moon and _may_meet_moons_shadow(at) else lit


def shadow_switches(at: ode.Nodes, moon: bool = True) -> ode.Array:
    """Return functions that cross zero at the edges of each penumbra, at the N states in ``at``.

    The shape is (N, 4); or (N, 2) if ``moon`` is false, which leaves out the Moon's shadow.
    """
    switches = np.ones((4 if moon else 2, len(at)))
    switches[:2] = _edges(*_earth_discs(at))
    if moon and _may_meet_moons_shadow(at):
        switches[2:] = _edges(*_moon_discs(at))
    return switches.T


def _edges(sun: ode.Array, body: ode.Array, apart: ode.Array) -> tuple[ode.Array, ode.Array]:
    """The cosines of the sum and the difference of the radii, less that of the angle between the centres."""
    # Cosines, because the angle itself has a corner at the shadow's centre.
    middle, half = np.sqrt((1 - sun * sun) * (1 - body * body)) - apart, sun * body
    return middle - half, middle + half


def _earth_discs(at: ode.Nodes) -> Discs:
    """Space is first stretched along the Earth's axis, so that the Earth becomes a sphere."""
    gain, pole = (1 - at.earth.flattening) ** -2 - 1, at.rotation[:, :, 2]

    def stretch_sun() -> tuple[ode.Array, ode.Array]:
        north = ode.dot(at.sun, pole)
        return north, ode.dot(at.sun, at.sun) + gain * north**2

    (sun_north, sun_square), north = at.cached("stretched sun", stretch_sun), ode.dot(at.position, pole)
    square = at.distance**2 + gain * north**2
    product = ode.dot(at.position, at.sun) + gain * north * sun_north
    return _discs(sun_square - 2 * product + square, square, square - product, at.earth.radius)


def _moon_discs(at: ode.Nodes) -> Discs:
    sun, moon = at.sun - at.position, at.moon - at.position
    return _discs(ode.dot(sun, sun), ode.dot(moon, moon), ode.dot(sun, moon), _MOON_RADIUS)


def _discs(sun_square: ode.Array, body_square: ode.Array, product: ode.Array, radius: float) -> Discs:
    """From the scalar products of the lines to the Sun and to the body."""
    near, far = np.sqrt(body_square), np.sqrt(sun_square)
    return _SUN_RADIUS / far, np.minimum(radius / near, 1), product / (near * far)


def _may_meet_moons_shadow(at: ode.Nodes) -> bool:
    """Whether the shadow's axis passes near enough to the Earth. On most days it does not."""

    def nearest_approach() -> float:
        sun, moon = at.sun, at.moon
        off_axis = ode.norm(ode.cross(moon, ode.unit_vector(sun - moon))) - _PENUMBRA_SLOPE * ode.norm(moon)
        return float(off_axis.min(initial=np.inf)) - 2 * _MOON_RADIUS

    return at.cached("Moon's shadow", nearest_approach) < (1 + _PENUMBRA_SLOPE) * at.distance.max(initial=0.0)


def _uncovered(sun: ode.Array, body: ode.Array, apart: ode.Array) -> ode.Array:
    outer, inner = _edges(sun, body, apart)
    lit = (outer >= 0).astype(float)
    if len(ring := np.flatnonzero((inner <= 0) & (body < sun))):
        lit[ring] = 1 - (np.arcsin(body[ring]) / np.arcsin(sun[ring])) ** 2
    if len(partly := np.flatnonzero((outer < 0) & (inner > 0))):
        a, b, c = (
            np.arcsin(sun[partly]),
            np.arcsin(body[partly]),
            np.arccos(apart[partly].clip(-1, 1 - 1e-16)),
        )
        x = ((c - b) * (c + b) + a**2) / (2 * c)  # from the Sun's centre to the discs' common chord
        y = np.sqrt(np.maximum(a**2 - x**2, 0))
        lit[partly] = 1 - (a**2 * np.arctan2(y, x) + b**2 * np.arctan2(y, c - x) - c * y) / (np.pi * a**2)
    return lit
