from datetime import datetime, timedelta, timezone

import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

from formation_ros.core.dates import to_utc
from formation_ros.core.errors import SettingError

NOON = datetime(2026, 3, 14, 12, tzinfo=timezone.utc)


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14 12:00:00 UTC",
        "2026-073T12:00:00",
        "14 Mar 2026 12:00:00.000",
        "14 Mar 2026 12:00:00.000000000 UTCG",
        "073/2026 12:00:00",
        "2026:073:12:00:00",
        "2026 MAR 14 12:00",
        "14-Mar-2026 12:00:00",
        "Saturday, March 14th, 2026 at 12:00 p.m.",
        "Sat, 14 Mar 2026 12:00:00 GMT",
        "3/14/2026 7:00 AM UTC-5",
        "14.03.2026 12.00.00",
        "2026/3/14 13:30 +0130",
        "20260314T1200z",
        "2026-03-14_12",
        "2026-W11-6T12:00",
        "2026-03-13T24:00-12:00",
        "JD 2461114.0",
        "61113.5 MJD",
        NOON.astimezone(timezone(timedelta(hours=9))),
    ],
)
@pytest.mark.filterwarnings("error")
def test_one_time_in_many_hands(text):
    assert to_utc(text) == NOON


def test_an_astropy_time_keeps_its_scale():
    assert to_utc(Time("2026-03-14T12:00:37", scale="tai")) == NOON


def test_a_dotted_time_is_hours_and_minutes_with_a_warning():
    with pytest.warns(RuntimeWarning, match="read as 12:30"):
        assert to_utc("2026-03-14 12.30") == NOON + timedelta(minutes=30)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("04/03/2026 12:00", "could be 2026-03-04 or 2026-04-03"),
        ("2026-03-04 12:00 TAI", "is in TAI"),
        ("4 Mar 2026 12:00 EST", "is in EST"),
        ("2026-03-04-05:00", "time of day or in a time zone"),
        (31104.0, "GMAT"),
        ("MJD 31104", "GMAT"),
        ("2016-12-31T23:59:60", "leap second"),
        *((text, "not a time") for text in ("4 Mar 26", "March 2026", "2026-366", "2026-02-30")),
        *((f"2026-03-04 {t}", "not a time") for t in ("12.5", "12:30.5", "12:30.50", "13:00 PM")),
    ],
)
def test_what_could_be_two_times_or_none_is_refused(text, words):
    with pytest.raises(SettingError, match=words):
        to_utc(text)


FORMS = "%Y-%m-%dT%X.%f", "%Y-%jT%X.%fZ", "%d %b %Y %X.%f", "%B %d, %Y %I:%M:%S.%f %p"


@given(st.datetimes(datetime(1957, 1, 1), datetime(2199, 1, 1)), st.sampled_from(FORMS))
def test_what_strftime_writes_reads_back(when, form):
    assert to_utc(when.strftime(form)) == when.replace(tzinfo=timezone.utc)


@given(st.text("0123456789-:./ TZWJDMAR+", max_size=24))
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_any_text_is_a_time_or_is_refused(text):
    try:
        assert to_utc(text).tzinfo is timezone.utc
    except SettingError as error:
        assert ". " in str(error)  # It gives a fix
