"""The pull of the ocean tides."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np
from pydantic import Field

import ode_core as ode
from ode_plugins._file_cache import content_of
from ode_plugins._geopotential.harmonics import Terms
from ode_plugins.forces._tide_waves import admittance, multipliers
from ode_plugins.forces._tides import ARCSECOND, Changes, Tides
from ode_plugins.formats.fes import Fes, OceanTideModel

_USUAL_DEGREE, _ROUGH_DEGREE = 30, 4
_FAINTEST = 1e-5  # a degree that height weakens to less than this is left out
# Eq. 6.24: C(2, 1) and S(2, 1) for an arcsecond of m1 and of m2.
_POLE_TIDE = np.array([[-2.1778e-10], [-1.7232e-10]]) * [[1, -0.01724], [-0.03365, 1]]


class OceanTides(Tides):
    """Ocean tides from a model such as FES2004: IERS Conventions (2010), section 6.3.

    dC(n, m) - i dS(n, m) = sum over waves of (C+ - i S+) exp(i theta) + (C- + i S-) exp(-i theta)

    This is eq. 6.15, from degree 2. The ocean pole tide is its main term, of degree 2 and order 1.
    Degrees that the height weakens 100,000 times more than degree 2 are left out.
    """

    file: ode.FilePath = Field(description="The model's Stokes coefficients, such as `fes2004_Cnm-Snm.dat`.")
    degree: int | None = Field(None, ge=2, description="The highest degree. By default the file's, up to 30.")
    minor_waves: bool = Field(True, description="Infer up to 63 waves that the file lacks, by admittance.")

    def rough_acceleration(self, at: ode.Nodes) -> ode.Array:
        terms, values = self._waves.up_to(_ROUGH_DEGREE, at)
        fixed = terms.acceleration(at.fixed_position, self._field.radius, values)
        return at.from_fixed(fixed) * (self.scale * at.gm)

    def _changes(self, at: ode.Nodes) -> Changes:
        fading = np.log(max(at.distance.min(initial=1e12) / self._field.radius, 1.001))
        return self._waves.up_to(2 + int(-np.log(_FAINTEST) / fading), at)

    @cached_property
    def _waves(self) -> _Waves:
        model = content_of(self.file, Fes)
        degree = self.degree or max(min(model.degree, _USUAL_DEGREE), 2)
        if degree > model.degree:
            raise ode.InputError(f"{self.file} stops at degree {model.degree}. Lower degree from {degree}.")
        return _prepared(model, degree, self.minor_waves, self.pole_tide)


class _Waves:
    """The coefficients as a matrix, `response`, times a few functions of time, `drivers`."""

    def __init__(self, model: OceanTideModel, degree: int, minor_waves: bool, pole_tide: bool) -> None:
        n, m = (index[3:] for index in np.tril_indices(degree + 1))
        self._places, self._terms = np.column_stack([n, m]), dict[int, Terms]()
        c_plus, s_plus, c_minus, s_minus = model.amplitudes[:, n, m].T
        pole = np.zeros((len(n), 2, 2))
        pole[1] = _POLE_TIDE / ARCSECOND * pole_tide
        cosine = np.stack([c_plus + c_minus, s_plus - s_minus], 1)
        sine = np.stack([s_plus + s_minus, c_minus - c_plus], 1)
        self.response = np.concatenate([cosine, sine, pole], -1).reshape(2 * len(n), -1)
        minor = admittance(model.waves) if minor_waves else {}
        self._multipliers = multipliers([*model.waves, *minor]).T
        self._weights = np.vstack([np.eye(len(model.waves)), *minor.values()])

    def up_to(self, degree: int, at: ode.Moments) -> Changes:
        count = int(np.searchsorted(self._places[:, 0], degree, "right"))
        if count not in self._terms:
            self._terms[count] = Terms(self._places[:count])
        drivers, response = (
            at.cached(("ocean tides", self), lambda: self.drivers(at)),
            self.response[: 2 * count],
        )
        return self._terms[count], lambda nodes: (response @ drivers[nodes].T).reshape(count, 2, -1)

    def drivers(self, at: ode.Moments) -> ode.Array:
        """Each modelled wave's cosine and sine, with its share of the minor waves', and the wobble."""
        angles = at.doodson_arguments @ self._multipliers
        return np.hstack([np.cos(angles) @ self._weights, np.sin(angles) @ self._weights, at.wobble])


_prepared = lru_cache(maxsize=4)(_Waves)
