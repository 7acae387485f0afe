"""The daily table of Earth-orientation parameters, read from the files that the IERS publishes."""

import functools
import re
import warnings
from pathlib import Path

import erfa
import numpy as np

from ode_core.time.leap_seconds import tai_minus_utc
from ode_core.util.arrays import Array
from ode_core.util.constants import DAY
from ode_core.util.errors import InputError, InputWarning
from ode_core.util.files import TextFile

_POINTS = 4  # of Lagrange interpolation, as in the IERS routine INTERP
_MARGIN = 0.001  # days: more than TAI - UTC, by which a day's ends differ between the two scales
_DATED = re.compile(r"[ \d]{7}\d{5}\.00|\s*\d{4}\s+\d+\s+\d+\s+\d")
_OTHERS = (np.arange(_POINTS)[:, None] - np.arange(1, _POINTS)) % _POINTS
_FINALS = re.compile(r"[ \d]{7}\d{5}\.00( [IP]|\s*$)")
_FORMATS = "Give a daily IERS finals2000A or C04 (IAU 2000) file."
# Day, x, y, UT1 - UTC, dX and dY must be this small. IAU 1980 files hold larger angles in place of dX, dY.
_LIMITS = (1e6, 2.0, 2.0, 2.0, 0.03, 0.03)


class _File:
    """One file of consecutive days, whose rows are parsed only when they are needed."""

    def __init__(self, path: Path) -> None:
        self._file, self._rows = TextFile.read(path), dict[int, list[float]]()
        lines = self._file.lines
        self._start = next((index for index, line in enumerate(lines) if _DATED.match(line)), len(lines))
        end = len(lines)
        while end > self._start and not lines[end - 1][16:].strip():  # finals files end with bare dates
            end -= 1
        if end - self._start < _POINTS:
            raise self._file.error(None, f"fewer than {_POINTS} days of Earth orientation. {_FORMATS}")
        self.first = int(self._parsed(self._start, _LIMITS[:1])[0])
        self.last = self.first + end - self._start - 1
        self.row(self.last)

    def find_surprises(self) -> dict[int, int]:
        """The days that begin with a leap second in this file (1) or in the installed list (-1) alone."""
        halves = np.arange(np.datetime64("1972-07"), np.datetime64("2200-01"), 6).astype("datetime64[D]")
        days, found = (halves - np.datetime64("1858-11-17")).astype(int), {}
        for day in days[(days > self.first) & (days <= self.last)].tolist():
            known = np.diff(tai_minus_utc(np.array([day - 1, day]), np.zeros(2)))[0]
            if surprise := round(self.row(day)[3] - self.row(day - 1)[3] - known):
                found[day] = surprise
        return found

    def row(self, day: int) -> list[float]:
        """The day, x, y, UT1 - UTC, dX and dY in arcseconds and seconds, and 1 if they are predicted."""
        if day in self._rows:
            return self._rows[day]
        index = self._start + day - self.first
        row = self._parsed(index, _LIMITS)
        if row[0] != day:
            raise self._file.error(
                index + 1, f"expected MJD {day}: a day up to here is missing or repeated. {_FORMATS}"
            )
        return self._rows.setdefault(day, row)

    def _parsed(self, index: int, limits: tuple[float, ...]) -> list[float]:
        line = self._file.lines[index]
        try:
            row = _finals_row(line) if _FINALS.match(line) else _c04_row(line)
        except (ValueError, IndexError):
            raise self._file.error(index + 1, f"not a row of Earth orientation. {_FORMATS}") from None
        if not all(abs(value) < limit for value, limit in zip(row, limits, strict=False)):
            raise self._file.error(index + 1, f"a value is too large for its column. {_FORMATS}")
        return row


def _finals_row(line: str) -> list[float]:
    """Bulletin A's columns. Its far predictions have no dX and dY."""
    if len(line) < 68:
        raise ValueError("cut short")
    measured = [float(line[start:end]) for start, end in ((7, 15), (18, 27), (37, 46), (58, 68))]
    offsets = [float(line[start : start + 9].strip() or 0) / 1000 for start in (97, 116)]
    return [*measured, *offsets, "P" in (line[16], line[57])]


def _c04_row(line: str) -> list[float]:
    """Series 20 has an hour before the MJD; earlier series have the length of day before dX."""
    words = line.split()
    columns = (4, 5, 6, 7, 8, 9) if float(words[3]) < 24 else (3, 4, 5, 6, 8, 9)
    return [*(float(words[column]) for column in columns), False]


@functools.cache
def _installed() -> tuple[_File, ...]:
    import astropy_iers_data

    return _File(Path(astropy_iers_data.IERS_B_FILE)), _File(Path(astropy_iers_data.IERS_A_FILE))


class EopTable:
    """A user's file, or else the installed C04 series continued by finals2000A and its predictions."""

    def __init__(self, path: Path | None = None, extrapolate: bool = False) -> None:
        self._files = (_File(path),) if path else _installed()
        self._name = (
            f"the Earth-orientation table {path}" if path else "the installed Earth-orientation table"
        )
        self._extrapolate = extrapolate
        self._surprises = self._files[0].find_surprises() if path else {}
        self._warned: set[str] = set()
        self.first, self.last = self._files[0].first, max(file.last for file in self._files)

    def __call__(self, mjd: Array) -> Array:
        """x, y, UT1 - TAI, dX and dY in radians and seconds, at modified Julian dates in TAI: (N, 5)."""
        self._check(mjd)
        mjd = np.minimum(np.maximum(mjd, self.first), self.last)
        start = np.minimum(np.maximum(mjd.astype(int) - 1, self.first), self.last - _POINTS + 1)
        days = np.array(sorted({day + k for day in set(start.tolist()) for k in range(_POINTS)}), int)
        where = days.searchsorted(start)[:, None] + np.arange(_POINTS)
        rows = np.array([self._row(day) for day in days.tolist()]).reshape(-1, 7)
        if np.any(mjd > days[rows[:, 6] > 0].min(initial=self.last + 1) - 1):
            self._warn(
                f"These dates use predictions in {self._name}: stations may be centimetres off after days, "
                "and metres after months. Upgrade astropy-iers-data, or set `orientation` under [earth]."
            )

        # UT1 - TAI has none of the steps that UTC puts into UT1 - UTC.
        lag = tai_minus_utc(days, np.zeros(len(days)))
        values = rows[:, 1:6] * erfa.DAS2R
        values[:, 2] = rows[:, 3] - lag + self._missed_leap_seconds(days)
        gaps = mjd[:, None] - days[where] - lag[where] / DAY
        others = gaps[:, _OTHERS]
        weights = (others / (others - gaps[:, :, None])).prod(axis=2)  # Lagrange's
        return np.einsum("nk,nkc->nc", weights, values[where])

    def _missed_leap_seconds(self, days: Array) -> Array:
        """What to add to UT1 - UTC on these days, where the file and the installed list disagree."""
        missed = np.zeros(len(days))
        for day, surprise in self._surprises.items():
            if not np.any(days >= day):
                continue
            if surprise < 0:  # predictions from before it was announced
                self._warn(f"The leap second before {_date(day)} is missing from {self._name}. It is added.")
                missed -= surprise * (days >= day)
                continue
            unknown = (
                f"There is a leap second before {_date(day)} in {self._name}, and not in the installed list"
            )
            cure = "Upgrade that (pip install -U astropy-iers-data)."
            if day in days and day - 1 in days:
                raise InputError(f"{unknown}, so times near it cannot be converted. {cure}")
            self._warn(f"{unknown}. Times after it are 1 s off in any scale but UTC. {cure}")
        return missed

    def _row(self, day: int) -> list[float]:
        return next(file for file in self._files if day <= file.last).row(day)

    def _check(self, mjd: Array) -> None:
        outside = ~((mjd > self.first - _MARGIN) & (mjd < self.last + _MARGIN))
        if not outside.any():
            return
        span = f"{self._name}, which runs from {_date(self.first)} to {_date(self.last)}"
        if not self._extrapolate:
            late = mjd[outside][0] > self.first
            cure = "Upgrade it (pip install -U astropy-iers-data), or under" if late else "Under"
            raise InputError(
                f"{_date(mjd[outside][0])} is outside {span}. {cure} "
                "[earth] set `orientation = FILE` (IERS finals2000A or C04) or `extrapolate = true`."
            )
        self._warn(f"Some dates are outside {span}. Its end values are held: stations may be far off.")

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            warnings.warn(message, InputWarning, stacklevel=2)
            self._warned.add(message)


def tai_minus_ut1(mjd: Array) -> Array:
    """Seconds, from the installed table, at modified Julian dates in UT1."""
    table, dates = EopTable(), np.ravel(mjd)
    rough = table(dates)[:, 2]
    return -table(dates - rough / DAY)[:, 2].reshape(np.shape(mjd))


def _date(mjd: float) -> str:
    return str(np.datetime64("1858-11-17") + int(mjd // 1)) if abs(mjd) < 1e9 else f"MJD {mjd}"
