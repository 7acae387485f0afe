"""The tilt of the Earth's figure axis that moving ice, water and air cause, as polar motion reveals it.

By Liouville's equation the pole m circles the excitation pole, m + i (dm/dt) / (Chandler frequency). In the
steady state the whole of C(2, 1) + i S(2, 1) is sqrt(3) C(2, 0) times that pole (IERS Conventions 2010,
chapter 6). The pole tides of the solid Earth and the ocean supply 38 % of it, and the moved masses the rest.
Winds and currents also excite the pole, and are mistaken here for masses.
"""

import numpy as np

import ode_core as ode
from ode_plugins._geopotential.harmonics import Terms
from ode_plugins.forces._tides import ARCSECOND

_CHANDLER_FREQUENCY = 2 * np.pi / (433 * 86_400)
_WINDOW = 7 * 86_400.0  # a mean over this time quietens the winds, and the noise of the pole's rate
_RESPONSE = np.sqrt(3) * -0.48416948e-3 + (1.333e-9 + np.array([[2.1778e-10], [1.7232e-10]])) / ARCSECOND
_TERMS = Terms(np.array([[2, 1]]))


def excitation_acceleration(at: ode.Nodes, radius: float) -> ode.Array:
    values = at.cached("excitation", lambda: _coefficients(at)[None])
    fixed = _TERMS.acceleration(at.fixed_position, radius, lambda nodes: values[:, :, nodes])
    return at.from_fixed(fixed) * at.gm


def _coefficients(at: ode.Moments) -> ode.Array:
    """What to add to the C(2, 1) and S(2, 1) of the secular pole, shape (2, N)."""
    before, now, after = (
        ode.Moments(at.world, at.time + shift * _WINDOW).wobble @ [1, 1j] for shift in (-0.5, 0.0, 0.5)
    )
    pole = (before + 4 * now + after) / 6 + 1j * (after - before) / (_WINDOW * _CHANDLER_FREQUENCY)
    return _RESPONSE * np.array([pole.real, pole.imag])
