"""The orientation of the real Earth, by the CIO-based method of the IERS Conventions (2010), chapter 5."""

import functools
from pathlib import Path

import erfa
import numpy as np

from ode_core.environment.daily_series import DailySeries, cache_by_day
from ode_core.environment.earth import IersEarth
from ode_core.environment.tide_arguments import delaunay_arguments
from ode_core.time.eop import EopTable
from ode_core.time.epoch import Epoch
from ode_core.time.scales import MJD_ORIGIN
from ode_core.util.arrays import Array
from ode_core.util.constants import DAY

_DAILY_GAIN = (
    2 * np.pi * 0.00273781191135448
)  # what the Earth turns in a day of UT1 beyond one turn (eq. 5.15)
_RATE = (2 * np.pi + _DAILY_GAIN) / DAY


class IersOrientation:
    """IAU 2006/2000A precession and nutation, with measured and sub-daily Earth orientation.

    Everything but the steady rotation is interpolated, to better than a microarcsecond.
    """

    def __init__(self, earth: IersEarth, epoch: Epoch) -> None:
        self._table = EopTable(earth.orientation, earth.extrapolate)
        self._measured = DailySeries(epoch, lambda mjd: self._table(mjd)[:, :3], width=3, terms=4)
        self._angles = DailySeries(epoch, self._exact_angles, width=5, terms=15)
        day, second = epoch.day_and_second("tai")
        self._angle_at_epoch = float(erfa.era00(MJD_ORIGIN + day, second / DAY))

    def to_inertial(self, time: Array) -> Array:
        """Q R W of eq. 5.1, with s and s' gathered into R."""
        time = np.array(time, float, ndmin=1)
        x, y, turn, xp, yp = np.ascontiguousarray(self._angles(time).T)
        days = np.rint(time / DAY)  # whole turns are left out, to keep the angle's last digits
        angle = self._angle_at_epoch + turn + _DAILY_GAIN * days + _RATE * (time - DAY * days)
        cos, sin, z = np.cos(angle), np.sin(angle), np.sqrt(1 - x * x - y * y)
        cos_xp, cos_yp = 1 - xp * xp / 2, 1 - yp * yp / 2  # the pole is within 1e-5 rad of the z axis
        u, v, w = np.array([[cos_xp, xp * yp, -xp], [0 * xp, cos_yp, yp], [xp, -yp, cos_xp * cos_yp]])
        u, v = cos * u - sin * v, sin * u + cos * v
        tilt = x * u + y * v
        shift = w - tilt / (1 + z)
        return np.stack([u + x * shift, v + y * shift, z * w - tilt], axis=1).T

    def spin(self, time: Array) -> Array:
        """The nominal rate, about the celestial intermediate pole."""
        x, y = self._angles(time).T[:2]
        return _RATE * np.stack([x, y, np.sqrt(1 - x * x - y * y)], -1)

    def polar_motion(self, time: Array) -> Array:
        return self._measured(time)[:, :2]

    def ut1_minus_tai(self, time: Array) -> Array:
        """Without sub-daily terms."""
        return self._measured(time)[:, 2]

    def from_gcrf(self) -> Array:
        return np.eye(3)

    def _exact_angles(self, mjd: Array) -> Array:
        """The celestial pole's X and Y, the turn beyond a steady one in TAI, and the pole's x and y."""
        pole_x, pole_y, ut1, offset_x, offset_y = self._table(mjd).T
        days = mjd - erfa.DJM00 + erfa.TTMTAI / DAY
        tidal_x, tidal_y, tidal_ut1 = _subdaily_at(np.append(days, ut1)).T
        x, y, s = _celestial_pole(days)
        x, y = x + offset_x, y + offset_y
        turn = _RATE * (ut1 + tidal_ut1) + erfa.sp00(erfa.DJ00, days) - (s - x * y / 2)
        return np.stack([x, y, turn, pole_x + tidal_x, pole_y + tidal_y], -1)


@cache_by_day
def _celestial_pole(days: Array) -> Array:
    """X, Y and s + XY / 2 of IAU 2006/2000A."""
    return np.array([*erfa.xy06(erfa.DJ00, days), erfa.s06(erfa.DJ00, days, 0.0, 0.0)])


@cache_by_day
def _subdaily_at(days_then_ut1: Array) -> Array:
    return subdaily(delaunay_arguments(*days_then_ut1.reshape(2, -1)))


def subdaily(arguments: Array) -> Array:
    """What ocean tides and libration add to the pole's x and y and to UT1, at Delaunay arguments (N, 6)."""
    terms = _subdaily_terms()
    phase = arguments @ terms[:, :6].T
    millionths = np.sin(phase) @ terms[:, 6::2] + np.cos(phase) @ terms[:, 7::2]
    return millionths * 1e-6 * [erfa.DAS2R, erfa.DAS2R, 1.0]


@functools.cache
def _subdaily_terms() -> Array:
    return np.loadtxt(Path(__file__).with_name("subdaily.txt"))
