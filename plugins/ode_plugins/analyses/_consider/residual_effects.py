"""What each considered parameter leaves in the residuals after a fit."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

import ode_core as ode

_MOST_PARTIALS = 10**8
_LARGEST = 10  # sources: more than a plot shows


@dataclass(frozen=True, eq=False)
class ResidualEffects:
    """For one batch of N observations, in its unit, each source's signature at one sigma."""

    batch: ode.Batch
    errors: ode.ErrorBudget

    @property
    def sources(self) -> dict[str, ode.Array]:
        """Observed minus computed, (N,), when the true parameter is one sigma above its assumed value."""
        return self.errors.sources

    @property
    def compact(self) -> "ResidualEffects":
        """Without the sources that move only other groups of satellites."""
        return ResidualEffects(self.batch, self.errors.compact)

    def json(self) -> dict[str, Any]:
        batch = self.batch
        path = {"type": batch.kind, "station": batch.observer, "satellite": batch.target, "via": batch.via}
        path |= {"second_station": batch.second_station} if batch.second_station else {}
        return {**path, "unit": batch.measurement.unit, "times": batch.time, "sources": self.sources}


def residual_effects(problem: ode.Problem) -> list[ResidualEffects]:
    """Martin and Vetter (NASA CR-1511, section A5): a source's direct effect, less what the fit takes up."""
    solution, found = problem.linear_system().solve(), []
    system, apart = solution.system, len(solution.groups) > 1 and not solution.system.design
    bearing: dict[tuple[str, str], set[int]] = defaultdict(set)
    for block in system.blocks if apart else ():
        bearing[block.arc, block.satellite].update(block.columns.tolist())
    widest = max(map(len, solution.groups)) + max(map(len, bearing.values())) if apart else len(system.names)
    require_room(problem, widest)
    for batch in problem.batches:
        arc, _, satellite = batch.target.rpartition(":")
        columns = bearing.get((arc, satellite))
        names = [system.names[column] for column in sorted(columns)] if columns else system.names
        # The error of the computed observation, estimate minus truth, is the residual with its sign turned.
        errors = solution.propagate(-problem.partials(batch, names), names, batch.time)
        found.append(ResidualEffects(batch, errors))
    return found


def require_room(problem: ode.Problem, parameters: int) -> None:
    if (readings := sum(map(len, problem.batches))) * parameters > _MOST_PARTIALS:
        raise ode.InputError(
            f"signatures of {parameters:,} parameters on {readings:,} observations are past the limit of "
            f"{_MOST_PARTIALS:,} numbers. Take fewer of either."
        )


def keep_largest(effects: list[ResidualEffects]) -> list[dict[str, ode.Array]]:
    """Each batch's `sources`, but only those that are among the largest for some type."""
    names = list(effects[0].errors.roles.considered)
    ranked = (np.argsort(-rms)[:_LARGEST].tolist() for rms in sum_signatures(effects)[0].values())
    kept = [names[column] for column in sorted(set().union(*ranked))]
    found = [(own.errors.compact.sources, np.zeros(len(own.batch))) for own in effects]
    return [{name: sources.get(name, zeros) for name in kept} for sources, zeros in found]


def sum_signatures(effects: list[ResidualEffects]) -> tuple[dict[tuple[str, str], ode.Array], ode.Array]:
    """Each source's RMS signature, by measurement type and its unit; and its whole signal to noise."""
    column = {name: index for index, name in enumerate(effects[0].errors.roles.considered)}
    squares: dict[tuple[str, str], ode.Array] = defaultdict(lambda: np.zeros(len(column)))
    counts, visible = Counter[tuple[str, str]](), np.zeros(len(column))
    for own in effects:
        key, errors = (own.batch.kind, own.batch.measurement.unit), own.errors.compact
        columns, squared = [column[name] for name in errors.roles.considered], errors.alias**2
        squares[key][columns] += squared.sum(axis=0)
        visible[columns] += own.batch.sigma**-2 @ squared
        counts[key] += len(own.batch)
    return {key: np.sqrt(squares[key] / count) for key, count in counts.items()}, np.sqrt(visible)
