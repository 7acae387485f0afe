"""What a plugin is told about observations before their signal is traced."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ode_core.environment.moments import Moments
from ode_core.models.model import Observable
from ode_core.util.arrays import Array, read_only
from ode_core.util.errors import InputError


@dataclass(frozen=True, eq=False)
class Place:
    """A ground station at its catalogue position."""

    name: str
    position: Array
    """Earth-fixed, shape (N, 3)."""
    latitude: float
    longitude: float
    height: float
    axes: Array
    """East, north and up as the rows of a matrix, in the Earth-fixed frame."""
    domes: str = ""

    def __post_init__(self) -> None:
        for key in ("position", "axes"):
            object.__setattr__(self, key, read_only(getattr(self, key)))


class Readings(Moments):
    """N observations of one type over one path, before their light time is solved.

    ``moments`` are their time tags, which ``time`` then holds. ``measurement`` is their type, and ``station``
    the ground station, if there is one. ``extras`` are named columns (N,), and ``applied`` names the
    corrections that the data already hold, both as in `Track`. ``pass_index`` (N,) numbers each one's pass.
    """

    def __init__(
        self,
        moments: Moments,
        measurement: Observable,
        station: Place | None = None,
        extras: Mapping[str, Array] | None = None,
        applied: frozenset[str] = frozenset(),
        pass_index: Array | None = None,
    ) -> None:
        super().__init__(moments.world, moments.time, moments._cache)
        self.measurement = measurement
        self.applied = applied
        """The corrections that the data already hold; see `Track.applied`."""
        self.pass_index: Array = read_only(np.zeros(len(moments), int) if pass_index is None else pass_index)
        """Which of the observer's passes each observation is in, from 0; at a second station, its own."""
        self._station = station
        self._extras = extras or {}

    @property
    def kind(self) -> str:
        """The name of the measurement type."""
        return self.measurement.label

    @property
    def on_ground(self) -> bool:
        """Whether there is a `station`."""
        return self._station is not None

    @property
    def station(self) -> Place:
        """The station that owns the error source being asked; for any other plugin, the observer."""
        if self._station is None:
            raise InputError(f"{self.kind} needs a ground station here. Choose a station as its observer.")
        return self._station

    def extra(self, name: str, default: Array | float = np.nan) -> Array:
        """Return the column called ``name`` that came with the data, such as ``pressure``: SI, shape (N,).

        Where it is unknown, it holds ``default``, a number or an array (N,).
        """
        column = self._extras[name] if name in self._extras else np.full(len(self), np.nan)
        return np.where(np.isnan(column), default, column)

    def _at_station(self, station: Place, pass_index: Array | None = None) -> Self:
        if self._station is not None and self._station.name == station.name:
            return self
        other = copy.copy(self)
        other._station, other._extras = station, {}  # the weather was read at the observer
        if pass_index is not None:
            other.pass_index = read_only(pass_index)
        return other

    def _later(self, seconds: Array | float) -> Self:
        other = copy.copy(self)
        other.time, other._cache = read_only(self.time + seconds), {}
        return other
