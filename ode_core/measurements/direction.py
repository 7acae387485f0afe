"""The partials of the direction from which a signal comes."""

import numpy as np

from ode_core.measurements.geometry import Geometry
from ode_core.measurements.gradient import Gradient, Term
from ode_core.util.arrays import Array, dot, norm

Angles = tuple[Array, Array]
"""Azimuth and elevation."""


def build_direction_gradient(
    geometry: Geometry, by_direction: Array, by_range: Array | float, aberrated: bool
) -> Gradient:
    """From a value's partials for the undeflected direction, and for the length of the last leg."""
    ray, tags = geometry.ray, geometry.link.tags
    leg, by_velocity = ray.legs[-1], np.zeros_like(by_direction)
    towards = -leg.direction
    if aberrated and ray.slowness:
        drift = leg.end.velocity * ray.slowness
        seen = towards + _across(drift, towards)
        size = norm(seen)[:, None]
        by_seen = _across(by_direction, seen / size) / size
        by_direction = by_seen * (1 - dot(towards, drift))[:, None] - drift * dot(towards, by_seen)[:, None]
        by_velocity = _across(by_seen, towards) * ray.slowness
    by_line = _across(by_direction, towards) / leg.length[:, None] + (towards.T * by_range).T
    if ray.slowness and ray.anchor == len(ray.legs):
        # Light from further away left earlier, when the target was further back.
        lag = dot(by_line, leg.start.velocity) / (1 / ray.slowness + dot(towards, leg.start.velocity))
        by_line = by_line - lag[:, None] * towards
    ends = (leg.start, [by_line, np.zeros_like(by_line)]), (leg.end, [-by_line, by_velocity])
    return Gradient(
        tuple(Term(event.participant, tags + event.offset, np.hstack(own)) for event, own in ends)
    )


def undo_deflection(partials: Array, apparent: Angles, true: Angles, slopes: Array) -> tuple[Array, Array]:
    """From partials (3, N) for the apparent direction's east, north and up, those for the true one's.

    Also those for the range. ``slopes`` is d(deflection)/d(azimuth, elevation, range), shape (3, N, 2).
    """
    east, north, up = partials
    (sin_a, sin_e), (cos_a, cos_e) = np.sin(apparent), np.cos(apparent)
    by_angles = np.array(
        [(east * cos_a - north * sin_a) * cos_e, up * cos_e - (east * sin_a + north * cos_a) * sin_e]
    )
    by_azimuth, by_elevation, by_range = np.einsum("kni,in->kn", slopes, by_angles)
    (sin_a, sin_e), (cos_a, cos_e) = np.sin(true), np.cos(true)
    sideways, upwards = (by_angles[0] + by_azimuth) / cos_e, by_angles[1] + by_elevation
    level = -upwards * sin_e
    local = [sideways * cos_a + level * sin_a, level * cos_a - sideways * sin_a, upwards * cos_e]
    return np.array(local), by_range


def _across(vectors: Array, unit: Array) -> Array:
    return vectors - dot(vectors, unit)[:, None] * unit
