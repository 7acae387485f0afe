"""What a costly force may tell the propagator, to be called less. None of it may move the orbit."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ode_core as ode
from ode_plugins.forces import Drag, Gravity, SolidTides
from tests.dynamics.orbits import DAY, GM, LOW, STATE, TRANSFER, flown

TIMES = np.linspace(-0.2 * DAY, 0.6 * DAY, 777)
RETROGRADE = np.array([6700e3, 0, 0, 0, -7500.0, 1850.0])
ASKED = []


class Air(ode.Force):
    size: float = ode.parameter(1e-6, "m/s2")

    def acceleration(self, at):
        return -self.size * self.density(at)[:, None] * at.along_track

    def density(self, at):
        return self.look_up(at.distance)

    def look_up(self, distance):
        ASKED.append(len(distance))
        return np.exp((7221e3 - distance) / 6e4)


class RememberedAir(Air):
    def density(self, at):
        found, moved = at.nearby("air", lambda rows: self.look_up(at.distance[rows]))
        return found * np.exp(-ode.dot(at.radial, moved) / 6e4)


class MisleadingAir(Air):
    def rough_acceleration(self, at):
        return 1e-5 * at.radial


class UndeclaredGravity(Gravity):
    def acceleration(self, at):
        return super().acceleration(at)


def test_a_wrong_rough_value_does_not_reach_the_orbit():
    misled, plain = (flown(LOW, force).states(TIMES) for force in (MisleadingAir(), Air()))
    assert 0 < np.abs(misled - plain).max() < 1e-3


@pytest.mark.parametrize("tolerance", [0.1, 1e-3])
def test_values_found_nearby_save_calls_within_the_tolerance(tolerance):
    found = []
    for force in (Air(), RememberedAir()):
        ASKED.clear()
        orbit = flown(LOW, Gravity(degree=8), force.replace(name="air"), tolerance=tolerance)
        found.append((orbit.states(TIMES), sum(ASKED), orbit.partials(TIMES, [*STATE, "s.air.size"])))
    (states, calls, partials), (quick_states, fewer, quick_partials) = found
    assert fewer < calls
    assert np.abs(quick_states - states).max() < tolerance
    assert np.all(np.abs(quick_partials - partials).max(axis=0) < 1e-6 * np.abs(partials).max(axis=0))


def test_tides_found_nearby_keep_the_tolerance(monkeypatch):
    forces = Gravity(degree=20), SolidTides()
    quick = flown(RETROGRADE, *forces).states(TIMES)
    monkeypatch.setattr("ode_core.dynamics.findings.Findings.reach", -1.0)
    assert 0 < np.abs(quick - flown(RETROGRADE, *forces).states(TIMES)).max() < 1e-4


def test_partials_do_not_depend_on_what_was_asked_before():
    first, second = (flown(LOW, Drag()) for _ in range(2))
    first.partials(TIMES, ["s.drag.density", "earth.gm"])
    assert np.array_equal(first.partials(TIMES, ["s.drag.cd"]), second.partials(TIMES, ["s.drag.cd"]))


@pytest.mark.parametrize("degree", [30, 120])
@pytest.mark.parametrize("state", [LOW, RETROGRADE, TRANSFER], ids=["low", "retrograde", "transfer"])
def test_a_stated_degree_keeps_the_tolerance_between_the_nodes(state, degree):
    exact = flown(state, UndeclaredGravity(degree=degree), tolerance=1e-6).states(TIMES)
    for tolerance in (1.0, 0.03, 1e-3):
        miss = flown(state, Gravity(degree=degree), tolerance=tolerance).states(TIMES) - exact
        assert np.abs(miss * [1, 1, 1, 1e3, 1e3, 1e3]).max() < tolerance


def test_a_re_entry_ends_when_a_stiff_solver_says():
    def slowing(position, velocity):
        density = 1.2 * np.exp(np.minimum(6378137.0 - ode.norm(position), 0) / 7.5e3)
        return -0.01 * (density * ode.norm(velocity))[..., None] * velocity

    class Dense(ode.Force):
        precision = 3e-5

        def acceleration(self, at):
            return slowing(at.position, at.velocity)

    def rates(_, y):
        return np.hstack([y[3:], slowing(y[:3], y[3:]) - GM * y[:3] / ode.norm(y[:3]) ** 3])

    def height(_, y):
        return ode.norm(y[:3]) - 6378137.0

    height.terminal, state = True, np.array([6518e3, 0, 0, 0, 7815.0, 0])
    landing = solve_ivp(rates, (0, DAY), state, "LSODA", events=height, rtol=1e-10, atol=1e-7).t[-1]
    with pytest.raises(ode.PropagationError, match="hits the Earth") as caught:
        flown(state, Dense()).states(DAY)
    assert float(str(caught.value).split("UTC, ")[1].split()[0]) == pytest.approx(landing, abs=1.5)
