"""Everything that depends on time alone, worked out once for an array of times."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from ode_core.environment.earth import Earth, UniformEarth
from ode_core.environment.tide_arguments import doodson_arguments, wobble
from ode_core.environment.world import World
from ode_core.time.epoch import Epoch
from ode_core.util.arrays import Array, by_component, read_only, rotate, rotate_back

Value = TypeVar("Value")


class Moments:
    """N times in a ``world``. Each attribute is computed on first use, has N rows, is in SI and is read-only.

    ``time`` is in seconds from the epoch, shape (N,). ``cache`` holds what has been computed, so that several
    objects with the same times can share it.
    """

    def __init__(self, world: World, time: Array, cache: dict[Hashable, Any] | None = None) -> None:
        self.world = world
        self.time: Array = read_only(time)
        """Seconds from the study's epoch."""
        self._cache = {} if cache is None else cache

    def __len__(self) -> int:
        return len(self.time)

    def cached(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """The result of ``compute``, kept for as long as these times are in use.

        It must depend on nothing but the times and ``key``: not on the state, nor on a parameter.
        An array, or a tuple of them, comes back read-only.
        """
        if key not in self._cache:
            self._cache[key] = read_only(compute())
        return self._cache[key]

    @property
    def earth(self) -> Earth:
        """The Earth's constants and shape."""
        return self.world.earth

    @property
    def epochs(self) -> Epoch:
        """The times as dates."""
        return self.cached("epochs", lambda: self.world.epoch + self.time)

    @property
    def rotation(self) -> Array:
        """The matrices that take Earth-fixed vectors to the inertial frame, shape (N, 3, 3)."""
        return self.cached("rotation", lambda: by_component(self.world.orientation.to_inertial(self.time)))

    @property
    def spin(self) -> Array:
        """The Earth's inertial angular velocity: rad/s, shape (N, 3)."""
        return self.cached("spin", lambda: by_component(self.world.orientation.spin(self.time)))

    @property
    def wobble(self) -> Array:
        """m1 and m2 of the IERS Conventions (2010), eq. 7.24, in radians: what drives the pole tides."""
        if isinstance(self.earth, UniformEarth):
            return np.zeros((len(self), 2))
        return self.cached(
            "wobble",
            lambda: wobble(self.world.epoch, self.time, self.world.orientation.polar_motion(self.time)),
        )

    @property
    def doodson_arguments(self) -> Array:
        """Doodson's six angles tau, s, h, p, N' and ps, in radians."""
        lag = self.world.orientation.ut1_minus_tai
        return self.cached("doodson", lambda: doodson_arguments(self.world.epoch, self.time, lag(self.time)))

    @property
    def sun(self) -> Array:
        """The Sun's inertial position from the Earth's centre: metres, shape (N, 3)."""
        return self.body("sun")

    @property
    def moon(self) -> Array:
        """The Moon's inertial position from the Earth's centre: metres, shape (N, 3)."""
        return self.body("moon")

    def body(self, name: str) -> Array:
        """Return a body's inertial position from the Earth's centre: metres, shape (N, 3).

        ``name`` is ``"sun"``, ``"moon"``, or a planet's name in lower case.
        """

        def position() -> Array:
            turn = self.world.orientation.from_gcrf()
            return (turn @ self.world.bodies.position(name, self.time).T).T  # by component

        return self.cached(("body", name), position)

    def to_fixed(self, vectors: Array) -> Array:
        """Return inertial ``vectors`` (N, 3) on the Earth-fixed axes, in the same unit and shape.

        It only rotates them. For a velocity relative to the Earth, use `World.from_inertial`.
        """
        return rotate_back(self.rotation, vectors)

    def from_fixed(self, vectors: Array) -> Array:
        """Return Earth-fixed ``vectors`` (N, 3) on the inertial axes, in the same unit and shape.

        It only rotates them. For a velocity relative to the Earth, use `World.to_inertial`.
        """
        return rotate(self.rotation, vectors)
