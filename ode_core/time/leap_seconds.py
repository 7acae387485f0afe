"""How far UTC runs behind TAI."""

import functools
from pathlib import Path

import erfa
import numpy as np

from ode_core.util.arrays import Array
from ode_core.util.constants import DAY

_FIRST_LEAP_SECOND_DAY = 41317  # 1972-01-01; before it UTC ran at its own rate


def tai_minus_utc(day: Array, second: Array) -> Array:
    """In seconds, at a modified Julian day and second of that day in UTC."""
    days, lags = _read_leap_seconds()
    lag = lags[days[1:].searchsorted(day, "right")]
    if np.count_nonzero(day < _FIRST_LEAP_SECOND_DAY):
        year, month, date, _ = erfa.jd2cal(erfa.DJM0, day)
        drifting, _ = erfa.ufunc.dat(year, month, date, np.clip(second / DAY, 0, 1))
        lag = np.where(day < _FIRST_LEAP_SECOND_DAY, drifting, lag)
    return lag


def split_utc(whole: Array) -> tuple[Array, Array] | None:
    """The UTC day and second of whole TAI seconds since MJD 0; ``None`` if any is before 1972."""
    days, lags = (column.astype(np.int64) for column in _read_leap_seconds())
    era = (days * 86400 + lags).searchsorted(whole, "right") - 1
    if np.count_nonzero(era < 0):
        return None
    clock = whole - lags[era]
    day = np.minimum(clock // 86400, np.append(days[1:], 2**40)[era] - 1)  # a leap second ends its day
    return day, clock - day * 86400


@functools.cache
def _read_leap_seconds() -> tuple[Array, Array]:
    import astropy_iers_data

    lines = Path(astropy_iers_data.IERS_LEAP_SECOND_FILE).read_text().splitlines()
    rows = np.array([line.split() for line in lines if line.strip() and "#" not in line], float)
    return rows[:, 0], rows[:, 4]
