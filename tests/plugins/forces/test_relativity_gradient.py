import numpy as np
import pytest

import ode_core as ode
from ode_plugins.forces import Relativity

WORLD = ode.World("2020-01-01")


@pytest.mark.parametrize("de_sitter", [True, False])
@pytest.mark.parametrize("lense_thirring", [True, False])
def test_the_gradient_is_the_central_difference(lense_thirring, de_sitter):
    force = Relativity(lense_thirring=lense_thirring, de_sitter=de_sitter).bound(ode.Scope(WORLD, "earth"))
    states = np.random.default_rng(0).normal(size=(9, 6)) * np.repeat([8e6, 4e3], 3)
    moments = ode.Moments(WORLD, np.arange(9) * 1e3)

    def at(change):
        return ode.Nodes(moments, *np.hsplit(states + change, 2))

    found = force.gradient(at(0.0))
    for column, change in enumerate(np.diag(np.repeat([100.0, 0.1], 3))):
        slope = (force.acceleration(at(change)) - force.acceleration(at(-change))) / (2 * change.sum())
        assert np.all(ode.norm(found[:, :, column] - slope) < 1e-7 * ode.norm(slope))
