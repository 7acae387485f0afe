"""Between two switches that are seconds apart, the forces are called at a few nodes only."""

import numpy as np
import pytest
from scipy.integrate import quad

import ode_core as ode
from ode_plugins.forces import Gravity, RadiationPressure
from tests.dynamics.orbits import DAY, LOW, STATE, flown

START, END = 1000.0, 1012.0
ASKED = []
SHAPES = {
    "smooth": lambda x: 1 + x * x,
    "ringing": lambda x: 1 + np.cos(40 * x),
    "undeclared jump": lambda x: np.where(x > 0.37, 2.0, 1.0),
}


class Puff(ode.Force):
    """A push along x, between two switches."""

    shape: str
    size: float = ode.parameter(1e-4, "m/s2")

    def acceleration(self, at):
        inside = (at.time > START) & (at.time < END)
        ASKED.append(int(inside.sum()))
        return np.outer(inside * SHAPES[self.shape]((at.time - START) / (END - START)), [self.size, 0, 0])

    def switches(self, at):
        return np.column_stack([at.time - START, at.time - END])


class Nothing(ode.Force):
    def acceleration(self, at):
        ASKED.append(len(at))
        return np.zeros(3)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_brief_push_gives_its_whole_impulse(shape):
    far = np.array([1e9, 0, 0, 0, 600.0, 0])  # where the Earth's gradient does nothing in seconds
    ASKED.clear()
    pushed, free = flown(far, Puff(shape=shape), tolerance=1e-6), flown(far, Puff(shape=shape, size=0))
    gain = pushed.states(END + 1)[0, 3]
    assert (max(ASKED) <= 8) == (shape == "smooth")
    wanted = (END - START) * quad(SHAPES[shape], 0, 1, points=[0.37], limit=200)[0]
    assert gain - free.states(END + 1)[0, 3] == pytest.approx(1e-4 * wanted, rel=1e-5)
    assert pushed.partials(END + 1, ["s.puff.size"])[0, 3, 0] == pytest.approx(wanted, rel=1e-5)


def test_the_partial_of_a_push_that_is_nominally_zero_is_still_resolved():
    found = flown(np.array([1e9, 0, 0, 0, 600.0, 0]), Puff(shape="ringing", size=0)).partials(
        END + 1, ["s.puff.size"]
    )
    assert found[0, 3, 0] == pytest.approx((END - START) * (1 + np.sin(40) / 40), rel=1e-5)


def test_penumbras_at_few_nodes_give_the_orbit_and_partials_of_all(monkeypatch):
    times, names = np.linspace(-0.2 * DAY, DAY, 2001), [*STATE, "s.radiation_pressure.cr"]

    def fly():
        ASKED.clear()
        orbit = flown(LOW, Gravity(degree=20), RadiationPressure(), Nothing())
        return orbit.states(times), sum(ASKED), orbit.partials(times, names)

    states, fewer, partials = fly()
    monkeypatch.setattr("ode_core.dynamics.step._BRIEF", 0.0)
    exact, calls, exact_partials = fly()
    assert fewer < 0.85 * calls
    assert np.abs((states - exact) * [1, 1, 1, 1e3, 1e3, 1e3]).max() < 1e-4
    assert np.all(np.abs(partials - exact_partials).max(axis=0) < 1e-5 * np.abs(exact_partials).max(axis=0))


def test_rounding_does_not_shorten_the_steps_when_nothing_is_left_to_correct():
    ASKED.clear()
    flown(LOW, Gravity(degree=2, order=0), Nothing(), earth={"model": "uniform"}).states(5 * DAY)
    assert max(ASKED) > 1000  # nodes in one call: over twelve revolutions
    assert len(ASKED) < 20
