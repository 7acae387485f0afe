"""The gravity field's error, taken as the difference between two models."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

import ode_core as ode
from ode_plugins._geopotential.coefficients import by_name, check_one_source, extent
from ode_plugins._geopotential.field import PERMANENT_TIDE, years
from ode_plugins._geopotential.harmonics import HIGHEST_DEGREE, Series, gradient_from_fixed
from ode_plugins._geopotential.models import ModelName
from ode_plugins.forces.gravity import load_field


class GravityDifference(ode.ErrorSource):
    """A whole field of gravity errors as one parameter (Martin and Vetter 1970, NASA CR-1511).

    a = scale x fraction x (the model's acceleration - the reference's)

    Both are first brought to the reference's GM, radius and tide system, and a time-variable one to the
    epoch. Consider `scale` with a sigma of "100 %" for the whole difference. Any coefficient of the
    `gravity` force that is solved drops out of it.
    """

    owner: ClassVar[str] = "earth"

    scale: float = ode.parameter(0.0, "", "How much of the difference acts.", step=0.1)
    model: ModelName = Field("JGM-3", description="A shipped model.")
    file: ode.FilePath | None = Field(None, description="An ICGEM file, in place of `model`.")
    reference_model: ModelName = Field("EGM2008", description="The shipped model to subtract.")
    reference_file: ode.FilePath | None = Field(None, description="An ICGEM file to subtract instead.")
    fraction: float = ode.quantity(1.0, "", "The part of the difference that counts as the error.")
    degree: int | None = Field(
        None, ge=2, le=HIGHEST_DEGREE, description="The highest degree. By default what both have, up to 70."
    )
    order: int | None = Field(None, ge=0, description="The highest order. By default the degree.")
    min_degree: int = Field(2, ge=2, description="The lowest degree.")

    @model_validator(mode="after")
    def _two_sources(self) -> Self:
        check_one_source(self, "model", "file")
        check_one_source(self, "reference_model", "reference_file")
        if (self.file or self.model) == (self.reference_file or self.reference_model):
            raise ode.InputError("the model and the reference are the same. Choose two that differ.")
        return self

    def parameters(self) -> Mapping[str, ode.Parameter]:
        changes = by_name(self._difference[0]).items()
        overlaps = {f"earth.gravity.{name}": change for name, change in changes if change}
        return {"scale": ode.Parameter(self.scale, whole=1.0, step=0.1, overlaps=overlaps)}

    def acceleration(self, at: ode.Nodes) -> ode.Array:
        return self.scale * self.partials(at, ["scale"])[:, :, 0] if self.scale else np.zeros((len(at), 3))

    def gradient(self, at: ode.Nodes) -> ode.Array:
        if not self.scale:
            return np.zeros((len(at), 3, 3))
        return gradient_from_fixed(at, self.scale * self._series.gradient(at.fixed_position))

    def partials(self, at: ode.Nodes, names: Sequence[str]) -> ode.Array:
        return at.from_fixed(self._series.acceleration(at.fixed_position))[:, :, None] * at.gm

    @cached_property
    def _series(self) -> Series:
        return Series(*self._difference)

    @cached_property
    def _difference(self) -> tuple[ode.Array, float]:
        """The coefficients, and the radius that they refer to."""
        fields = load_field(self.model, self.file), load_field(self.reference_model, self.reference_file)
        degree, order = extent(self.degree, self.order, min(field.degree for field in fields))
        if self.min_degree > degree:
            raise ode.InputError(f"{self.label}: min_degree is above the highest degree, {degree}. Lower it.")
        year = float(years(self.scope.world.epoch.mjd("tt")))
        model, reference = (field.truncated(degree, order).at(year) for field in fields)
        rescaling = model.gm / reference.gm * (model.radius / reference.radius) ** np.arange(degree + 1)
        difference = model.coefficients * rescaling[:, None] - reference.coefficients
        difference[2, 0] -= PERMANENT_TIDE[model.tide_system] - PERMANENT_TIDE[reference.tide_system]
        difference[: self.min_degree] = 0
        return self.fraction * difference, reference.radius
