"""The partials of deflected angles, against a central difference of the whole model."""

import numpy as np
import pytest

import ode_core as ode
from ode_core.dynamics.trajectory import state_names
from ode_plugins import errors, measurements
from tests.measurements.scene import partials, predict

STEPS = dict(zip(state_names("low"), 3 * [20.0] + 3 * [0.05], strict=True))
TYPES = [measurements.Azimuth(), measurements.Elevation(), measurements.EastCosine()]


class Warp(ode.ErrorSource):
    """Strong, and of both angles and the range."""

    def deflection(self, signal):
        azimuth, elevation, far = signal.azimuth, signal.elevation, signal.range / 2e6
        return 0.05 * np.column_stack(
            [np.sin(azimuth + 2 * elevation) + far, np.cos(azimuth) * elevation - far]
        )


class Lead(ode.ErrorSource):
    def deflection(self, signal):
        return 1e-5 * signal.satellite.velocity[:, :2]


def worst_error(measurement, source, **more):
    sources = [("home", source)]
    found = partials(predict(measurement, sources, **more), list(STEPS))
    worst = 0.0
    for (name, step), column in zip(STEPS.items(), found.T, strict=True):
        above, below = (predict(measurement, sources, {name: s}, **more).values for s in (step, -step))
        slope = ode.wrap_angle(above - below) / (2 * step)
        worst = max(worst, np.abs(column - slope).max() / np.abs(slope).max())
    return worst


@pytest.mark.parametrize("source", [Warp(), errors.Refraction(), errors.Mislevel(amplitude=0.01, phase=1)])
@pytest.mark.parametrize("measurement", TYPES, ids=lambda own: own.label)
def test_a_deflection_that_follows_the_line_of_sight_is_not_traced_again(measurement, source):
    assert measurement.gradient(predict(measurement, [("home", source)]).signal) is not None
    assert worst_error(measurement, source, light_time=False) < 1e-7
    assert worst_error(measurement, source) < 5e-6  # the station's speed over that of light is left out


@pytest.mark.parametrize("measurement", TYPES, ids=lambda own: own.label)
def test_any_other_is_differenced(measurement):
    assert measurement.gradient(predict(measurement, [("home", Lead())]).signal) is None
    assert worst_error(measurement, Lead()) < 1e-7
