"""Independent satellites, against each one's study alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ode_core as ode

COUNT, ONE = 51, "sat7"


def study(numbers, **keys):
    def orbit(n):
        angles = {"i": "50 deg", "raan": f"{n / 2} deg", "argp": "0 deg", "mean_anomaly": "0 deg"}
        return {"a": f"{26000 + 10 * n} km", "e": 0.01, **angles}

    return ode.Study(
        epoch="2024-03-01",
        earth={"model": "uniform", "greenwich_angle": "0 deg"},
        satellites={f"sat{n}": {"orbit": orbit(n)} for n in numbers},
        stations={"a": {"latitude": "10 deg", "longitude": "20 deg"}},
        tracking={"satellite": "*", "between": ["0 h", "1 h"], "every": "10 min", "sigma": {"range": "1 m"}},
        errors=["survey", "transponder_delay"],
        solve={"*.state.?": "100 m", "*.state.v?": "0.1 m/s"},
        consider={"*.survey.*": "1 m", "*.transponder_delay.*": "10 ns", "earth.gm": "1e-6 %"},
        analyses={"budget": {"every": "20 min", "residuals": True}},
        **keys,
    )


@pytest.mark.parametrize("keys", [{}, {"arcs": {}}], ids=["one arc", "arcs"])
def test_each_has_its_own_budget_and_the_json_comes_in_blocks(keys):
    results, alone = study(range(COUNT), **keys).run(), study([7]).run().json()["budget"]
    facts, mark = results.json()["budget"], f"arc1-{ONE}:" * bool(keys)

    def plain(names):
        return [name.removeprefix(mark) for name in names]

    own, wanted = facts["satellites"][mark + ONE], alone["satellites"][ONE]
    assert own.keys() == wanted.keys()
    assert_allclose(own["total"], wanted["total"], rtol=1e-9)
    assert sorted(plain(own["sources"])) == sorted(wanted["sources"])
    for name, effects in zip(plain(own["sources"]), own["sources"].values(), strict=True):
        assert_allclose(effects, wanted["sources"][name], rtol=1e-7, atol=1e-10)

    (own,) = (each for each in facts["residuals"] if each["satellite"] == mark + ONE)
    wanted = alone["residuals"][0]["sources"]
    assert sorted(plain(own["sources"])) == sorted(wanted)
    for name, effects in zip(plain(own["sources"]), own["sources"].values(), strict=True):
        assert_allclose(effects, wanted[name], rtol=1e-6, atol=1e-9)

    alias, budget = facts["alias"], results["budget"]
    signatures = [np.array(list(each.sources.values())) for each in budget.residuals]
    assert list(budget.residuals[0].sources) == alias["columns"]
    table = budget.tables()[-1].columns
    rms = dict(zip(alias["columns"], np.sqrt(np.mean(np.hstack(signatures) ** 2, axis=1)), strict=True))
    assert_allclose(table["range"], [rms[name] for name in table["source"]])
    assert alias["matrix"] is None
    assert "blocks" not in alone["alias"]
    assert len(alias["blocks"]) == COUNT
    whole = np.zeros((len(alias["rows"]), len(alias["columns"])))
    for block in alias["blocks"]:
        places = ([alias[key].index(name) for name in block[key]] for key in ("rows", "columns"))
        whole[np.ix_(*places)] = block["matrix"]
    assert_allclose(whole, budget.solved.alias)
    assert facts["parameters"][f"{mark}{ONE}.state.x"]["total"] == pytest.approx(
        alone["parameters"][f"{ONE}.state.x"]["total"]
    )
    assert list(budget.satellites[mark + ONE].hcl.sources) == alias["columns"]
    drawn = {line.get_label() for line in budget.plot_signatures().get_lines()}
    assert any(label.endswith(max(rms, key=rms.get)[-12:]) for label in drawn)
    if not keys:
        assert len(budget.plot_correlations().get_yticklabels()) == 30
