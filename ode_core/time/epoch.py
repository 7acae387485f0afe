"""Instants of time, held as whole TAI seconds and a fraction so that no precision is lost."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Sequence
from typing import Any, overload

import erfa
import numpy as np
from numpy.typing import ArrayLike

from ode_core.time.leap_seconds import split_utc
from ode_core.time.parsing import split_date
from ode_core.time.scales import MJD_ORIGIN, tai_minus
from ode_core.util.arrays import Array
from ode_core.util.constants import DAY
from ode_core.util.errors import InputError
from ode_core.util.units import to_si

_PICOSECOND = 1e-12


class Epoch:
    """One instant, or an array of them.

    ``when`` is text such as ``"2026-04-20T00:00:00"``, an astropy ``Time``, a ``datetime`` or a
    ``datetime64``, or a list of those. Text is in the time ``scale`` unless it names its own. The scales are
    ``utc``, ``tai``, ``tt``, ``gps``, ``ut1`` and ``tdb``. Adding seconds or a duration gives an epoch, and
    subtracting two epochs gives SI seconds.
    """

    __slots__ = ("_fraction", "_whole")
    __array_ufunc__ = None  # so that an array plus an epoch is an epoch
    _whole: Array
    _fraction: Array

    def __init__(self, when: Any, scale: str = "utc") -> None:
        if isinstance(when, datetime.date):
            when = when.isoformat()
        elif getattr(getattr(when, "dtype", None), "kind", "") == "M":
            when = np.asarray(when, "datetime64[ns]").astype(str).tolist()
        if isinstance(when, Epoch):
            found = when
        elif isinstance(when, str):
            found = _parse([when], scale.lower())[0]
        elif hasattr(when, "jd2") and hasattr(type(when), "sidereal_time"):
            found = _from_astropy(when)
        elif isinstance(when, list | tuple) or (isinstance(when, np.ndarray) and when.ndim):
            texts = all(isinstance(item, str) for item in when)
            found = _parse(when, scale.lower()) if texts else self.concatenate(Epoch(w, scale) for w in when)
        else:
            raise InputError(f"{repr(when)[:60]} is not a date. Write it like 2026-04-20T12:30:00.")
        self._whole, self._fraction = found._whole, found._fraction

    @classmethod
    def from_mjd(cls, day: ArrayLike, second: ArrayLike = 0.0, scale: str = "utc") -> Epoch:
        """Return the epoch of a modified Julian ``day`` in a time ``scale``.

        ``second`` is the seconds since that day began, leap second included. Arrays give an array of epochs.
        """
        whole_day = np.floor(day)
        second = np.asarray(second, float) + (day - whole_day) * DAY
        whole_day, second = np.broadcast_arrays(whole_day.astype(np.int64), second)
        return _build(whole_day * 86400, second) + tai_minus(scale.lower(), whole_day, second)

    @classmethod
    def from_calendar(
        cls, year: ArrayLike, month: ArrayLike, day: ArrayLike, second: ArrayLike = 0.0, scale: str = "utc"
    ) -> Epoch:
        """Return the epoch of a Gregorian ``year``, ``month`` and ``day`` in a time ``scale``.

        ``second`` is the seconds since that day began. Arrays give an array of epochs.
        """
        _, mjd, status = erfa.ufunc.cal2jd(*(np.asarray(part, np.int32) for part in (year, month, day)))
        if np.any(status):
            bad = [
                np.broadcast_to(part, np.shape(status))[status != 0].flat[0] for part in (year, month, day)
            ]
            raise InputError("There is no day {}-{}-{} in the calendar.".format(*bad))
        return cls.from_mjd(mjd, second, scale)

    @classmethod
    def concatenate(cls, epochs: Iterable[Epoch]) -> Epoch:
        """Return one array that joins ``epochs``, each of which is an instant or an array of them."""
        parts = list(epochs)
        return _build(np.hstack([e._whole for e in parts]), np.hstack([e._fraction for e in parts]))

    def day_and_second(self, scale: str = "utc") -> tuple[Array, Array]:
        """Return the whole modified Julian day in a time ``scale``, and the seconds since that day began."""
        day, whole, fraction = self._split(scale.lower())
        return day, whole + fraction

    def mjd(self, scale: str = "utc") -> Array:
        """Return the modified Julian date in a time ``scale``, in days. It is good to a microsecond."""
        day, second = self.day_and_second(scale)
        return day + second / DAY

    def iso(self, scale: str = "utc", digits: int | None = None) -> Any:
        """Return ISO 8601 text in a time ``scale``; for an array of epochs, a list of texts.

        The seconds have so many ``digits`` after the point; by default, as many as are needed to read back
        equal.
        """
        places = 12 if digits is None else digits
        day, whole, fraction = (self + 0.5 * 10.0**-places)._split(scale.lower())
        minute = np.minimum(whole // 60, 1439)
        stamps = np.datetime64("1858-11-17T00:00") + (day * 1440 + minute).astype("timedelta64[m]")
        parts = (stamps.astype(str), whole - 60 * minute, (fraction * 10**places).astype(np.int64))
        texts = []
        for stamp, second, ticks in zip(*(np.ravel(part).tolist() for part in parts), strict=True):
            decimals = f"{ticks:0{places}d}"[:places]
            decimals = decimals.rstrip("0") if digits is None else decimals
            texts.append(f"{stamp}:{second:02d}" + (f".{decimals}" if decimals else ""))
        return texts if self.shape else texts[0]

    def to_astropy(self) -> Any:
        """The same instants as an astropy ``Time``, in TAI."""
        from astropy.time import Time

        day, second = self.day_and_second("tai")
        time = Time(day, second / DAY, format="mjd", scale="tai")
        time.format = "isot"
        return time

    @property
    def shape(self) -> tuple[int, ...]:
        """``()`` for one instant, and ``(N,)`` for an array of N."""
        return np.shape(self._whole)

    def _split(self, scale: str) -> tuple[Array, Array, Array]:
        """The day, whole second and fraction in a scale."""
        if scale == "tai":
            return *np.divmod(self._whole, 86400), self._fraction
        if scale == "utc" and (found := split_utc(self._whole)):
            return *found, self._fraction
        day = self._whole // 86400 + 1
        for _ in range(2):  # the scale's day may begin before or after TAI's
            day = day - (self - Epoch.from_mjd(day, 0.0, scale) < 0)
        elapsed = _build(self._whole - day * 86400, self._fraction)
        clock = elapsed
        for _ in range(2):  # the lag drifts within a day, for UT1 and for UTC before 1972
            clock = elapsed + -tai_minus(scale, day, clock._whole + clock._fraction)
        early = clock._whole < 0  # rounding, at the very start of a day
        return day, np.where(early, 0, clock._whole), np.where(early, 0.0, clock._fraction)

    def __add__(self, seconds: ArrayLike) -> Epoch:
        seconds = _in_seconds(seconds)
        whole = np.floor(seconds)
        return _build(self._whole + whole.astype(np.int64), self._fraction + (seconds - whole))

    __radd__ = __add__

    @overload
    def __sub__(self, other: Epoch) -> Any: ...
    @overload
    def __sub__(self, other: float | Array) -> Epoch: ...
    def __sub__(self, other: Epoch | float | Array) -> Any:
        if isinstance(other, Epoch):
            return (self._whole - other._whole) + (self._fraction - other._fraction)
        if isinstance(other, datetime.date) or hasattr(type(other), "sidereal_time"):
            return self - Epoch(other)
        return self + np.negative(_in_seconds(other))

    def __getitem__(self, index: Any) -> Epoch:
        return _build(self._whole[index], self._fraction[index])

    def __len__(self) -> int:
        return len(self._whole)

    def __bool__(self) -> bool:
        return True

    def __eq__(self, other: object) -> bool:
        """Whether every instant agrees to a picosecond."""
        same_shape = isinstance(other, Epoch) and self.shape == other.shape
        return same_shape and bool(np.all(np.abs(self - Epoch(other)) < _PICOSECOND))

    def __hash__(self) -> int:
        return hash(np.asarray((self + 0.123456789)._whole).tobytes())

    def __str__(self) -> str:
        if not self.shape:
            return f"{self.iso(digits=6).rstrip('0').rstrip('.')} UTC"
        return f"{len(self)} epochs" + (f" from {self[0]} to {self[-1]}" if len(self) else "")

    def __repr__(self) -> str:
        return f"<{self}>" if self.shape else f"Epoch({self.iso()!r})"


def _in_seconds(duration: Any) -> Any:
    plain = type(duration) is np.ndarray and duration.dtype.kind != "m"
    return duration if plain or isinstance(duration, float) else np.asarray(to_si(duration, "s"))


def _build(whole: Array, fraction: Array) -> Epoch:
    carry = np.floor(fraction)
    epoch = object.__new__(Epoch)
    epoch._whole = whole + carry.astype(np.int64)
    epoch._fraction = np.minimum(fraction - carry, 1 - 2.0**-53)
    return epoch


def _parse(texts: Sequence[str] | Array, default_scale: str) -> Epoch:
    parts = [split_date(str(text)) for text in texts]
    day, second = (np.array([part[column] for part in parts], np.int64) for column in (0, 1))
    fraction = np.array([part[2] for part in parts], float)
    scales = np.array([part[3] or default_scale for part in parts], str)
    lag, extra = np.zeros((2, len(parts)))
    for scale in set(scales.tolist()):
        rows = scales == scale
        lag[rows] = tai_minus(scale, day[rows], second[rows] + fraction[rows])
        if scale == "utc":
            extra[rows] = tai_minus(scale, day[rows] + 1, np.zeros(rows.sum())) - lag[rows]
    impossible = (second == 86400) & (fraction >= extra)
    if impossible.any():
        raise InputError(f"{texts[int(impossible.argmax())]!r} does not exist: that day has no leap second.")
    return _build(day * 86400 + second, fraction) + lag


def _from_astropy(time: Any) -> Epoch:
    if time.scale == "local" or np.any(time.mask):
        raise InputError("this Time is masked, or has no scale. Give one in UTC, TAI or the like.")
    if time.scale == "ut1":  # astropy would download a table
        return Epoch.from_mjd(time.jd1 - MJD_ORIGIN, time.jd2 * DAY, "ut1")
    tai = time.tai
    return Epoch.from_mjd(tai.jd1 - MJD_ORIGIN, 0.0, "tai") + tai.jd2 * DAY
