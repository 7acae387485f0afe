"""A solved stretch of an orbit, as the first guess for an orbit close by."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ode_core.dynamics.allowance import Allowance
from ode_core.dynamics.findings import Findings
from ode_core.dynamics.force_set import ForceSet
from ode_core.dynamics.sampling import Sampling
from ode_core.dynamics.step import CollocationStep, Sample, StepFailed
from ode_core.util.arrays import Array, norm

_NEAR = 1e-4  # of the distance from the Earth's centre


@dataclass(frozen=True, eq=False)
class WarmStart:
    """A step's mesh, accelerations and states at the edges, and the errors that it was allowed."""

    edges: Array
    table: Array
    total: Array
    starts: Array
    switches: Array
    allowance: Allowance
    contraction: float
    """How much of an error one call of the forces left."""
    findings: Findings
    sampling: Sampling
    keeps_moments: bool = True
    """Whether what depends on time is kept, so that it is not computed again."""
    drift: float = 0.0
    """How far it has moved since its mesh was chosen, relative to the distance from the Earth's centre."""

    def find_sampling(self) -> Sampling:
        return self.sampling if self.keeps_moments else replace(self.sampling)

    def without_moments(self) -> WarmStart:
        return replace(self, sampling=replace(self.sampling), keeps_moments=False)

    def follow(self, forces: ForceSet, state: Array) -> tuple[CollocationStep, WarmStart]:
        """The orbit from another state and values. `StepFailed` says that the mesh will not do."""
        step = CollocationStep.swept(forces, state, self.edges, self.table, self.total)
        sampling, findings = self.find_sampling(), self.findings.copy()
        distance = float(norm(self.starts[:, :3]).min())
        allowed, last_move = max(self.allowance.position, 3e-15 * distance), math.inf
        for call in range(5):
            drift = self.drift + np.abs(step.starts[:, :3] - self.starts[:, :3]).max() / distance
            if drift > _NEAR:
                break
            sample = step.sample(sampling, findings)
            earlier, step = step, step.refilled(sample)
            move = step.move_from(earlier)
            if move * min(move / last_move if call else 1.0, max(10 * self.contraction, 0.02)) < allowed:
                if self._excess(earlier, sample, drift * distance) > 2:
                    break
                return step, replace(
                    self,
                    table=step.table.copy(),
                    total=step.total.copy(),
                    starts=step.starts,
                    findings=findings,
                    drift=drift,
                )
            last_move = move
        raise StepFailed

    def _excess(self, step: CollocationStep, sample: Sample, shift: float) -> float:
        """Of the segments' quadrature, and of a switch that no longer falls on its edge."""
        excess = float(self.allowance.segment_excess(step, sample).max())
        if len(self.switches):
            excess += self.allowance.switch_excess(step, sample, self.switches, shift)
        return excess
