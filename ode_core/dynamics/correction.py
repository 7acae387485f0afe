"""From a first guess at a step to the orbit under all the forces."""

from dataclasses import dataclass

import numpy as np

from ode_core.dynamics.allowance import Allowance
from ode_core.dynamics.collocation import halve, halve_values
from ode_core.dynamics.findings import Findings
from ode_core.dynamics.sampling import Sampling
from ode_core.dynamics.step import CollocationStep, Sample, StepFailed
from ode_core.dynamics.warm_start import WarmStart
from ode_core.util.arrays import Array

SHORTEST = 1e-4  # seconds, of a segment or a step
_MOST_CALLS = 60  # of the forces in one step
_MOST_SEGMENTS = 4000  # in one step
_FARTHEST_FROM_SWITCH = 300.0  # metres that an orbit may move before even its corners are found again


class TooRough(Exception):
    """No number of segments follows the forces."""


@dataclass
class Corrector:
    """Solves one step."""

    allowance: Allowance
    sparing: bool
    """Whether a few nodes may do for a brief segment. That ends once they prove too few."""
    excess: float = 0.0
    """The worst error of the first segments tried, over what is allowed."""

    def solve(self, guess: CollocationStep, scout: bool) -> WarmStart:
        """Refine the segments and refill the table until the nodes stop moving.

        With ``scout``, the first round asks for rough values, before any switch is looked for.
        """
        forces, last_move, size = guess.forces, 0.0, np.abs(guess.starts[0, :3]).max()
        allowed = max(self.allowance.position, 3e-15 * size)
        rounding = 3e-14 * size * guess.turns**1.5  # by this much a round may move a step that is solved
        findings = Findings(allowed / (1.5 * np.ptp(guess.edges) ** 2))
        step, sampling = guess.cut_at(forces.breaks), None
        if scout:
            sampling = step.plan_sampling()
            earlier, step = step, step.refilled(step.sample(sampling, rough=True))
            last_move = step.move_from(earlier)
            if step.is_underground():
                raise StepFailed
        switches, searched = step.switch_times(), step
        if len(switches):
            step, sampling = step.resampled(guess.edges_through(np.hstack([forces.breaks, switches]))), None
        step, sampling, sample, last_move = self._resolve(step, sampling, switches, findings, last_move)
        contraction = 0.0
        for call in range(_MOST_CALLS):
            earlier, step = step, step.refilled(sample)
            move = step.move_from(earlier)
            left = move * move / last_move if last_move else move
            # The first ratio is swollen by what rough values left out, and one of roundings says nothing.
            if call < 2 and last_move > 100 * rounding:
                contraction = min(contraction or np.inf, move / last_move)
            misplaced = len(switches) > 0 and self._has_left(step, sample, switches, searched)
            stalled = call > 1 and move > last_move / 2
            # A stall so near the end is a force's own rounding noise.
            noise = sample.noise.mean() * np.ptp(step.edges) ** 2 / 100
            settled = (min(move, left) < allowed or move < rounding) and not misplaced
            if settled or (stalled and move < 100 * self.allowance.position + 1e-6 + noise):
                kept = switches, self.allowance, contraction, findings, sampling
                return WarmStart(step.edges, step.table.copy(), step.total.copy(), step.starts, *kept)
            if stalled:
                break
            if misplaced:
                searched, (step, switches) = step, _move_switches(step, switches)
                sampling = step.plan_sampling(switches if self.sparing else None)
            sample, last_move = step.sample(sampling, findings), move
        raise StepFailed

    def _has_left(
        self, step: CollocationStep, sample: Sample, switches: Array, searched: CollocationStep
    ) -> bool:
        """Whether the orbit is too far from the one on which its switches were found."""
        shift = float(np.abs(searched.series(step.edges)[:, :3] - step.starts[:, :3]).max())
        if shift < 1e-13 * np.abs(step.starts[0, :3]).max():  # rounding
            return False
        return (
            shift > _FARTHEST_FROM_SWITCH or self.allowance.switch_excess(step, sample, switches, shift) > 1
        )

    def _resolve(
        self,
        step: CollocationStep,
        sampling: Sampling | None,
        switches: Array,
        findings: Findings,
        move: float,
    ) -> tuple[CollocationStep, Sampling, Sample, float]:
        """Halve segments until their polynomials follow the forces.

        A table that proves too coarse still improves the orbit. ``move`` is how far the last one moved it.
        """
        for attempt in range(_MOST_CALLS):
            sampling = sampling or step.plan_sampling(switches if self.sparing else None)
            sample = step.sample(sampling, findings)
            excess = self.allowance.segment_excess(step, sample)
            if attempt == 0:
                self.excess = float(excess[~sample.brief].max(initial=0.0))
            coarse = (excess > 1) & (np.abs(step.lengths) > SHORTEST)
            if not coarse.any():
                return step, sampling, sample, move
            if len(coarse) > _MOST_SEGMENTS:
                raise TooRough
            if (coarse & sample.brief).any():
                self.sparing, coarse = False, coarse & ~sample.brief
            edges, sampling = halve(step.edges, coarse), None
            guess = halve_values(sample.total, coarse)
            before = step.on(edges, halve_values(step.table, coarse), guess) if attempt == 0 else None
            step = step.on(edges, halve_values(sample.table, coarse), guess)
            move = step.move_from(before) if before else 0.0
        raise StepFailed


def _move_switches(step: CollocationStep, guessed: Array) -> tuple[CollocationStep, Array]:
    """Move the edges put at the first guess's switches to where a better orbit has them."""
    found, edges = step.switch_times(), step.edges.copy()
    if len(found) != len(guessed):  # a shadow that is only grazed may come or go
        return step.resampled(step.edges_through(np.hstack([step.forces.breaks, found]))), found
    for old, new in zip(guessed, found, strict=True):
        edges[1:-1][step.edges[1:-1] == old] = new
    in_order = np.all(np.diff(edges) * np.diff(step.edges) > 0)
    return (step.on(edges, step.table, step.total), found) if in_order else (step, guessed)
