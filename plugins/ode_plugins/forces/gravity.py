"""The Earth's gravity field."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from pathlib import Path
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import ode_core as ode
from ode_plugins._file_cache import content_of
from ode_plugins._geopotential.coefficients import by_name, check_one_source, coefficient_names, extent
from ode_plugins._geopotential.field import GravityField, time_function, years
from ode_plugins._geopotential.harmonics import HIGHEST_DEGREE, Series, Terms, gradient_from_fixed
from ode_plugins._geopotential.models import ModelName, shipped
from ode_plugins.forces._excitation import excitation_acceleration
from ode_plugins.formats.icgem import Icgem

_YEAR = 365.25 * 86_400
_ROUGH_DEGREE = 30


class Gravity(ode.Force):
    """Spherical harmonics of degree 2 and up: IERS Conventions (2010), chapter 6.

    V = GM/r sum (R/r)^n P(n, m)(sin latitude) (C(n, m) cos m longitude + S(n, m) sin m longitude)

    Each fully normalised coefficient is a parameter, named like `C2_0` and `S2_2`, with the model's sigma
    if it has one. For a time-variable model, the parameter is the value at the study's epoch.
    """

    owner: ClassVar[str] = "earth"

    model: ModelName = Field("EGM2008", description="A shipped model: JGMs reach degree 70, and EGMs 120.")
    file: ode.FilePath | None = Field(None, description="An ICGEM file, in place of a shipped model.")
    degree: int | None = Field(
        None, ge=0, le=HIGHEST_DEGREE, description="The highest degree. By default the model's, up to 70."
    )
    order: int | None = Field(
        None, ge=0, description="The highest order; 0 keeps only the zonals. By default the degree."
    )
    mean_pole: Literal["secular", "measured"] | None = Field(
        None,
        description="Replace C(2, 1) and S(2, 1) by those of the secular pole. `measured` adds "
        "what the week of polar motion around each time implies. It suits a static model that has aged.",
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        check_one_source(self, "model", "file")
        return self

    def central_field(self) -> ode.CentralField:
        field = self._field
        return ode.CentralField(field.gm, field.radius, field.j2, field.tide_system)

    def parameters(self) -> Mapping[str, ode.Parameter]:
        return dict(_declared(self._nominal))

    def acceleration(self, at: ode.Nodes) -> ode.Array:
        total = at.from_fixed(self._summed(at, Series.acceleration, (3,))) * at.gm
        if self.mean_pole == "measured" and self._field.coefficients[2:, 1:].size:
            total += excitation_acceleration(at, self._field.radius)
        return total

    def rough_acceleration(self, at: ode.Nodes) -> ode.Array:
        return at.from_fixed(self._rough.acceleration(at.fixed_position)) * at.gm

    def harmonic_degree(self) -> int:
        return self._field.degree

    def gradient(self, at: ode.Nodes) -> ode.Array:
        return gradient_from_fixed(at, self._summed(at, Series.gradient, (3, 3)))

    def partials(self, at: ode.Nodes, names: Sequence[str]) -> ode.Array:
        places = coefficient_names(*self._field.coefficients.shape)
        return Terms(np.reshape([places[name] for name in names], (-1, 3))).partials(at, self._field.radius)

    def breaks(self) -> Sequence[float]:
        return ((self._boundaries - self._epoch_year) * _YEAR).tolist()

    def _summed(
        self, at: ode.Nodes, evaluate: Callable[[Series, ode.Array], ode.Array], shape: tuple[int, ...]
    ) -> ode.Array:
        if not len(self._field.variations):
            return evaluate(self._static, at.fixed_position)
        year, total = self._epoch_year + at.time / _YEAR, np.zeros((len(at), *shape), order="F")
        eras = np.searchsorted(self._boundaries, year, "right")
        for era in (present := set(eras.tolist())):
            rows = eras == era if len(present) > 1 else slice(None)
            if era not in self._eras:
                self._eras[era] = self._series(year[rows][0])
            for key, series in self._eras[era].items():
                total[rows] += (
                    evaluate(series, at.fixed_position[rows]).T * time_function(*key, year[rows])
                ).T
        return total

    def _series(self, year: float) -> dict[tuple[int, float], Series]:
        """One series for each function of time, with the changed parameters in the constant one."""
        parts = self._field.parts(year)
        constant = next(iter(parts.values()))
        for name, value in self.changed_values.items():
            n, m, part = coefficient_names(*constant.shape)[name]
            nominal = self._nominal.coefficients[n, m]
            constant[n, m] += 1j * (value - nominal.imag) if part else value - nominal.real
        return {key: Series(_trimmed(part), self._field.radius) for key, part in parts.items()}

    @cached_property
    def _field(self) -> GravityField:
        field = load_field(self.model, self.file)
        return _cut(field, *extent(self.degree, self.order, field.degree), bool(self.mean_pole))

    @cached_property
    def _nominal(self) -> GravityField:
        return self._field.at(self._epoch_year) if len(self._field.variations) else self._field

    @cached_property
    def _static(self) -> Series:
        return next(iter(self._series(0.0).values())) if self.changed_values else _unchanged(self._field)

    @cached_property
    def _rough(self) -> Series:
        return _lower_degrees(self._nominal)

    @cached_property
    def _eras(self) -> dict[int, dict[tuple[int, float], Series]]:
        return {}

    @cached_property
    def _boundaries(self) -> ode.Array:
        return self._field.boundaries()

    @cached_property
    def _epoch_year(self) -> float:
        return float(years(self.scope.world.epoch.mjd("tt")))


@lru_cache(maxsize=4)
def _cut(field: GravityField, degree: int, order: int, mean_pole: bool) -> GravityField:
    field = field.truncated(degree, order)
    return field.about_mean_pole() if mean_pole else field


@lru_cache(maxsize=4)
def _unchanged(field: GravityField) -> Series:
    return Series(_trimmed(field.coefficients), field.radius)


@lru_cache(maxsize=4)
def _lower_degrees(field: GravityField) -> Series:
    size = max(_ROUGH_DEGREE, field.degree // 3) + 1
    return Series(field.coefficients[:size, :size], field.radius)


@lru_cache(maxsize=4)
def _declared(field: GravityField) -> dict[str, ode.Parameter]:
    """Thousands of parameters take as long to make as a day takes to propagate."""
    values, sigmas = by_name(field.coefficients), by_name(field.sigmas)
    return {name: ode.Parameter(values[name], "", sigmas[name] or None, step=1e-8) for name in values}


def _trimmed(coefficients: ode.Array) -> ode.Array:
    """Without the highest degrees and orders, where they are all zero."""
    n, m = np.nonzero(coefficients)
    return coefficients[: n.max(initial=0) + 1, : m.max(initial=0) + 1]


def load_field(model: str, file: Path | None) -> GravityField:
    return content_of(file, Icgem) if file else shipped(model)
