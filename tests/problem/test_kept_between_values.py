"""What a problem keeps for the next one must never be stale."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import ode_core as ode


class Subsidence(ode.ErrorSource):
    def displacement(self, at):
        return np.outer(at.extra("sunk", 0.0) * ("sunk" not in at.applied), -at.station.axes[2])


def build():
    orbit = ode.Elements(a="26000 km", e=0.01, i="50 deg", raan="0 deg", argp="0 deg", mean_anomaly="0 deg")
    return ode.Study(
        epoch="2024-03-01",
        earth={"model": "uniform", "greenwich_angle": "0 deg"},
        satellites={"sat": {"orbit": orbit}},
        stations={"a": {"latitude": "10 deg", "longitude": "20 deg"}},
        tracking={"between": ["0 h", "1 h"], "every": "10 min", "sigma": {"range": "1 m"}},
        errors=["survey", "timing", Subsidence()],
    ).problem()


def compute(problem):
    (batch,) = problem.batches
    return np.column_stack([problem.computed(batch), problem.partials(batch, problem.matching("*.state.*"))])


def test_a_problem_that_has_been_used_gives_what_a_fresh_one_does():
    def change_batch(**fields):
        return lambda problem: problem.with_batches([problem.batches[0].replace(**fields)])

    used = build()
    first, sunk = compute(used), {"sunk": np.full(len(used.batches[0]), 3.0)}
    for change in (
        lambda problem: problem.with_values({"a.survey.up": 3.0}),
        lambda problem: problem.with_values({"a.timing.offset": 0.5}),
        lambda problem: problem.with_values({"sat.state.vx": 1.0}),
        lambda problem: problem.with_station_moved("a", [5.0, 0, 0]),
        change_batch(extras=sunk),
    ):
        found = compute(change(used))
        assert np.abs(found - first)[:, 0].max() > 1
        assert_array_equal(found, compute(change(build())))
        assert_array_equal(compute(used.with_values({"earth.gm": used.values["earth.gm"]})), first)
    assert_allclose(compute(change_batch(extras=sunk, applied=frozenset(sunk))(used)), first, rtol=1e-15)
