"""What the solid and ocean tides share."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np
from pydantic import Field, NonNegativeFloat

import ode_core as ode
from ode_plugins._geopotential.harmonics import Terms, gradient_from_fixed

ARCSECOND = np.pi / 648_000
_CONVENTIONAL_FIELD = ode.CentralField(3.986004415e14, 6_378_136.3, 0.0)

Changes = tuple[Terms, Callable[[slice | ode.Array], ode.Array]]
"""Some harmonics, and a function that gives their C and S at some of the nodes."""


class Tides(ode.Force):
    """Changes of the gravity field's coefficients with time."""

    owner: ClassVar[str] = "earth"

    scale: NonNegativeFloat = ode.parameter(1.0, "", "Multiplies the whole effect.")
    pole_tide: bool = Field(True, description="Include the response to the wobble of the Earth's axis.")

    def acceleration(self, at: ode.Nodes) -> ode.Array:
        return self.scale * self._unscaled(at)

    def gradient(self, at: ode.Nodes) -> ode.Array:
        terms, values = self._changes(at)
        fixed = terms.gradient(at.fixed_position, self._field.radius, values)
        return gradient_from_fixed(at, self.scale * fixed)

    def partials(self, at: ode.Nodes, names: Sequence[str]) -> ode.Array:
        return self._unscaled(at)[:, :, None]

    def _unscaled(self, at: ode.Nodes) -> ode.Array:
        def compute(rows: ode.Array) -> ode.Array:
            terms, values = self._changes(at)
            position = at.fixed_position.T.take(rows, 1).T
            return terms.acceleration(position, self._field.radius, lambda block: values(rows[block]))

        # They need no correction for a move: a metre changes them by less than is allowed to remain of one.
        return at.from_fixed(at.nearby((type(self), self.label), compute)[0]) * at.gm

    def _changes(self, at: ode.Nodes) -> Changes:
        raise NotImplementedError

    @property
    def _field(self) -> ode.CentralField:
        return self.scope.central_field or _CONVENTIONAL_FIELD
