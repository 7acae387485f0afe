from importlib.resources import files
from itertools import pairwise

import erfa
import numpy as np
import pytest

import ode_core as ode
from ode_core.environment import iers

TIME = np.linspace(0, 7 * 86400, 7 * 15 + 1)


def dates(orekit, text):
    start = orekit.time.AbsoluteDate(text, orekit.time.TimeScalesFactory.getUTC())
    return [start.shiftedBy(float(time)) for time in TIME]


@pytest.fixture(scope="module")
def earth(tmp_path_factory):
    """Orekit prefers Bulletin B's columns of finals2000A, so those are moved to where Bulletin A's were."""
    path = tmp_path_factory.mktemp("eop") / "finals"
    rows = []
    for line in (files("astropy_iers_data") / "data" / "finals2000A.all").read_text().splitlines():
        if line[134:].strip():
            x, y, ut1, dx, dy = (float(line[a:b]) for a, b in pairwise((134, 144, 154, 165, 175, 185)))
            rows.append(
                f"{line[:18]}{x:9.6f}{'':10}{y:9.6f}{'':12}{ut1:10.7f}{'':29}{dx:9.3f}{'':10}{dy:9.3f}"
            )
    path.write_text("\n".join(rows[-8000:]))
    return ode.IersEarth(orientation=path)


@pytest.mark.parametrize("date", ["2016-12-28T00:00:00", "2024-04-20T00:00:00"])
def test_the_orientation_matches_orekit(orekit, earth, date, monkeypatch):
    frames = orekit.frames.FramesFactory
    itrf = frames.getITRF(orekit.utils.IERSConventions.IERS_2010, False)
    turns = [itrf.getTransformTo(frames.getGCRF(), when).getRotation() for when in dates(orekit, date)]
    theirs = np.array([[list(row) for row in turn.getMatrix()] for turn in turns])

    def gap(rows=slice(None)):
        ours = ode.World(date, earth).orientation.to_inertial(TIME)
        return np.abs(ours - theirs)[rows].max() / erfa.DAS2R * 1e6

    assert gap() < 100  # microarcseconds
    ocean_tides = iers._subdaily_terms()[:71]  # Orekit has no libration
    monkeypatch.setattr(iers, "_subdaily_terms", lambda: ocean_tides)
    monkeypatch.setattr(iers, "_subdaily_at", iers._subdaily_at.__wrapped__)  # not the days that are kept
    assert gap(slice(None, None, 15)) < 10  # at midnights, where neither interpolates the table


@pytest.mark.parametrize(("name", "metres"), [("Moon", 10), ("Sun", 200)])
def test_the_sun_and_moon_match_orekit(orekit, name, metres):
    date, gcrf = "2016-02-10T00:00:00", orekit.frames.FramesFactory.getGCRF()
    body = orekit.bodies.CelestialBodyFactory.getBody(name)
    theirs = np.array([list(body.getPosition(when, gcrf).toArray()) for when in dates(orekit, date)])
    assert ode.norm(ode.World(date).bodies.position(name.lower(), TIME) - theirs).max() < metres
