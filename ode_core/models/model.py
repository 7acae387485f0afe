"""Plugins that have named parameters, and where in a study they are used."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import PrivateAttr

from ode_core.environment.central_field import CentralField
from ode_core.environment.world import World
from ode_core.models.plugin import Plugin, optional
from ode_core.orbits.navigation import NavigationSatellite
from ode_core.parameters.parameter import Parameter
from ode_core.settings.fields import declared
from ode_core.util.arrays import Array, read_only
from ode_core.util.errors import PluginError


@dataclass(frozen=True)
class Scope:
    """Where in a study a model is used. Times are seconds from the study's epoch."""

    world: World
    """The study's epoch and Earth."""
    owner: str = "earth"
    """The name of the satellite or station that has this copy of the model, or ``earth``."""
    span: tuple[float, float] = (0.0, 0.0)
    """The first and last time of tracking, widened to hold the epoch."""
    mass: float | None = None
    """The satellite's mass in kg, before any burn. A force reads `Nodes.mass`."""
    area: float | None = None
    """The satellite's area in m2."""
    state: Array | None = None
    """The satellite's first-guess inertial position and velocity at the epoch: m and m/s, shape (6,)."""
    central_field: CentralField | None = None
    """What the satellite's gravity model says of itself, if it has one."""
    measurements: Mapping[str, Observable] = field(default_factory=dict)
    """The measurement types that an error source acts on for this owner."""
    passes: Array = field(default_factory=lambda: np.zeros((0, 2)))
    """The first and last time of each of this owner's passes; `Readings.pass_index` counts in it."""
    passes_with: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """For each of the `measurements`, the indices of the passes that observe it; by default all."""
    contacts: Array = field(default_factory=lambda: np.zeros((0, 2)))
    """The first and last time of each span in which any observer tracks the owner with `measurements`."""
    surface: Any = None
    """The satellite's ``surface`` table, which the forces on its surface interpret."""
    has_attitude: bool = True
    """False where `Nodes.body_axes` will be refused, so that a force can say so before it is used."""
    transmitters: Mapping[str, NavigationSatellite] = field(default_factory=dict)
    """Those of ``[gnss]`` that take part in the observations on which an error source acts for this owner."""
    stretches: Mapping[tuple[str, str], Array] = field(default_factory=dict)
    """For an owner among those, by receiver and type: when each stretch of unbroken tracking starts."""

    def __post_init__(self) -> None:
        for key in ("state", "passes", "contacts"):
            object.__setattr__(self, key, read_only(getattr(self, key)))


class Model(Plugin):
    """A plugin with parameters, which are named ``owner.label.parameter``. It never knows their roles."""

    owner: ClassVar[str]
    physical_ranges: ClassVar[Mapping[str, tuple[float, float]]] = {}
    """The least and greatest values that make sense, by pattern of short names. A fit outside is doubted."""
    _scope: Scope | None = PrivateAttr(None)
    _values: dict[str, float] = PrivateAttr(default_factory=dict)
    _declared_parameters: Mapping[str, Parameter] | None = PrivateAttr(None)

    @optional
    def parameters(self) -> Mapping[str, Parameter]:
        """The parameters by short name, at their nominal values: the fields declared with `parameter`.

        A field ``x`` that holds a tuple gives ``x_1``, ``x_2`` and so on. Override this for parameters
        that are not fields, such as one for each pass, and read those with `value_of`.
        """
        found = {}
        for name, (key, index) in self._locate_parameters().items():
            facts = declared(type(self).model_fields[key])
            value = getattr(self, key) if index is None else getattr(self, key)[index]
            if value is not None:
                whole = 1.0 if not facts["unit"] and not value else None
                found[name] = Parameter(
                    value, facts["unit"], whole=whole, step=facts["step"], coordinate=facts["coordinate"]
                )
        return found

    def _locate_parameters(self) -> dict[str, tuple[str, int | None]]:
        """For each parameter that is a field, the field's name, and the place in it if it is a vector."""
        places: dict[str, tuple[str, int | None]] = {}
        for key in _list_parameter_fields(type(self)):
            if isinstance(value := getattr(self, key), tuple | list):
                places |= {f"{key}_{index + 1}": (key, index) for index in range(len(value))}
            else:
                places[key] = key, None
        return places

    @property
    def scope(self) -> Scope:
        """Where this model is used."""
        if (scope := self._private["_scope"]) is None:
            raise PluginError(f"{self.label} is not part of a study yet. Call bound(Scope(...)) on it first.")
        return scope

    @property
    def _private(self) -> Any:
        """pydantic takes microseconds to look a private attribute up, and models are asked all the time."""
        return self.__pydantic_private__

    @property
    def changed_values(self) -> Mapping[str, float]:
        """The parameters that are not fields and have been moved from their nominal values."""
        return self._values

    def value_of(self, name: str, nominal: float | None = None) -> float:
        """Return the present value, in SI, of the parameter with this short ``name``.

        Until the parameter is moved, that is ``nominal`` if it is given, or else the declared value.
        """
        if (value := self._private["_values"].get(name, nominal)) is not None:
            return value
        if place := self._locate_parameters().get(name):
            value = getattr(self, place[0])
            return value if place[1] is None else value[place[1]]
        if self._declared_parameters is None:
            self._declared_parameters = {}  # `parameters` may itself ask for a value
            try:
                found = self.parameters()
            finally:
                self._declared_parameters = None
            self._declared_parameters = found
        return self._declared_parameters.get(name, Parameter(0.0)).value

    def bound(self, scope: Scope) -> Self:
        """Return a copy for use in one place of a study, which ``scope`` describes."""
        copy = self._copied()
        copy._scope, copy._declared_parameters = scope, None
        return copy

    def with_values(self, values: Mapping[str, float]) -> Self:
        """Return a copy with parameters changed. ``values`` are in SI, by short name."""
        copy, places = self._copied(), self._locate_parameters()
        for name in places.keys() & values.keys():
            key, index = places[name]
            old = copy.__dict__[key]
            copy.__dict__[key] = (
                values[name] if index is None else (*old[:index], values[name], *old[index + 1 :])
            )
        copy._values = self._values | {name: value for name, value in values.items() if name not in places}
        return copy

    def _copied(self) -> Self:
        copy = self.model_copy()
        for cached in copy.__dict__.keys() - type(self).model_fields.keys():
            del copy.__dict__[cached]  # a cached property may rest on what is about to change
        return copy


@functools.cache
def _list_parameter_fields(kind: type[Model]) -> tuple[str, ...]:
    return tuple(key for key, info in kind.model_fields.items() if declared(info).get("parameter"))


class Observable(Model):
    """What is known of a measurement type before any signal is traced."""

    owner: ClassVar[str] = "observer"
    unit: ClassVar[str]
    """The SI unit of the value."""
    wraps: ClassVar[bool] = False
    """Whether the value is an angle whose differences wrap at a full turn."""
    path: ClassVar[str] = "direct"
    """``direct`` from observer to target, ``relayed`` through a satellite, or ``onboard`` with no signal.

    A ``three_way`` signal starts at a second station. A ``differenced`` type also has `Signal.second`. One
    whose path is ``any`` goes through the table's relay, and starts at its second station, if it has them.
    A ``navigation`` signal goes from each transmitter of ``[gnss]`` to the table's satellite, which observes.
    """
    traits: ClassVar[frozenset[str]] = frozenset()
    """What error sources go by. The shipped ones know:

    ``radio``, ``laser`` and ``camera`` for the instrument; ``distance`` for a value that rests on
    `Signal.range` or its rate; ``direction`` for one that rests on `Signal.direction`; and ``mount``
    for angles read from an azimuth-elevation mount. ``phase`` is for a distance or a rate that follows the
    carrier's phase, and not its modulation; ``frequency`` for a value that needs the carrier's frequency; and
    ``navigation`` for a value of a GNSS receiver, in metres.
    """
    coordinate: ClassVar[str] = ""
    """What it is, if an initial orbit can be found from it: ``azimuth``, ``elevation``, ``right_ascension``,
    ``declination``, ``pseudorange``, or ``x``, ``y`` or ``z`` of a position. Its key ``frame``, if any, names
    the axes."""
    implied_errors: ClassVar[tuple[str, ...]] = ()
    """The error sources that always act on it, by name. A study's own entry of one takes its place."""

    def is_two_way(self) -> bool:
        """Whether the signal leaves the observer and returns, rather than only arriving."""
        return False
