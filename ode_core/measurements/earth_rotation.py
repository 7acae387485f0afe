"""Vectors fixed in the Earth, over the short times that a signal takes."""

import erfa
import numpy as np

from ode_core.util.arrays import Array, by_component, cross, norm


def rotation_matrices(vectors: Array) -> Array:
    """The matrices (N, 3, 3) that turn a vector about rotation vectors (N, 3), anticlockwise."""
    return erfa.rv2m(-vectors)  # ERFA turns the axes instead


class EarthRotation:
    """Inertial vectors (N, 3) that turn with the Earth's ``spin``."""

    def __init__(self, vectors: Array, spin: Array) -> None:
        self._vectors = by_component(vectors)
        self._velocity = cross(spin, self._vectors)
        self._acceleration = cross(spin, self._velocity)
        self._rate = norm(spin)[:, None] + 1e-100

    def __call__(self, seconds: Array) -> tuple[Array, Array]:
        """The vectors and their rates so much later."""
        if not seconds.any():
            return self._vectors, self._velocity
        half = self._rate * seconds[:, None] / 2
        lift = np.sin(half) / self._rate
        sine, versine = 2 * lift * np.cos(half), 2 * lift * lift  # over the rate, and over its square
        moved = self._vectors + (self._velocity * sine + self._acceleration * versine)
        return moved, self._velocity * (1 - versine * self._rate**2) + self._acceleration * sine
