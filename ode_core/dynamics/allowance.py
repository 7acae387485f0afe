"""The errors that a step may make, and estimates of those that its segments do make."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ode_core.dynamics.collocation import TO_SERIES, transform
from ode_core.dynamics.kernels import NODES
from ode_core.dynamics.sampling import TO_BRIEF_TAIL
from ode_core.dynamics.step import CollocationStep, Sample
from ode_core.util.arrays import Array, is_among, norm

_CAUTION = 100.0  # by how much the extrapolated error of a segment overstates the measured one
_TO_ENDS = np.array([(-1.0) ** np.arange(NODES), np.ones(NODES)]) @ TO_SERIES
_TO_SPECTRUM = np.ascontiguousarray(TO_SERIES[np.r_[NODES // 2 - 3 : NODES // 2 + 1, -4:0]])
_BRIEF_SHARE = 1 / 30  # of that tail, by which the quadrature errs if a force jumps; far less if it is smooth
_EARTH_RATE = 7.3e-5  # rad/s


@dataclass(frozen=True)
class Allowance:
    position: float
    """What the rounds of one step may leave, in metres."""
    velocity: float
    """At the end of one segment, in m/s. Such errors grow and add up."""
    inside: float
    """Of velocity within a segment, in m/s. Such an error is gone at its end."""

    @classmethod
    def for_revolution(cls, tolerance: float, turns: float, motion: float) -> Allowance:
        """In a propagation of so many ``turns`` at ``motion`` rad/s."""
        # An error of energy grows along the track, and those of many steps add at random.
        position = tolerance / (10 * turns**1.5)
        return cls(position, position * motion, tolerance * motion / 2)

    def segment_excess(self, step: CollocationStep, sample: Sample) -> Array:
        """Each segment's error of quadrature, over what is allowed."""
        excess = self._full_excess(step, sample)
        if (brief := sample.brief).any():
            tail = np.abs(transform(sample.table[brief], TO_BRIEF_TAIL)).max(axis=(1, 2))
            error = (tail - sample.noise[brief]) * np.abs(step.lengths[brief]) * _BRIEF_SHARE
            excess[brief] = np.maximum(error / self.velocity, 0.0)
        return excess

    def _full_excess(self, step: CollocationStep, sample: Sample) -> Array:
        length, total = np.abs(step.lengths), sample.total
        rounding = 1e-14 * np.abs(total[:, :, 0]).max(axis=1)
        if sample.harmonic is None:
            return length * _extrapolate(total, sample.noise + rounding)[1] / (_CAUTION * self.velocity)
        error = _extrapolate(total - sample.harmonic, sample.noise + rounding)[1] / _CAUTION
        tail, beyond = _extrapolate(sample.harmonic, rounding)
        distance, speed = (norm(step.states[:, own]).reshape(-1, NODES) for own in (slice(3), slice(3, 6)))
        angle = ((speed / distance).max(axis=1) + _EARTH_RATE) * length
        # Strong low degrees make the decay look steep, but the high ones fade only with height.
        nearness = np.minimum(step.forces.world.earth.radius / distance.min(axis=1), 1.0)
        beyond = np.maximum(beyond, tail / 4 * nearness ** (2 * NODES / angle))
        # Their spectrum ends abruptly. This share of the extrapolated error was fitted to halved
        # segments, at heights of 450 and 850 km and degrees from 40 to 120.
        error += beyond * 10 ** np.minimum((step.forces.harmonic_degree * angle - 137) / 8.5, -0.5)
        return length * np.maximum(error / self.velocity, tail / (4 * NODES * self.inside))

    def switch_excess(self, step: CollocationStep, sample: Sample, switches: Array, shift: float) -> float:
        """The same for the worst jump, if the orbit has moved by ``shift`` since its switches were found."""
        smooth = 0.0 if sample.harmonic is None else sample.harmonic
        ends = transform(sample.total - smooth, _TO_ENDS.T)
        jumps = np.abs(ends[1:, :, 0] - ends[:-1, :, 1]).max(axis=1)
        jumps[~is_among(step.edges[1:-1], switches)] = 0.0
        speeds = norm(step.starts[1:-1, 3:])
        return float((jumps * shift / speeds).max(initial=0.0)) / self.velocity


def _extrapolate(values: Array, noise: Array) -> tuple[Array, Array]:
    """The Legendre coefficients of degree n, less noise, and of degree 2n, by which Gauss's rule errs."""
    spectrum = np.abs(_TO_SPECTRUM @ values.reshape(-1, NODES).T).reshape(2, 4, -1, 3)
    middle, tail = spectrum.max(axis=1).max(axis=2)
    tail = np.maximum(tail - noise, 0.0)
    return tail, tail * (tail / np.maximum(middle, tail + 1e-300)) ** 2
