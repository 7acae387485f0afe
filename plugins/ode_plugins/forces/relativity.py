"""General relativity's corrections to an Earth orbit."""

from functools import cached_property
from typing import ClassVar

import numpy as np
from pydantic import Field

import ode_core as ode
from ode_plugins.forces.third_body import GM

_ANGULAR_MOMENTUM = 9.8e8  # m2/s: the Earth's, for each unit of its mass


class Relativity(ode.Force):
    """The post-Newtonian terms of the IERS Conventions (2010), eq. 10.12, with beta = gamma = 1.

    Schwarzschild: GM / (c^2 r^3) ((4 GM / r - v^2) r + 4 (r . v) v)

    Lense-Thirring: 2 GM / (c^2 r^3) (3 (r . J) r / r^2 - J) x v, with J the Earth's spin for unit mass

    de Sitter: 3 GM_sun / (c^2 R^3) (R x dR/dt) x v, with the Earth at R from the Sun
    """

    owner: ClassVar[str] = "earth"

    lense_thirring: bool = Field(True, description="Include frame dragging by the Earth's spin.")
    de_sitter: bool = Field(True, description="Include geodetic precession from the motion round the Sun.")

    def acceleration(self, at: ode.Nodes) -> ode.Array:
        r, v, distance = at.position, at.velocity, at.distance[:, None]
        strength = at.gm / distance**3
        energy = 4 * at.gm / distance - ode.dot(v, v)[:, None]
        schwarzschild = strength * (energy * r + 4 * ode.dot(r, v)[:, None] * v)
        return (schwarzschild + ode.cross(self._turning(at), v)) / ode.SPEED_OF_LIGHT**2

    def gradient(self, at: ode.Nodes) -> ode.Array:
        # The nodes are on the last axis, where NumPy's loops are long.
        u, v, distance, identity = at.radial.T, at.velocity.T, at.distance, np.eye(3)[:, :, None]
        strength, potential = at.gm / distance**3, 4 * at.gm / distance
        energy, climb = potential - (v * v).sum(axis=0), (u * v).sum(axis=0)
        outward = (3 * energy + potential) * u + 12 * climb * v
        by_position = energy * identity + 4 * v[:, None] * v - outward[:, None] * u
        by_velocity = distance * (4 * (climb * identity + v[:, None] * u) - 2 * u[:, None] * v)
        if self.lense_thirring:
            spin = _ANGULAR_MOMENTUM * at.rotation[:, :, 2]
            north, sideways = ode.dot(at.radial, spin), ode.cross(at.radial, at.velocity).T
            dragged = ode.cross(spin, at.velocity).T[:, None] * u + sideways[:, None] * (
                spin.T - 5 * north * u
            )
            by_position += 6 / distance * (dragged - north * _as_product(v))
        blocks = [strength * by_position, strength * by_velocity + _as_product(self._turning(at).T)]
        return np.hstack(blocks).transpose(2, 0, 1) / ode.SPEED_OF_LIGHT**2

    def _turning(self, at: ode.Nodes) -> ode.Array:
        """What the velocity is crossed with."""
        turning = np.zeros_like(at.position)
        if self.lense_thirring:
            spin, strength = _ANGULAR_MOMENTUM * at.rotation[:, :, 2], at.gm / at.distance[:, None] ** 3
            turning += 2 * strength * (3 * ode.dot(at.radial, spin)[:, None] * at.radial - spin)
        if self.de_sitter:
            turning += (3 * GM["sun"] / ode.norm(at.sun) ** 3 * self._orbital_momentum[:, None]).T
        return turning

    @cached_property
    def _orbital_momentum(self) -> ode.Array:
        """R x dR/dt, which is constant to 0.1 %."""
        step = 600.0
        return np.cross(*ode.Moments(self.scope.world, np.array([0.0, step])).sun) / step


def _as_product(vectors: ode.Array) -> ode.Array:
    """The matrices (3, 3, N) that cross vectors (3, N) with another."""
    (x, y, z), zero = vectors, np.zeros(vectors.shape[1])
    return np.array([[zero, -z, y], [z, zero, -x], [-y, x, zero]])
