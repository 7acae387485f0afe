"""All that acts on one satellite, and its partials."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ode_core.dynamics.attitude import Attitude, ask_axes
from ode_core.dynamics.differencing import ask_times, difference_between_jumps
from ode_core.dynamics.findings import Findings
from ode_core.dynamics.force import Dynamics, Thruster
from ode_core.dynamics.mass import MassHistory
from ode_core.dynamics.nodes import Nodes
from ode_core.environment.central_field import CentralField
from ode_core.environment.moments import Moments
from ode_core.environment.world import World
from ode_core.models.bound_model import BoundModel
from ode_core.models.guard import ask, ask_optional, blame
from ode_core.models.plugin import overrides, trusts
from ode_core.parameters.processes import History
from ode_core.util.arrays import Array, by_component, norm, rotate, selection
from ode_core.util.errors import PluginError

GM = "earth.gm"
STATE_STEPS = (1.0, 1.0, 1.0, 2.0**-10, 2.0**-10, 2.0**-10)  # m and m/s


@dataclass(frozen=True, eq=False)
class ForceSet:
    """The Earth's point mass and a satellite's other forces. States have shape (N, 6)."""

    satellite: str
    world: World
    gm: float
    bound_models: tuple[BoundModel[Dynamics], ...] = ()
    central_field: CentralField | None = None
    histories: Mapping[str, History] = field(default_factory=dict)
    """What processes add to parameters over time. The forces are taken to be linear in that."""
    attitude: BoundModel[Attitude] | None = None
    mass: float | None = None
    """Before any burn."""
    _sorted_out: dict[tuple[str, ...], Any] = field(default_factory=dict, init=False)

    @cached_property
    def uses(self) -> tuple[BoundModel[Any], ...]:
        """The forces and the attitude."""
        return (*self.bound_models, *([self.attitude] if self.attitude else []))

    @cached_property
    def mass_history(self) -> MassHistory | float | None:
        thrusters = [use.model for use in self.bound_models if isinstance(use.model, Thruster)]
        return MassHistory(self.mass, thrusters) if thrusters and self.mass else self.mass

    @cached_property
    def sweep_field(self) -> tuple[float, ...]:
        """What `kernels.sweep` solves without calling a force."""
        central, pole = self.central_field, self.world.orientation.to_inertial(np.zeros(1))[0, :, 2]
        return tuple(map(float, [self.gm, central.j2 * central.radius**2 if central else 0.0, *pole]))

    @cached_property
    def breaks(self) -> Array:
        jumps = (history.times for history in self.histories.values())
        return np.unique(np.hstack([self._declared_times("breaks"), *jumps]))

    @cached_property
    def impulse_times(self) -> Array:
        return self._declared_times("impulse_times")

    @cached_property
    def switching(self) -> list[BoundModel[Any]]:
        return [use for use in self.uses if overrides(use.model, "switches")]

    @property
    def harmonic_degree(self) -> int:
        return max(self._harmonic_degrees.values(), default=0)

    @cached_property
    def _harmonic_degrees(self) -> dict[str, int]:
        degrees = {}
        for use in self.bound_models:
            if trusts(use.model, "harmonic_degree", "acceleration"):
                with blame(use.model, "harmonic_degree"):
                    if degree := use.model.harmonic_degree():
                        degrees[use.prefix] = int(degree)
        return degrees

    def is_shared(self, use: BoundModel[Any]) -> bool:
        """Whether other forces feel a model's parameters, through the body's axes or the mass."""
        return use is self.attitude or isinstance(use.model, Thruster)

    def varied(self, use: BoundModel[Any], model: Any) -> ForceSet:
        """With another version of one model."""
        other = replace(use, model=model)
        if use is self.attitude:
            return replace(self, attitude=other)
        return replace(self, bound_models=tuple(other if own is use else own for own in self.bound_models))

    def among(self, names: Sequence[str]) -> list[str]:
        """Those of the full ``names`` that move the satellite."""
        own = {use.prefix + short for use in self.uses for short in use.among(names)}
        return [name for name in names if name in own or name == GM]

    def acceleration(self, moments: Moments, states: Array) -> Array:
        """The sum of everything, point mass included."""
        return self.accelerations(moments, states)[0]

    def accelerations(
        self, moments: Moments, states: Array, findings: Findings | None = None, rough: bool = False
    ) -> tuple[Array, Array | None, Array]:
        """That sum, the part from forces that state a `harmonic_degree`, and the declared noise (N,)."""
        at = self.nodes(moments, states, findings=findings)
        total, noise, harmonic, strength = np.zeros((3, len(at))).T, np.zeros(len(at)), None, 0.0
        for use in self.bound_models:
            cheaply = rough and trusts(use.model, "rough_acceleration", "acceleration")
            total += (own := ask(use.model, "rough_acceleration" if cheaply else "acceleration", at, (3,)))
            if use.prefix in self._harmonic_degrees:
                harmonic = own if harmonic is None else harmonic + own
            if use.model.precision:
                noise += use.model.precision * norm(own)
            if "nearby" in at._read:
                at._read.remove("nearby")
                strength += norm(own).mean()
        if self.histories:
            partials = self.partials(moments, states, list(self.histories), findings)
            total += rotate(partials, self._offsets(moments.time))
        if findings:
            findings.strength = strength
        return total - at.position * (self.gm / (at.distance * at.distance**2))[:, None], harmonic, noise

    def switches(self, time: Array, states: Array) -> Array:
        """Every force's switching functions, side by side."""
        at = self.nodes(Moments(self.world, time), states)
        answers = (ask_optional(use.model, "switches", at, (-1,)) for use in self.switching)
        return np.hstack([np.empty((len(at), 0)), *(answer for answer in answers if answer is not None)])

    def gradient(self, moments: Moments, states: Array, findings: Findings | None = None) -> Array:
        """d(acceleration)/d(state), shape (N, 3, 6)."""
        at, total = self.nodes(moments, states, findings=findings), np.zeros((6, 3, len(states))).T
        for use in self.bound_models:
            own = ask_derivative(use.model, "gradient", at, (3, -1))
            if own is None:
                own = self._by_state(use.model, "acceleration", moments, states)
            elif own.shape[2] not in (3, 6):
                raise PluginError(
                    f"Plugin {use.model.label!r}: gradient must have shape (N, 3, 3) or (N, 3, 6)."
                )
            total[:, :, : own.shape[2]] += own
        position, strength = at.position.T, self.gm / (at.distance * at.distance**2)
        tidal = position[:, None] * (position * (3 * strength / at.distance**2))
        np.einsum("iin->in", tidal)[:] -= strength
        total[:, :, :3] += tidal.T
        return total

    def partials(
        self, moments: Moments, states: Array, names: Sequence[str], findings: Findings | None = None
    ) -> Array:
        """d(acceleration)/d(parameter) for full names, shape (N, 3, len(names))."""
        at, out = self.nodes(moments, states, findings=findings), np.zeros((len(states), 3, len(names)))
        for use, shorts, columns in self.shares(tuple(names)):
            own = ask_derivative(use.model, "partials", at, (3, len(shorts)), shorts)
            if own is None:
                effect = self.effect_of(use, moments, states)
                own = np.stack(
                    [difference_between_jumps(use, short, effect, at) for short in shorts], axis=-1
                )
            if len(shorts) == len(names):
                return own
            out[:, :, columns] = own
        if GM in names:
            out[:, :, names.index(GM)] = self._by_gm(moments, states)
        return out

    def effect_of(self, use: BoundModel[Any], moments: Moments, states: Array) -> Callable[[Any], Array]:
        """From a version of a model, the sum of those accelerations that depend on it."""
        at = self.nodes(moments, states)
        if not self.is_shared(use):
            return lambda model: ask(model, "acceleration", at, (3,))
        quantity, readers, nominal = (
            "body_axes" if use is self.attitude else "mass",
            [],
            np.zeros((len(at), 3)),
        )
        for other in (other for other in self.bound_models if other is not use):
            at._read.clear()
            acceleration = ask(other.model, "acceleration", at, (3,))
            if quantity in at._read:
                readers.append(other.model)
                nominal += acceleration

        def effect(model: Any) -> Array:
            changed, others = self.varied(use, model).nodes(moments, states), nominal
            if readers and not np.array_equal(getattr(changed, quantity), getattr(at, quantity)):
                others = np.sum([ask(reader, "acceleration", changed, (3,)) for reader in readers], axis=0)
            return others if use is self.attitude else others + ask(model, "acceleration", changed, (3,))

        return effect

    def shares(self, names: tuple[str, ...]) -> list[tuple[BoundModel[Any], list[str], Any]]:
        """Each force's short names among some, and their columns. Thousands are slow to sort out twice."""
        if names not in self._sorted_out:
            column = {name: index for index, name in enumerate(names)}
            found = ((use, own) for use in self.uses if (own := use.among(names)))
            self._sorted_out[names] = [
                (use, own, selection([column[use.prefix + short] for short in own])) for use, own in found
            ]
        return self._sorted_out[names]

    def impulse(self, time: float, before: Array) -> Array:
        """The change of state (6,) at one of the `impulse_times`."""
        change = self.velocity_change(time, before)
        if self.histories:
            change += (
                self.impulse_partials(time, before, list(self.histories)) @ self._offsets(np.array([time]))[0]
            )
        return np.hstack([np.zeros(3), change])

    def velocity_change(self, time: float, before: Array, prefix: str = "") -> Array:
        """The sum (3,) of the models' impulses at a time; with ``prefix``, that of one model."""
        at = self.nodes(self._moment(time), before[None])
        kicking = (use.model for use in self._kicking(time) if use.prefix.startswith(prefix))
        return sum((ask(model, "impulse", at, (3,))[0] for model in kicking), np.zeros(3))

    def impulse_transition(self, time: float, before: Array) -> Array:
        """d(state after)/d(state before), shape (6, 6)."""
        jump = np.eye(6)
        for use in self._kicking(time):
            jump[3:] += self._by_state(use.model, "impulse", self._moment(time), before[None])[0]
        return jump

    def impulse_partials(self, time: float, before: Array, names: Sequence[str]) -> Array:
        """d(change of velocity)/d(parameter) at a fixed time, shape (3, len(names))."""
        out = np.zeros((3, len(names)))
        for use, shorts, columns in self.shares(tuple(names)):
            out[:, columns] = np.transpose(
                [self.impulse_partial(use, short, time, before) for short in shorts]
            )
        return out

    def impulse_partial(self, use: BoundModel[Any], short: str, time: float, before: Array) -> Array:
        if not self.is_shared(use) and use not in self._kicking(time):
            return np.zeros(3)
        return use.differenced(short, lambda model: self.varied(use, model).velocity_change(time, before))

    def _by_state(self, model: Dynamics, method: str, moments: Moments, states: Array) -> Array:
        """Forward differences, which are ample for forces a thousandth of the point mass."""
        at, out = self.nodes(moments, states), np.zeros((6, 3, len(states)))
        base = ask(model, method, at, (3,))
        for component, step in enumerate(np.multiply(STATE_STEPS, max(1.0, 1e7 * model.precision))):
            if ("position" if component < 3 else "velocity") in at._read:
                moved = states.copy("F")
                moved[:, component] += step
                out[component] = (ask(model, method, self.nodes(moments, moved), (3,)) - base).T / step
        return out.T

    def _by_gm(self, moments: Moments, states: Array) -> Array:
        total, step = -states[:, :3] / norm(states[:, :3])[:, None] ** 3, 1e-7 * self.gm
        heavier = self.nodes(moments, states, step)
        for use in self.bound_models:
            at = self.nodes(moments, states)
            base = ask(use.model, "acceleration", at, (3,))
            if "gm" in at._read:
                total += (ask(use.model, "acceleration", heavier, (3,)) - base) / step
        return total

    def nodes(
        self, moments: Moments, states: Array, extra_gm: float = 0.0, findings: Findings | None = None
    ) -> Nodes:
        position, velocity = by_component(states[:, :3]), by_component(states[:, 3:])
        attitude = partial(ask_axes, self.attitude.model) if self.attitude else None
        at = Nodes(moments, position, velocity, self.gm + extra_gm, mass=self.mass_history, attitude=attitude)
        at._findings = findings
        return at

    def _offsets(self, time: Array) -> Array:
        return np.column_stack([history(time) for history in self.histories.values()])

    def _moment(self, time: float) -> Moments:
        return Moments(self.world, np.array([time]))

    def _kicking(self, time: float) -> list[BoundModel[Dynamics]]:
        return [use for use in self.bound_models if time in use.model.impulse_times()]

    def _declared_times(self, method: str) -> Array:
        return np.unique(np.hstack([[], *(ask_times(use.model, method) for use in self.uses)]))


def ask_derivative(model: Any, method: str, at: Nodes, shape: tuple[int, ...], *args: Any) -> Array | None:
    """A force's own ``gradient`` or ``partials``, if it has them and they tell the whole story."""
    whole = isinstance(model, Dynamics) and not (method == "partials" and isinstance(model, Thruster))
    return (
        ask_optional(model, method, at, shape, *args)
        if whole and trusts(model, method, "acceleration")
        else None
    )
