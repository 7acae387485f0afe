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
    assert worst_error(measurement, source) < 1e-7


@pytest.mark.parametrize("measurement", TYPES, ids=lambda own: own.label)
def test_any_other_is_differenced(measurement):
    assert measurement.gradient(predict(measurement, [("home", Lead())]).signal) is None
    assert worst_error(measurement, Lead()) < 1e-7


@pytest.mark.parametrize("tag", ["receive", "bounce", "transmit"])
@pytest.mark.parametrize("measurement", [*TYPES, measurements.Declination(aberration="annual")], ids=str)
def test_a_deflected_angle_is_exact_with_any_tag(measurement, tag):
    assert worst_error(measurement, errors.Refraction(), tag=tag) < 1e-7


@pytest.mark.parametrize("tag", ["receive", "bounce"])
@pytest.mark.parametrize("sources", [[], ["refraction"]], ids=["straight", "bent"])
@pytest.mark.parametrize("kinds", [("azimuth", "elevation"), ("right_ascension", "declination")], ids=str)
def test_angles_cannot_tell_a_late_clock_from_a_turned_and_early_orbit(kinds, sources, tag):
    """A partial that left out a term in v / c would make this direction seem observable."""
    orbit = ode.Elements(a="12000 km", e=0.1, i="50 deg", raan="0 deg", argp="0 deg", mean_anomaly="0 deg")
    latitude = "30 deg" if "azimuth" in kinds else "90 deg"  # the stars would show any other station's turn
    sigma = dict.fromkeys(kinds, "1 arcsec")
    study = ode.Study(
        epoch="2024-03-01",
        earth={"model": "uniform", "greenwich_angle": "0 deg"},
        satellites={"sat": {"orbit": orbit}},
        stations={"a": {"latitude": latitude, "longitude": "20 deg"}},
        tracking={"between": ["0 h", "12 h"], "every": "2 min", "sigma": sigma},
        errors=["timing", *sources],
        solve={"sat.state.*": "free", "a.timing.offset": "free"},
        analyses=["observability"],
    )
    problem = study.problem()
    problem = problem.with_batches([batch.replace(tag=tag) for batch in problem.batches])
    assert study.analyses["observability"].run(problem).combined.rank == 6
