"""Where the Sun, the Moon and the planets are."""

import functools
import struct
import warnings
from pathlib import Path
from typing import Any

import erfa
import numpy as np
from numpy.polynomial import chebyshev

from ode_core.environment.daily_series import DailySeries, cache_by_day
from ode_core.time.epoch import Epoch
from ode_core.util.arrays import Array
from ode_core.util.constants import DAY
from ode_core.util.errors import InputError, InputWarning, suggest

CORRECTIONS = Path(__file__).with_name("sun_and_moon.npz")
_NAIF_CODES = {"sun": 10, "moon": 301, "mercury": 1, "venus": 2, "mars": 4,
               "jupiter": 5, "saturn": 6, "uranus": 7, "neptune": 8}  # fmt: skip
_EARTH, _BARYCENTRE, _EQUATORIAL_FRAME = 399, 0, 1


class Bodies:
    """Geometric positions from the Earth's centre, in GCRF metres. A planet is its system's barycentre.

    With no JPL kernel, the Sun and Moon are ERFA's series plus a table of corrections fitted to DE440
    (Park et al. 2021, Astron. J. 161, 105), and the planets are ERFA's (Simon et al. 1994).
    """

    def __init__(self, epoch: Epoch, kernel: Path | None = None) -> None:
        self._epoch, self._kernel = epoch, kernel
        self._series: dict[str, DailySeries] = {}
        self._warned = False

    def position(self, name: str, time: Array) -> Array:
        """A body's position at seconds from the epoch, shape (N, 3)."""
        if name not in self._series:
            if name not in _NAIF_CODES:
                raise InputError(f"{name!r} is not a known body. {suggest(name, _NAIF_CODES)}")
            self._series[name] = DailySeries(self._epoch, functools.partial(self._exact, name), 3, terms=8)
        return self._series[name](time)

    def _exact(self, name: str, mjd: Array) -> Array:
        days = mjd - erfa.DJM00 + erfa.TTMTAI / DAY
        days = _in_tdb(days)
        if self._kernel:
            return _from_kernel(self._kernel, name, days)
        position = analytic_position(name, days)
        return position + self._correction(name, days) if name in ("sun", "moon") else position

    def _correction(self, name: str, days: Array) -> Array:
        start, end = span = _corrections()["span"]
        if not (self._warned or start <= days[0] <= days[-1] < end):
            first, last = np.rint(2000 + span / erfa.DJY).astype(int)
            warnings.warn(
                f"Before {first} and from {last} on, the built-in Sun and Moon are some kilometres off. "
                "For precise work set `ephemeris = FILE` (a JPL .bsp kernel) under [earth].",
                InputWarning,
                stacklevel=2,
            )
            self._warned = True
        return _evaluate_correction(name, days)


@cache_by_day
def _evaluate_correction(name: str, days: Array) -> Array:
    (start, end), series = _corrections()["span"], _corrections()[name]
    inside = (days >= start) & (days < end)
    row, part = np.divmod(np.where(inside, days - start, 0) / (end - start) * len(series), 1)
    basis = chebyshev.chebvander(2 * part - 1, series.shape[1] - 1)
    return np.einsum("nk,nkc->nc", basis, series[row.astype(int)]) * inside[:, None]


@cache_by_day
def _in_tdb(days: Array) -> Array:
    return days + erfa.dtdb(erfa.DJ00, days, 0.0, 0.0, 0.0, 0.0) / DAY


@cache_by_day
def analytic_position(name: str, days: Array) -> Array:
    """ERFA's geocentric position in metres, at days of TDB from J2000."""
    if name == "moon":
        return erfa.moon98(erfa.DJ00, days)["p"] * erfa.DAU
    sun = -erfa.ufunc.epv00(erfa.DJ00, days)[0]["p"]
    from_sun = 0.0 if name == "sun" else erfa.ufunc.plan94(erfa.DJ00, days, _NAIF_CODES[name])[0]["p"]
    return (sun + from_sun) * erfa.DAU


@functools.cache
def _corrections() -> dict[str, Array]:
    """The ``span`` in days of TDB from J2000, and Chebyshev series in metres over equal parts of it."""
    with np.load(CORRECTIONS, allow_pickle=False) as table:
        return dict(table)


def _from_kernel(path: Path, name: str, days: Array) -> Array:
    from jplephem.daf import DAF
    from jplephem.spk import SPK

    try:
        with path.open("rb") as file:
            segments = SPK(DAF(file)).segments
            body, earth = (_barycentric(segments, code, days) for code in (_NAIF_CODES[name], _EARTH))
    except InputError as error:
        raise InputError(f"{path}: cannot place {name!r}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except (ValueError, TypeError, struct.error):
        raise InputError(
            f"{path}: not a whole JPL planetary kernel. Give a file such as de440s.bsp."
        ) from None
    return (body - earth) * 1000


def _barycentric(segments: list[Any], code: int, days: Array) -> Array:
    """Kilometres from the solar system's barycentre. Where segments overlap, the last one counts."""
    position = np.zeros((len(days), 3))
    if code == _BARYCENTRE:
        return position
    own = [part for part in segments if part.target == code and part.frame == _EQUATORIAL_FRAME]
    others = [part for part in segments if part.target != code]
    wanted = np.ones(len(days), bool)
    for part in reversed(own):
        rows = wanted & (days * DAY >= part.start_second) & (days * DAY <= part.end_second)
        if rows.any():
            position[rows] = part.compute(erfa.DJ00, days[rows])[:3].T
            position[rows] += _barycentric(others, part.center, days[rows])
            wanted &= ~rows
    if wanted.any():
        date = Epoch.from_mjd(erfa.DJM00 + days[wanted][0], scale="tt").iso("tt")[:10]
        raise InputError(f"the kernel lacks NAIF body {code} on {date}. Give one that covers the whole day.")
    return position
