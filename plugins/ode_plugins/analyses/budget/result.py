"""The result of an error budget."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np

import ode_core as ode
from ode_plugins.analyses._common.settling import settling_remarks
from ode_plugins.analyses._common.wording import join_names
from ode_plugins.analyses._consider.orbit_errors import OrbitErrors
from ode_plugins.analyses._consider.residual_effects import ResidualEffects, keep_largest
from ode_plugins.analyses._plotting import canvas, correlations, curves, ground, residuals
from ode_plugins.analyses._plotting.bars import MOST_BARS
from ode_plugins.analyses._plotting.canvas import Axes, Plots, off_screen, plain
from ode_plugins.analyses.budget import tables as shown
from ode_plugins.analyses.budget.plots import draw_effects, draw_ranking

_MOST_IN_FULL = 3  # satellites; more share one table, and only the worst is shown in full
_MOST_DENSE = 50  # satellites; the JSON of more leaves out the zeros between those that are independent


class BudgetResult(ode.Result):
    """The errors of the orbits and of the solved parameters, by source, in SI.

    ``solution`` is the least-squares solution, and ``satellites`` holds each orbit's errors by name.
    ``residuals`` are the sources' signatures, if they were asked for. ``exact`` names the satellites that
    follow an ephemeris. ``a_priori`` gives the solved parameters' a priori sigmas. ``problem`` is what was
    analysed, if the budget came from a study.
    """

    leads = True

    def __init__(
        self,
        solution: ode.Solution,
        satellites: dict[str, OrbitErrors],
        residuals: list[ResidualEffects] | None = None,
        exact: Sequence[str] = (),
        a_priori: Mapping[str, float] | None = None,
        problem: ode.Problem | None = None,
    ) -> None:
        self.problem = problem
        self.solution = solution
        self.satellites = satellites
        self.residuals = residuals
        """The signatures on each batch of observations, if they were asked for."""
        self.exact = tuple(exact)
        """The satellites that follow an ephemeris, and so have no budget."""
        # A filter's solution holds the a priori of the study among its data.
        self._a_priori = {**solution.roles.solved, **(a_priori or {})}

    @cached_property
    def solved(self) -> ode.ErrorBudget:
        """The errors of the solved parameters, in the order of `parameters`."""
        return self.solution.budget()

    @cached_property
    def parameters(self) -> dict[str, dict[str, Any]]:
        """For each solved parameter, its sigmas and its worst source, as in table 14 of NASA CR-1511."""
        facts, system = {}, self.solution.system
        for names, errors in self._by_group:
            columns = names, errors.noise.tolist(), errors.total.tolist(), shown.worst(errors)
            for name, noise, total, (source, effect) in zip(*columns, strict=True):
                facts[name] = {
                    "unit": system.parameters[name].unit,
                    "a_priori": None if self._a_priori[name] == math.inf else self._a_priori[name],
                    "noise": noise,
                    "total": total,
                    "worst_source": source,
                    "worst_effect": effect,
                }
        return {name: facts[name] for name in self.solution.names}

    def alias_table(self) -> ode.Table:
        """The signed alias matrix: a row for each source, and a column for each solved parameter."""
        columns = dict(zip(self.solution.names, self.solved.alias, strict=True))
        note = "Estimate minus truth, in SI, when the source is one sigma above its assumed value."
        return ode.Table("Alias matrix", {"source": list(self.solved.roles.considered), **columns}, note=note)

    def ephemeris(self, satellite: str) -> ode.Ephemeris:
        """Return an `Ephemeris` of the inertial states of a ``satellite``, with their total covariance."""
        if satellite not in self.satellites:
            names = ", ".join(self.satellites) or "none"
            raise ode.InputError(f"The budget holds no orbit of {satellite!r}. It has {names}.")
        orbit, system = self.satellites[satellite], self.solution.system
        covariance = orbit.hcl.mapped(ode.hcl_rotation(orbit.states).mT).covariance
        position, velocity = orbit.states[:, :3], orbit.states[:, 3:]
        return ode.Ephemeris(
            satellite, system.frame, system.epoch + orbit.times, position, velocity, covariance
        )

    def json(self) -> dict[str, Any]:
        roles, times = self.solution.roles, [orbit.times for orbit in self.satellites.values()]
        shared = all(np.array_equal(own, times[0]) for own in times)
        facts: dict[str, Any] = {
            "times": (times[0] if times else []) if shared else None,
            "considered": dict(roles.considered),
            "parameters": self.parameters,
            "alias": {"rows": list(roles.solved), "columns": list(roles.considered), **self._alias_json()},
            "satellites": {
                name: (orbit.compact if self._in_blocks else orbit).json()
                for name, orbit in self.satellites.items()
            },
        }
        if roles.processes:
            facts["processes"] = {name: asdict(process) for name, process in roles.processes.items()}
        if self.residuals is not None:
            facts["residuals"] = [(own.compact if self._in_blocks else own).json() for own in self.residuals]
        return facts

    def summary(self) -> str:
        count = len(self.satellites)
        lead = [f"Of {count} orbits, this is the worst:"] if count > _MOST_IN_FULL else []
        verdict = self.problem.verdict if self.problem else None
        orbits = [shown.sentence(name, orbit, verdict) for name, orbit in self._in_full.items()]
        if self.problem is not None:
            orbits += settling_remarks(self.problem, {name: own.times for name, own in self._in_full.items()})
        exact = [f"The ephemeris of {join_names(self.exact, 8)} counts as exact."] if self.exact else []
        if self.solution.roles.considered or self.solution.roles.processes:
            exact.append("Errors that the study does not consider are not counted.")
        return " ".join([*lead, "\n".join([*orbits, *exact])]) or "The budget holds no orbit."

    def tables(self) -> Sequence[ode.Table]:
        tables = [shown.overview(self.satellites)] if len(self.satellites) > _MOST_IN_FULL else []
        for name, orbit in self._in_full.items():
            if orbit.statistics["position"]["rms"]:
                tables += shown.orbit_tables(name, orbit, self.solution.system.parameters)
        if self.parameters:
            tables.append(shown.parameter_table(self.parameters))
        if self.residuals and self.solution.roles.considered:
            tables.append(shown.signature_table(self.residuals))
        return tables

    def plot_errors(self, satellite: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Plot the total sigma on H, C and L against time, with the passes shaded.

        ``satellite`` is by default the one with the worst orbit. It draws on ``ax``, or by default on a new
        figure, and returns the matplotlib axes.
        """
        satellite, names = canvas.arcs_of(satellite, self._worst_first)
        pieces = [(self.satellites[name].times, self.satellites[name].hcl.total) for name in names]
        words, passes = f"Error of {plain(satellite, 16)}, 1 sigma", curves.tracked(self.problem, names)
        return curves.components(ax, pieces, words, self.solution.system.epoch, sigmas=True, passes=passes)

    def plot_ranking(
        self, satellite: str | None = None, *, grouped: bool = False, ax: Axes | None = None
    ) -> Axes:
        """Plot the largest sources of the position's error; if ``grouped``, the models that they belong to.

        ``satellite`` is by default the one with the worst orbit. It draws on ``ax``, or by default on a new
        figure, and returns the matplotlib axes.
        """
        name = canvas.arcs_of(satellite, self._worst_first)[1][0]
        return draw_ranking(ax, name, self.satellites[name], grouped)

    def plot_effects(
        self, satellite: str | None = None, component: str | None = None, *, ax: Axes | None = None
    ) -> Axes:
        """Plot the signed effects of the largest sources against time.

        ``satellite`` is by default the one with the worst orbit. ``component`` is ``radial``, ``cross`` or
        ``along``, and by default the one with the largest error. It draws on ``ax``, or by default on a new
        figure, and returns the matplotlib axes.
        """
        name = canvas.arcs_of(satellite, self._worst_first)[1][0]
        epoch, passes = self.solution.system.epoch, curves.tracked(self.problem, [name])
        return draw_effects(ax, self.satellites[name], component, epoch, passes)

    def plot_signatures(self, kind: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Plot what the largest sources leave in the residuals. The budget needs ``residuals = true``.

        ``kind`` is the measurement type, by default the first. It draws on ``ax``, or by default on a new
        figure, and returns the matplotlib axes.
        """
        if not self.residuals or not self.solution.roles.considered:
            raise ode.InputError("The budget holds no signatures. Set residuals = true, and add [consider].")
        effects = keep_largest(self.residuals) if self._in_blocks else [own.sources for own in self.residuals]
        series = [
            residuals.Series(own.batch, None, e) for own, e in zip(self.residuals, effects, strict=True)
        ]
        return residuals.by_station(ax, residuals.of_kind(series, kind), self.solution.system.epoch)

    def plot_correlations(self, parameters: Sequence[str] = (), *, ax: Axes | None = None) -> Axes:
        """Plot the formal correlations of the solved parameters.

        ``parameters`` are names or patterns that pick some of them. It draws on ``ax``, or by default on a
        new figure, and returns the matplotlib axes.
        """
        return correlations.draw_solved(ax, self.solution, parameters)

    def plot_ground_track(self, satellite: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Plot the ground track, the stations and what they cover.

        ``satellite`` picks one satellite; by default several are drawn. It draws on ``ax``, or by default on
        a new figure, and returns the matplotlib axes.
        """
        return ground.draw_ground_track(self.problem, satellite, ax)

    def plots(self) -> Plots:
        plots: Plots = {}
        moved = [name for name, orbit in self._worst_first.items() if orbit.statistics["position"]["rms"]]
        for satellite in curves.reported(moved):
            name = canvas.arcs_of(satellite, moved)[1][0]
            orbit = self.satellites[name]
            if over_time := len(orbit.times) > 1:
                plots[f"The error of {satellite} over time"] = off_screen(self.plot_errors, satellite)
            if not orbit.shares:
                continue
            if len(orbit.shares) > MOST_BARS and len(orbit.hcl.groups) > 1:
                plots[f"The causes for {name}, by model"] = off_screen(self.plot_ranking, name, grouped=True)
            plots[f"The causes for {name}, by source"] = off_screen(self.plot_ranking, name)
            if over_time and orbit.hcl.sources:
                plots[f"How the largest sources move {name}"] = off_screen(self.plot_effects, name)
        if self.residuals and self.solution.roles.considered:
            for kind in dict.fromkeys(own.batch.kind for own in self.residuals):
                plots[f"What one sigma leaves in the {kind} residuals"] = off_screen(
                    self.plot_signatures, kind
                )
        if len(self.solution.names) > 1:
            plots["Formal correlations of the solved parameters"] = off_screen(self.plot_correlations)
        return plots | ground.list_plots(self.problem)

    @property
    def _in_blocks(self) -> bool:
        return len(self.satellites) > _MOST_DENSE and len(self.solution.groups) > 1

    @cached_property
    def _by_group(self) -> list[tuple[Sequence[str], ode.ErrorBudget]]:
        """The errors of the solved parameters, with their names."""
        if not self._in_blocks:
            return [(self.solution.names, self.solved)]
        return [(names, self.solution.budget(names).compact) for names in self.solution.groups]

    def _alias_json(self) -> dict[str, Any]:
        if not self._in_blocks:
            return {"matrix": self.solved.alias}
        blocks = [
            {"rows": list(names), "columns": list(errors.roles.considered), "matrix": errors.alias}
            for names, errors in self._by_group
        ]
        return {"matrix": None, "blocks": blocks}

    @property
    def _worst_first(self) -> dict[str, OrbitErrors]:
        return dict(sorted(self.satellites.items(), key=lambda item: -item[1].statistics["position"]["rms"]))

    @property
    def _in_full(self) -> dict[str, OrbitErrors]:
        return (
            self.satellites
            if len(self.satellites) <= _MOST_IN_FULL
            else dict([*self._worst_first.items()][:1])
        )
