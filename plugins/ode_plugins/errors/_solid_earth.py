"""How the solid Earth yields under a station: IERS Conventions (2010), section 7.1.1."""

import numpy as np

import ode_core as ode
from ode_plugins.errors._tidal_series import tidal_sum, tide_table

_RADIUS = 6_378_136.6
_MASS_RATIOS = (332_946.0482, 0.0123000371)  # of the Sun and the Moon to the Earth
_ARCSECOND = np.pi / 648_000


class Ground:
    """A place on a spherical Earth. Displacements are east, north and up on its `axes`, shape (N, 3)."""

    def __init__(self, position: ode.Array) -> None:
        up = ode.unit_vector(position)
        self.latitude, self.longitude = np.arcsin(up[2]), np.arctan2(up[1], up[0])
        east = np.array([-np.sin(self.longitude), np.cos(self.longitude), 0.0])
        self.axes = np.array([east, ode.cross(up, east), up])

    def body_tide(self, sun: ode.Array, moon: ode.Array) -> ode.Array:
        """Step 1, from Earth-fixed positions: the parts for unit h2, for unit l2, and the rest; (3, N, 3)."""
        parts = np.zeros((3, len(sun), 3))
        legendre = 1.5 * np.sin(self.latitude) ** 2 - 0.5
        for position, mass_ratio in zip((sun, moon), _MASS_RATIOS, strict=True):
            nearness = _RADIUS / ode.norm(position)[:, None]
            towards = position * nearness / _RADIUS
            size = mass_ratio * _RADIUS * nearness**3
            local = towards @ self.axes.T
            cosine, level, up = local[:, 2:], local * [1, 1, 0], np.array([0, 0, 1])
            rise, slide = (1.5 * cosine**2 - 0.5) * up, 3 * cosine * level
            by_latitude = legendre * (0.0002 * slide - 0.0006 * rise)
            degree_3 = 0.292 * (2.5 * cosine**3 - 1.5 * cosine) * up + 0.015 * (7.5 * cosine**2 - 1.5) * level
            parts += size * np.array(
                [rise, slide, by_latitude + nearness * degree_3 + self._by_band(towards)]
            )
        return parts

    def _by_band(self, towards: ode.Array) -> ode.Array:
        """The terms in l(1) (eqs. 7.8, 7.9) and those out of phase (eqs. 7.10, 7.11), for a unit tide."""
        sin, cos = np.sin(self.latitude), np.cos(self.latitude)
        sin_2, cos_2 = 2 * sin * cos, cos**2 - sin**2
        # The cosine of the body's declination, turned by its hour angle.
        hour = (towards[:, 0] - 1j * towards[:, 1]) * np.exp(1j * self.longitude)
        diurnal = 0.0012 * sin * np.array([-1j * cos_2, -sin, 0])
        diurnal += [0.0007 * sin, -0.0007j * cos_2, -0.0025j * sin_2 / 2]
        semidiurnal = 0.0024 * sin_2 / 4 * np.array([1j * sin, -1, 0])
        semidiurnal += [0.0007 * cos / 2, 0.0007j * sin_2 / 4, -0.0022j * cos**2 / 4]
        return 3 * (np.outer(towards[:, 2] * hour, diurnal) + np.outer(hour**2, semidiurnal)).real

    def frequency_dependence(self, doodson_arguments: ode.Array) -> ode.Array:
        """Step 2, for the diurnal tides and those of long period."""
        multiples, columns = tide_table("_love_corrections.txt")
        radial, transverse = 1e-3 * (columns[:, ::2] + 1j * columns[:, 1::2]).T
        sin, sin_2, cos_2 = np.sin(self.latitude), np.sin(2 * self.latitude), np.cos(2 * self.latitude)
        diurnal = np.stack([transverse * sin, -1j * transverse * cos_2, -1j * radial * sin_2], -1)
        zonal = np.stack([0 * radial, transverse * sin_2, radial * (1.5 * sin**2 - 0.5)], -1).conj()
        amplitudes = np.where(multiples[:, :1] == 1, diurnal * np.exp(1j * self.longitude), zonal)
        return tidal_sum(doodson_arguments, multiples, amplitudes)

    def pole_tide(self, wobble: ode.Array) -> ode.Array:
        """Eq. 7.26, from m1 and m2 in radians."""
        tilt = (wobble[:, 0] + 1j * wobble[:, 1]) * np.exp(-1j * self.longitude) / _ARCSECOND
        millimetres = [
            9j * np.sin(self.latitude),
            -9 * np.cos(2 * self.latitude),
            -33 * np.sin(2 * self.latitude),
        ]
        return 1e-3 * np.outer(tilt, millimetres).real
