import datetime

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time, TimeDelta
from astropy.utils import iers
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ode_core as ode

DATES = [
    "1965-03-04T05:06:07.5",
    "1999-12-31T23:59:59.123456789",
    "2017-01-01T00:00:00",
    "2024-02-29T12:00:00",
]


@pytest.mark.parametrize(("scale", "allowed"), [("utc", 1e-10), ("tai", 1e-10), ("tt", 1e-10), ("tdb", 1e-9)])
def test_scales_match_astropy(scale, allowed):
    theirs = Time(DATES, scale=scale)
    assert_allclose((ode.Epoch(DATES, scale).to_astropy() - theirs.tai).sec, 0, atol=allowed)
    assert_allclose(ode.Epoch(theirs) - ode.Epoch(DATES, scale), 0, atol=allowed)


def test_gps_and_ut1_match_astropy():
    assert_allclose(
        ode.Epoch(DATES[3], "gps") - ode.Epoch("1980-01-06"), Time(DATES[3], scale="tai").gps + 19
    )
    with iers.conf.set_temp("auto_download", False):
        theirs = Time(DATES[1:], scale="ut1")
        assert_allclose(ode.Epoch(theirs) - ode.Epoch(theirs.tai), 0, atol=1e-4)


def test_a_leap_second():
    texts = ["2016-12-31T23:59:59.5", "2016-12-31T23:59:60.5", "2017-01-01T00:00:00.5"]
    epochs = ode.Epoch(texts[0]) + np.arange(3)
    assert epochs.iso() == texts
    assert epochs == ode.Epoch(texts)
    assert_allclose(epochs - Time(texts), 0, atol=1e-10)
    assert ode.Epoch("2017-01-01") - ode.Epoch("2016-12-31") == 86401
    with pytest.raises(ode.InputError, match="no leap second"):
        ode.Epoch("2017-12-31T23:59:60")


@pytest.mark.parametrize("midnight", ["1972-01-01", "1972-07-01", "1999-01-01", "2017-01-01", "2018-01-01"])
def test_the_seconds_around_a_leap_are_written_as_astropy_does(midnight):
    epochs = ode.Epoch(midnight) + np.arange(-2.25 * (midnight != "1972-01-01"), 3)
    assert epochs.iso(digits=3) == epochs.to_astropy().utc.isot.tolist()


@given(st.integers(-(10**9), 10**9), st.floats(0, 1), st.sampled_from(["utc", "tai", "tt", "gps"]))
def test_picoseconds_survive_decades_and_text(whole, fraction, scale):
    epoch = ode.Epoch("2005-01-01") + whole + fraction
    assert abs((epoch + 3e-12) - epoch - 3e-12) < 1e-15
    assert ode.Epoch(epoch.iso(scale), scale) == epoch
    assert abs(ode.Epoch(epoch.to_astropy()) - epoch) < 3e-11


def test_other_libraries_dates_and_durations():
    noon, zone = ode.Epoch("2020-03-01T12:00:00"), datetime.timezone(datetime.timedelta(hours=2))
    others = [datetime.datetime(2020, 3, 1, 14, tzinfo=zone), np.datetime64("2020-03-01T12"), noon]
    assert ode.Epoch(others) == noon + np.zeros(3)
    for duration in (
        1.5 * u.min,
        TimeDelta(90 * u.s),
        datetime.timedelta(seconds=90),
        np.timedelta64(90, "s"),
    ):
        assert_allclose([(noon + duration) - noon, noon - (noon - duration)], 90, rtol=0, atol=1e-11)


@pytest.mark.parametrize("wrong", [5, None, TimeDelta(1 * u.s), np.datetime64("NaT"), 3 * u.s])
def test_what_is_no_date(wrong):
    with pytest.raises(ode.InputError, match="not a date"):
        ode.Epoch(wrong)
