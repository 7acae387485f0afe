import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import assoc_legendre_p_all

import ode_core as ode
from ode_plugins._geopotential.harmonics import Series, Terms
from ode_plugins.forces.gravity import Gravity
from tests.plugins.forces.helpers import (
    GM,
    RADIUS,
    STILL,
    assert_close,
    bound,
    differenced_gradient,
    icgem,
    nodes,
    scattered,
)

YEAR = 365.25 * 86400


def potential(coefficients, position):
    degree, r = len(coefficients) - 1, np.linalg.norm(position)
    n, m = np.ogrid[: degree + 1, : degree + 1]
    legendre = assoc_legendre_p_all(degree, degree, position[2] / r, norm=True)[0][:, : degree + 1]
    wave = np.conj(coefficients) * np.exp(1j * m * np.arctan2(position[1], position[0]))
    return np.sum((RADIUS / r) ** n * legendre * (-1.0) ** m * np.sqrt(2 + 2 * (m > 0)) * wave.real) / r


def random_field(degree):
    random = np.random.default_rng(degree).normal(size=(2, degree + 1, degree + 1))
    return np.tril(random[0] + 1j * random[1])


@given(st.integers(2, 12), st.floats(-1.4, 1.4), st.floats(-3.2, 3.2))
def test_acceleration_is_the_slope_of_the_potential(degree, latitude, longitude):
    field, position = random_field(degree), STILL.earth.fixed_position(latitude, longitude, 5e5)
    slope = [
        (potential(field, position + step) - potential(field, position - step)) / 20
        for step in 10 * np.eye(3)
    ]
    assert_close(Series(field, RADIUS).acceleration(position[None])[0], slope, 1e-7)


def test_degree_360_holds_at_the_surface():
    field = random_field(360)
    for latitude in (0.3, 1.2, 1.55):
        position = STILL.earth.fixed_position(latitude, 1.0, 0.0)
        slope = [
            (potential(field, position + step) - potential(field, position - step)) / 2 for step in np.eye(3)
        ]
        assert_close(Series(field, RADIUS).acceleration(position[None])[0], slope, 1e-6)


@pytest.mark.parametrize("degree", [360, 1000])
def test_the_pole_matches_its_closed_form(degree):
    field, n = random_field(degree), np.arange(degree + 1)
    sideways = np.sum(field[:, 1] * np.sqrt((2 * n + 1) * n * (n + 1) / 2))
    upward = -np.sum(field[:, 0].real * np.sqrt(2 * n + 1) * (n + 1))
    result = Series(field, RADIUS).acceleration(np.array([[0, 0, RADIUS]]))
    assert_close(result[0] * RADIUS**2, [sideways.real, sideways.imag, upward], 1e-9)


def test_j2_matches_its_closed_form():
    force, at = Gravity(degree=2, order=0), scattered(world=STILL)
    j2, sine = force.central_field().j2, at.radial[:, 2:]
    expected = -1.5 * j2 * GM * RADIUS**2 / 7e6**4 * at.radial * ([1, 1, 3] - 5 * sine**2)
    assert j2 == pytest.approx(1.08263e-3, rel=1e-5)
    assert_close(bound(force, STILL).acceleration(at), expected, 1e-13)


@pytest.mark.parametrize(("degree", "order"), [(70, 70), (9, 0), (9, 1), (20, 5)])
def test_gradient_and_partials(degree, order):
    force, at = bound(Gravity(degree=degree, order=order)), scattered(70)
    assert_close(force.gradient(at), differenced_gradient(force, at), 1e-8)
    values = {name: parameter.value for name, parameter in force.parameters().items()}
    assert_close(force.partials(at, list(values)) @ list(values.values()), force.acceleration(at), 1e-13)


def test_varying_terms_agree_with_a_fixed_series():
    field, at, terms = random_field(8), scattered(150, world=STILL), np.tril_indices(9)
    values = np.stack([field[terms].real, field[terms].imag], 1)[:, :, None] * at.time
    result = GM * Terms(np.transpose(terms)).acceleration(
        at.position, RADIUS, lambda block: values[:, :, block]
    )
    assert_close(result, GM * at.time[:, None] * Series(field, RADIUS).acceleration(at.position), 1e-13)


def test_a_zonal_field_cannot_tell_longitude():
    force, at = bound(Gravity(degree=30, order=0), STILL), scattered(world=STILL)
    turned = np.einsum("nij,nj->ni", force.gradient(at), np.cross([0, 0, 1], at.position))
    assert_close(turned, np.cross([0, 0, 1], force.acceleration(at)), 1e-14)


def test_parameters():
    parameters = bound(Gravity(model="egm-96", degree=50)).parameters()
    assert len(parameters) == 2597
    assert parameters["S2_2"].value == -0.140016683654e-05
    assert parameters["S2_2"].sigma == pytest.approx(0.54353269e-10, rel=1e-6, abs=0)
    assert bound(Gravity(model="jgm2")).parameters()["C2_0"].sigma is None


def test_degrees_below_two_leave_the_point_mass():
    force = bound(Gravity(degree=0))
    assert not force.parameters()
    assert not force.acceleration(scattered()).any()
    assert force.central_field().j2 == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": "JGM-3", "degree": 71}, "stops at degree 70"),
        ({"degree": 4, "order": 5}, "above degree 4"),
        ({"model": "GEM-1"}, "EGM2008"),
        ({"model": "EGM96", "file": "a.gfc"}, "Remove one"),
        ({"file": "absent.gfc"}, "no such file"),
    ],
)
def test_bad_settings(keys, message):
    with pytest.raises(ode.InputError, match=message):
        Gravity(**keys).central_field()


def test_a_time_variable_field(tmp_path):
    path = tmp_path / "moving.gfc"
    path.write_text(
        icgem(
            "gfct 2 2 1e-6 0 1e-9 0 20150210.0000 20170210.0000\n"
            "trnd 2 2 2e-7 0 0 0 20150210.0000 20170210.0000\n"
            "asin 2 2 3e-7 0 0 0 20150210.0000 20170210.0000 0.8\n"
            "acos 2 2 4e-7 0 0 0 20150210.0000 20170210.0000 0.8\n"
            "gfct 2 2 5e-6 0 2e-9 0 20170210.0000 20180210.0000\n",
            header="format icgem2.0",
        )
    )
    force = bound(Gravity(file=path))
    at = nodes([5e6, 4e6, 3e6], time=np.array([0, 0.3, 1.5]) * YEAR)
    age = 365 / 365.25 + at.time[:2] / YEAR
    phase = 2 * np.pi * age / 0.8
    c22 = np.append(1e-6 + 2e-7 * age + 3e-7 * np.sin(phase) + 4e-7 * np.cos(phase), 5e-6)
    unit = force.partials(at, ["C2_2"])[:, :, 0]
    assert_close(force.acceleration(at), unit * c22[:, None], 1e-5)
    assert_close(force.gradient(at), differenced_gradient(force, at), 1e-8)
    parameter = force.parameters()["C2_2"]
    assert (parameter.value, parameter.sigma) == pytest.approx((c22[0], 1e-9), rel=1e-5)
    moved = force.with_values({"C2_2": parameter.value + 1e-7})
    assert_close(moved.acceleration(at) - force.acceleration(at), unit * 1e-7, 1e-9)
    assert force.breaks()[1] == pytest.approx(366 * 86400, abs=70)
    with pytest.raises(ode.InputError, match="covers the date"):
        force.acceleration(nodes([7e6, 0, 0], time=3 * YEAR))


def test_the_mean_pole_is_a_principal_axis():
    force, years = bound(Gravity(degree=2, mean_pole="secular"), STILL), np.array([16.107, 36.107])
    x, y = np.radians(np.array([55.0 + 1.677 * years, 320.5 + 3.460 * years]) / 3.6e6)
    at = nodes(7e6 * np.column_stack([x, -y, [1, 1]]), time=[0, 20 * YEAR], world=STILL)
    sideways = np.cross(at.radial, ode.unit_vector(force.acceleration(at)))
    assert np.abs(sideways).max() < 1e-4 * y[0]
    assert "C2_1" not in bound(Gravity(order=0, mean_pole="secular")).parameters()


def test_a_changed_file_is_read_again(tmp_path):
    path = tmp_path / "field.gfc"
    for value in (1e-6, 2.5e-6):
        path.write_text(icgem(f"gfc 2 2 {value} 0\n"))
        assert bound(Gravity(file=path)).parameters()["C2_2"].value == value
