"""The problem of one arc."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ode_core.dynamics.force import Force
from ode_core.dynamics.numerical import NumericalTrajectory
from ode_core.dynamics.trajectory import Trajectory, state_names
from ode_core.environment.world import World
from ode_core.leastsquares.blocks import Block, merge_blocks
from ode_core.leastsquares.budget import ErrorBudget
from ode_core.leastsquares.solution import Solution
from ode_core.measurements.applicability import LinkKey, link_key, span_of
from ode_core.measurements.batch import Batch
from ode_core.measurements.signal import Signal
from ode_core.parameters.owners import NamesByOwner
from ode_core.parameters.processes import History
from ode_core.parameters.roles import Roles
from ode_core.problem.blocks import build_block
from ode_core.problem.design_matrix import DesignBuilder
from ode_core.problem.editing import remove_local_medians
from ode_core.problem.frames import FrameRotation
from ode_core.problem.models import Models
from ode_core.problem.own_errors import OwnErrors
from ode_core.problem.predictor import Predictor, TimeCache
from ode_core.problem.problem import Problem
from ode_core.problem.remodelling import move_station, rebind_forces
from ode_core.setup.setup import Setup
from ode_core.time.offsets import seconds_from
from ode_core.util.arrays import Array
from ode_core.util.errors import InputError, PluginError
from ode_core.util.patterns import require_among

# The changes after which predictions still hold, if the values are equal.
_KEEP_PREDICTIONS = {"roles", "parameters", "values", "_batches", "_weighting", "_executor"}


class Arc(Problem):
    """A problem with one state for each satellite."""

    def __init__(self, study: Setup, world: World, models: Models, batches: Sequence[Batch]) -> None:
        self.study, self.world, self._models, self._batches = study, world, models, tuple(batches)
        self.parameters, self.roles, self.skipped = models.nominal, Roles(), {}
        self.values = {name: parameter.value for name, parameter in models.nominal.items()}
        self._memo = {}
        # Shared by the problems made from this one.
        self._propagated: dict[str, tuple[Any, Trajectory]] = {}
        self._time_caches: dict[tuple[int, ...], TimeCache] = {}
        self._steered: Mapping[str, Trajectory] = {}
        self._computed: Callable[[Batch], Array] | None = None

    @property
    def satellites(self) -> tuple[str, ...]:
        return tuple(self.study.satellites)

    @property
    def batches(self) -> tuple[Batch, ...]:
        return self._batches

    def trajectory(self, satellite: str) -> Trajectory:
        if satellite not in self._models.transmitters:
            self._require_satellite(satellite)
        return self._predictor.orbits[satellite]

    def span(self, satellite: str | None = None) -> tuple[float, float]:
        if satellite is not None:
            self._require_satellite(satellite)
        if "spans" not in self._memo:
            times = defaultdict(list)
            for batch in self._batches:
                for name in {None, *batch.route}:
                    times[name].append(batch.time)
            self._memo["spans"] = {name: span_of(own) for name, own in times.items()}
        return self._memo["spans"].get(satellite) or (0.0, 0.0)

    def signal(self, batch: Batch) -> Signal:
        return self._predictor.prediction(batch).signal

    def computed(self, batch: Batch) -> Array:
        return (self._computed or self._predictor.computed)(batch)

    def partials(self, batch: Batch, names: Sequence[str]) -> Array:
        require_among(names, self.parameters, "a parameter")
        out = np.zeros((len(batch), len(names)))
        for rows, prediction in self._predictor.chunks(batch):
            columns, matrix = prediction.partials(names)
            out[rows, columns] = matrix
        return out

    def state_partials(self, batch: Batch, satellite: str) -> Array:
        self._require_satellite(satellite)
        out = np.zeros((len(batch), 6))
        for rows, prediction in self._predictor.chunks(batch) if satellite in batch.route else ():
            out[rows] = prediction.by_state(satellite)
        return out

    def weights(self) -> list[Array]:
        if self._weighting is None:
            return [batch.weight for batch in self._batches]
        if "weights" not in self._memo:
            residuals = [self.residuals(batch) for batch in self._batches]
            if not self._computed:
                find_partials = self._predictor.direct_partials
                residuals = remove_local_medians(
                    self._batches, residuals, self.roles.processes, find_partials
                )
            factors = self._weighting(self._batches, residuals)
            self._memo["weights"] = [
                b.weight * factor for b, factor in zip(self._batches, factors, strict=True)
            ]
            if not all(np.all(np.isfinite(weight) & (weight >= 0)) for weight in self._memo["weights"]):
                raise PluginError(
                    f"The weighting {self._weighting!r} gave a weight that is negative or not finite."
                )
        return self._memo["weights"]

    def with_batches(self, batches: Sequence[Batch]) -> Self:
        return self._changed(_batches=tuple(batch for batch in batches if len(batch)))

    def stepped(self, values: Mapping[str, Any], slack: float = 0.0) -> Self:
        other = self.with_values(values)
        if any(process.solved for process in self.roles.processes.values()):
            other = other._changed(histories={**self.histories, **self._step_processes(other.values)})
        for name, propagator in self._models.propagators.items():
            near, moved = self.trajectory(name), other._moving(name)
            if isinstance(near, NumericalTrajectory) and moved != self._moving(name):
                # It stays out of `_propagated`, whose orbits depend on nothing but their values.
                orbit = other._predictor.orbits[name] = propagator.trajectory(*moved)
                assert isinstance(orbit, NumericalTrajectory)
                orbit.start_from(near, slack)
                other._predictor.warm_started = True
        return other

    def _step_processes(self, values: Mapping[str, float]) -> dict[str, History]:
        """They go as far towards their estimate as the constant parameters go towards theirs."""
        solution = self.linear_system(list(self.roles.solved) or None).solve()
        whole = solution.step / solution.sigma
        taken = np.array([values[name] - self.values[name] for name in solution.names]) / solution.sigma
        share = float(np.clip(taken @ whole / (whole @ whole), 0, 1)) if whole @ whole > 1e-4 else 1.0
        step = dict(zip(solution.names, solution.step, strict=True))
        return solution.system.design._estimate_histories(step, share, self.histories)

    def _with_processes_fitted(self) -> Self:
        waiting = any(own.solved and name not in self.histories for name, own in self.roles.processes.items())
        return (
            self.stepped(self.solution().values)
            if waiting and not (self._steered or self._own_errors)
            else self
        )

    def with_random_histories(self, seed: int | np.random.Generator, times: ArrayLike = ()) -> Self:
        random, times = np.random.default_rng(seed), seconds_from(self.world.epoch, times)
        builder, histories = DesignBuilder(self, self.roles.processes, ()), {}
        for name in self.roles.processes:
            own = builder.discretise(name, dict.fromkeys(self.satellites, times), linearised=False)
            histories[name] = own.trace_history(random.standard_normal(len(own.cells)))
        return self._changed(histories=histories)

    def with_forces(
        self, satellite: str, forces: Sequence[Force], mass: float | None = None, area: float | None = None
    ) -> Self:
        require_among([satellite], self._models.propagators, "a satellite that is propagated")
        own = self.study.satellites[satellite]
        own = own.replace(
            forces=tuple(forces), mass=mass or own.mass, area=own.area if area is None else area
        )
        study = self.study.model_copy(update={"satellites": {**self.study.satellites, satellite: own}})
        models = rebind_forces(self._models, study, self.world, satellite)
        same = {name for name, own in models.nominal.items() if own == self._models.nominal.get(name)}
        roles: dict[str, Any] = {
            key: {name: role for name, role in getattr(self.roles, key).items() if name in models.nominal}
            for key in ("solved", "considered", "processes")
        }
        return self._changed(
            study=study,
            _models=models,
            parameters={n: self.parameters[n] if n in same else p for n, p in models.nominal.items()},
            values={n: self.values[n] if n in same else p.value for n, p in models.nominal.items()},
            roles=replace(self.roles, **roles),
            histories={name: own for name, own in self.histories.items() if name in models.nominal},
            _propagated=dict(self._propagated),
        )

    def with_station_moved(self, station: str, move: ArrayLike) -> Self:
        models = move_station(self._models, station, np.asarray(move, float))
        return self._changed(_models=models, values=self.values, _time_caches={})

    def restarted(self, time: float, states: Mapping[str, Array] | None = None) -> Self:
        if states is None:
            states = {name: self.trajectory(name).states(time)[0] for name in self._models.propagators}
        propagators = {
            name: replace(propagator, state=states[name], start=time, span=(time, time))
            if name in states
            else propagator
            for name, propagator in self._models.propagators.items()
        }
        values = {
            name: float(value)
            for satellite in states
            for name, value in zip(state_names(satellite), states[satellite], strict=True)
        }
        fresh = {name: replace(self.parameters[name], value=value) for name, value in values.items()}
        models = replace(self._models, propagators=propagators, nominal={**self._models.nominal, **fresh})
        return self._changed(
            _models=models,
            parameters={**self.parameters, **fresh},
            values={**self.values, **values},
            _propagated={name: cached for name, cached in self._propagated.items() if name not in states},
        )

    def steered(
        self,
        trajectories: Mapping[str, Trajectory],
        budget: Callable[[str, Array], ErrorBudget] | None = None,
        *,
        computed: Callable[[Batch], Array] | None = None,
        solution: Solution | None = None,
    ) -> Self:
        own = OwnErrors(self.roles, solution, budget) if budget or solution else None
        if not (trajectories or computed or self._steered or self._computed):
            return self._with_own_errors(own)
        return self._changed(_steered=trajectories, _computed=computed, _own_errors=own)

    def _turn_frame(
        self, satellite: str, times: Array, states: Array, names: Sequence[str]
    ) -> tuple[Array, dict[str, Array]]:
        if not self._models.frame_sources or self.trajectory(satellite)._earth_fixed:
            return states, {}
        sources = [use.shifted(self._predictor.shifts) for use in self._models.frame_sources]
        rotation = FrameRotation(sources, self.histories, self.world, times)
        return rotation.apply(states), rotation.partials(states, names)

    def _budget_with_frame(
        self, satellite: str, times: Array, matrix: Array, direct: Mapping[str, Array]
    ) -> ErrorBudget:
        own = self._errors_in_force()
        if not own or not (own.orbit_budget or self.roles.processes):
            return super()._budget_with_frame(satellite, times, matrix, direct)
        budget = self.orbit_budget(satellite, times).mapped(matrix)
        alias, considered = budget.alias.copy(), list(budget.roles.considered)
        for name, column in direct.items():
            if name not in considered or name in self.roles.processes:
                raise InputError(
                    f"A filter does not keep the correlation of the orbit with {name}, which a covariance in "
                    "ITRF needs. Write an inertial frame, or use the batch estimator."
                )
            alias[..., considered.index(name)] -= column * budget.roles.considered[name]
        return replace(budget, alias=alias)

    def _changed(self, **changes: Any) -> Self:
        other = super()._changed(**changes)
        if changes.keys() & {"values", "histories"}:
            other._steered, other._computed = {}, None
        if changes.keys() <= {"roles", "_weighting", "_executor"} and "predictor" in self._memo:
            other._memo["predictor"] = self._predictor
        elif changes.keys() <= _KEEP_PREDICTIONS and not self._steered:
            earlier = self._memo.get("predictor") or self._memo.get("earlier")
            if earlier and not earlier.warm_started and other.values == self.values:
                other._memo["earlier"] = earlier
        return other

    def _blocks(self, names: tuple[str, ...], solvable: int | None) -> list[Block]:
        blocks: dict[tuple[LinkKey, bytes], Block] = {}
        local = np.array([name in self._models.spans for name in names], bool)
        index = NamesByOwner(names, self._find_owner)
        for batch, weight in zip(self._batches, self.weights(), strict=True):
            path, steered = link_key(batch), self._computed(batch) if self._computed else None
            places = np.array(index.locate(*batch.participants), int)
            chunks: Iterable[tuple[slice, Array, Array, Array]] = (
                self._predictor.linearised(batch, [names[place] for place in places])
                if names
                else [(slice(None), self.computed(batch), np.empty(0, int), np.empty((len(batch), 0)))]
            )
            for rows, computed, columns, partials in chunks:
                part = batch if len(computed) == len(batch) else batch[rows]
                residuals = part.residuals(computed if steered is None else steered[rows])
                block = build_block(part, weight[rows], residuals, places[columns], partials, solvable)
                key = path, block.columns[local[block.columns]].tobytes()  # passes are kept apart
                blocks[key] = merge_blocks(blocks[key], block, solvable) if key in blocks else block
        return list(blocks.values())

    @property
    def _predictor(self) -> Predictor:
        if "predictor" not in self._memo:
            shifts = self._shifts()
            earlier = self._memo.pop("earlier", None)
            orbits = {
                name: earlier.orbits[name] if earlier else self._orbit(name)
                for name in self._models.propagators
            }
            orbits |= (given := {**self._models.tabulated, **self._steered})
            for name, attitude in self._models.attitudes.items():
                if name in given:
                    orbits[name] = given[name]._with_attitude(attitude.shifted(self._shifts(name)))
            self._memo["predictor"] = Predictor(
                self.world, self._models, shifts, self.histories, orbits, self._batches, self._time_caches
            )
            if earlier:
                self._memo["predictor"].adopt(earlier)
        return self._memo["predictor"]

    def _origin(self, satellite: str) -> float:
        propagators = self._models.propagators
        propagator = propagators.get(satellite) or next(iter(propagators.values()), None)
        return propagator.start if propagator else 0.0

    def _shifts(self, *owners: str) -> dict[str, float]:
        """How far the parameters are from their nominal values; with ``owners``, not other satellites'."""
        if "shifts" not in self._memo:
            nominal = self._models.nominal
            shifts = {name: shift for name, v in self.values.items() if (shift := v - nominal[name].value)}
            self._memo["shifts"] = shifts, NamesByOwner(shifts, self._find_owner)
        shifts, index = self._memo["shifts"]
        return {name: shifts[name] for name in index.pick(*owners)} if owners else shifts

    def _moving(self, satellite: str) -> tuple[dict[str, float], dict[str, History]]:
        propagator = self._models.propagators[satellite]
        return propagator.moved_by(self._shifts(satellite)), propagator.moved_by(self.histories)

    def _orbit(self, satellite: str) -> Trajectory:
        """The last one made, if nothing that moves the satellite has changed since."""
        propagator = self._models.propagators[satellite]
        key, cached = (propagator, self._moving(satellite)), self._propagated.get(satellite)
        if cached is None or cached[0] != key:
            cached = self._propagated[satellite] = key, propagator.trajectory(*key[1])
        return cached[1]
