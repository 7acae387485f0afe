"""How a deflection follows the line of sight, found without tracing the signal again."""

from collections.abc import Callable

import numpy as np

from ode_core.measurements.geometry import Geometry
from ode_core.measurements.signal import Signal
from ode_core.util.arrays import Array, read_only
from ode_core.util.errors import OdeError

_AZIMUTH, _ELEVATION, _RANGE = range(3)
_STEPS = (2.0**-17, 2.0**-17, 8.0)  # radians and metres


class _NeedsGeometry(OdeError):
    """An error source has asked for more than the angles and the range."""


class _Sighting(Signal):
    """A signal with one of its angles or its range changed. It has no other geometry."""

    def __init__(self, signal: Signal, changed: int, change: float, read: set[int]) -> None:
        self.__dict__.update(signal._geometry.readings.__dict__)
        self._signal, self._changed, self._change, self._read = signal, changed, change, read

    def _give(self, which: int, value: Array) -> Array:
        self._read.add(which)
        return read_only(value + self._change) if which == self._changed else value

    @property
    def azimuth(self) -> Array:
        return self._give(_AZIMUTH, self._signal.azimuth)

    @property
    def elevation(self) -> Array:
        return self._give(_ELEVATION, self._signal.elevation)

    @property
    def range(self) -> Array:
        return self._give(_RANGE, self._signal.range)

    @property
    def _geometry(self) -> Geometry:  # type: ignore[override]
        raise _NeedsGeometry


def difference_deflection(deflect: Callable[[Signal], Array], signal: Signal) -> Array | None:
    """d(deflection)/d(azimuth, elevation, range), shape (3, N, 2); ``None`` if it rests on anything else."""
    slopes, read = np.zeros((3, len(signal), 2)), {_ELEVATION}
    try:
        for which in (_ELEVATION, _AZIMUTH, _RANGE):
            if which in read:
                step = _STEPS[which]
                above, below = (deflect(_Sighting(signal, which, own, read)) for own in (step, -step))
                slopes[which] = (above - below) / (2 * step)
    except _NeedsGeometry:
        return None
    return slopes
