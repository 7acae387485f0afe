"""The pull of the Sun, the Moon and the planets."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, ClassVar, Literal, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

import ode_core as ode

# m3/s2, with each planet's moons: DE440 and DE441, as listed in JPL's table of masses for Horizons.
GM = {
    "sun": 1.32712440041279419e20,
    "moon": 4.902800118e12,
    "mercury": 2.2031868551e13,
    "venus": 3.24858592e14,
    "mars": 4.2828375816e13,
    "jupiter": 1.267127641e17,
    "saturn": 3.79405848418e16,
    "uranus": 5.7945564e15,
    "neptune": 6.83652710058e15,
}

Body: TypeAlias = Annotated[
    Literal["sun", "moon", "mercury", "venus", "mars", "jupiter", "saturn", "uranus", "neptune"],
    BeforeValidator(lambda name: name.lower() if isinstance(name, str) else name),
]


class ThirdBody(ode.Force):
    """Each body's pull on the satellite, less its pull on the Earth.

    a = GM ((s - r) / |s - r|^3 - s / |s|^3), with the body at s and the satellite at r

    Each body's GM is a parameter, named like `moon_gm`; the nominal values are those of DE440.
    """

    owner: ClassVar[str] = "earth"

    bodies: tuple[Body, ...] = Field(("sun", "moon"), description="The Sun, the Moon and any planets.")

    @field_validator("bodies")
    @classmethod
    def _each_once(cls, bodies: tuple[str, ...]) -> tuple[str, ...]:
        if not bodies or len(set(bodies)) < len(bodies):
            raise ode.InputError("list at least one body, and each only once.")
        return bodies

    def parameters(self) -> Mapping[str, ode.Parameter]:
        return {f"{body}_gm": ode.Parameter(GM[body], "m3/s2") for body in self.bodies}

    def acceleration(self, at: ode.Nodes) -> ode.Array:
        return np.einsum("bn,bin->in", *self._pulls(at, self.bodies, self._masses)).T

    def gradient(self, at: ode.Nodes) -> ode.Array:
        lines = _locate(at, self.bodies)[0] - at.position.T
        squares = np.einsum("bin,bin->bn", lines, lines)
        strengths = self._masses / (squares * np.sqrt(squares))
        total = np.einsum("bin,bjn->ijn", lines * (3 * strengths / squares)[:, None], lines)
        np.einsum("iin->in", total)[:] -= strengths.sum(axis=0)
        return total.T

    def partials(self, at: ode.Nodes, names: Sequence[str]) -> ode.Array:
        strengths, vectors = self._pulls(at, tuple(name.removesuffix("_gm") for name in names), 1.0)
        return (strengths[:, None] * vectors).T

    @cached_property
    def _masses(self) -> ode.Array:
        return np.array([[self.value_of(f"{body}_gm", GM[body])] for body in self.bodies])

    def _pulls(
        self, at: ode.Nodes, bodies: tuple[str, ...], gm: ode.Array | float
    ) -> tuple[ode.Array, ode.Array]:
        """As factors (bodies, N) on vectors (bodies, 3, N): Battin's form, which loses no digits."""
        (places, squares), position = _locate(at, bodies), at.position.T
        q = (at.distance**2 - 2 * np.einsum("bin,in->bn", places, position)) / squares
        square, cubed = (1 + q) * squares, (1 + q) * np.sqrt(1 + q)
        excess = q * (3 + q * (3 + q)) / (1 + cubed)
        return -gm / (square * np.sqrt(square)), position + excess[:, None] * places


def _locate(at: ode.Moments, bodies: tuple[str, ...]) -> tuple[ode.Array, ode.Array]:
    """The bodies' positions (bodies, 3, N), and the squares of their distances."""

    def stack() -> tuple[ode.Array, ode.Array]:
        places = np.array([at.body(body).T for body in bodies])
        return places, np.einsum("bin,bin->bn", places, places)

    return at.cached(("third bodies", bodies), stack)
