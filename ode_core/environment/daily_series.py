"""Costly smooth functions of time, replaced by one polynomial a day."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ode_core.time.epoch import Epoch
from ode_core.util.arrays import Array
from ode_core.util.constants import DAY
from ode_core.util.legendre import sum_series


def cache_by_day(function: Callable[..., Array]) -> Callable[..., Array]:
    """Keep the values of a fixed series for recent days. Its last argument is an array of dates.

    It must depend on its arguments alone, as no measured table does.
    """

    @functools.lru_cache(maxsize=4096)
    def compute(*arguments: Any) -> Array:
        return function(*arguments[:-1], np.frombuffer(arguments[-1]))

    @functools.wraps(function)
    def recall(*arguments: Any) -> Array:
        return compute(*arguments[:-1], np.asarray(arguments[-1], float).tobytes()).copy()

    return recall


class DailySeries:
    """Interpolates ``function``, which takes modified Julian dates in TAI (N,) and gives (N, ``width``).

    Each TAI day is fitted by itself when first asked for, so no result depends on earlier calls.
    The nodes are Chebyshev's and include both midnights, so the days join without a step.
    """

    def __init__(self, epoch: Epoch, function: Callable[[Array], Array], width: int, terms: int) -> None:
        self._function = function
        self._day, self._second = map(float, epoch.day_and_second("tai"))
        self._nodes, self._fit = _prepare_fit(terms)
        # A last row answers for the times that are not finite.
        self._fitted: tuple[Array, Array] = np.full(1, np.nan), np.full((1, width, terms), np.nan)

    def __call__(self, time: Array) -> Array:
        """The function at seconds from the epoch. A time that is not finite gives NaN."""
        time = np.array(time, float, ndmin=1, copy=None)
        day, (days, series) = np.floor((time + self._second) / DAY), self._fitted
        rows = days[:-1].searchsorted(day)
        if np.count_nonzero(absent := days[rows] != day):
            day[~np.isfinite(day)] = np.nan
            days, series = self._extend(days, series, day[absent & ~np.isnan(day)])
            rows = days[:-1].searchsorted(day)
        return sum_series(series, rows, (time - day * DAY + self._second) * (2 / DAY) - 1)

    def _extend(self, days: Array, series: Array, absent: Array) -> tuple[Array, Array]:
        """It adds to the caller's table, since another thread may have replaced the kept one."""
        new = sorted(set(absent[absent != np.append(np.nan, absent[:-1])].tolist()))
        series = np.concatenate([series, *(self._series(day)[None] for day in new)])
        order = (days := np.append(days, new)).argsort()
        self._fitted = fitted = days[order], series[order]
        return fitted

    def _series(self, day: float) -> Array:
        values = self._function(self._day + day + (self._nodes + 1) / 2)
        series = self._fit @ (values - values[0])  # rounding then scales with the change, not the value
        series[0] += values[0]
        return series.T


@functools.cache
def _prepare_fit(terms: int) -> tuple[Array, Array]:
    """The nodes, and the matrix from values there to Legendre coefficients."""
    nodes = chebyshev.chebpts2(terms)
    return nodes, np.linalg.inv(legendre.legvander(nodes, terms - 1))
