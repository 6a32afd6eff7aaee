"""Orbit files in a scenario, against Astropy, the sgp4 package's own parser and real flights."""

import csv
import io
import json
import string
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from astropy import coordinates, units
from astropy.time import Time
from astropy.utils import iers
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import Satrec
from sgp4.exporter import export_omm
from sgp4.io import fix_checksum
from support import DATA, fly, needs_data

from formation_ros.astro import timescales
from formation_ros.core.errors import InputError, SettingError
from formation_ros.runtime.start import first_state
from formation_ros.scenario.loading import load_scenario, source_from_text, validate
from formation_ros.scenario.orbit_files.tle import read_tle
from formation_ros.scenario.saving import to_data, to_yaml

WREN = [
    fix_checksum("1 90001U 23900A   24100.25000000  .00001000  00000+0  48000-4 0  999"),
    fix_checksum("2 90001  97.4000 170.0000 0012000  90.0000 270.0000 15.20000000 1000"),
]
LARK = [
    fix_checksum("1 T0002U 23900B   24100.20000000 -.00001000  00000+0 -12345-4 0  999"),
    fix_checksum("2 T0002  97.4000 170.0030 0012400  90.0000 356.5000 15.20000000 1000"),
]
TLE = "\n".join(["WREN 1", *WREN, "LARK", *LARK, ""])
START = datetime(2024, 4, 9, 6, tzinfo=timezone.utc)
HOLD = [{"name": "a", "guidance": {"type": "hold", "position": [0, 100, 0]}}]


@pytest.fixture(autouse=True, scope="module")
def astropy_offline():
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        yield


def converted(state, frame, to, time):
    """Position and velocity in km and km/s, by Astropy."""
    rate = coordinates.CartesianDifferential(state[1] * units.km / units.s)
    point = coordinates.CartesianRepresentation(state[0] * units.km, differentials=rate)
    result = frame(point, obstime=time).transform_to(to(obstime=time))
    return np.array([result.cartesian.xyz.to_value("km"), result.velocity.d_xyz.to_value("km/s")])


def leader(folder, kind, text, epoch=None, encoding="utf-8", **keys):
    (folder / "orbit.txt").write_bytes(text.encode(encoding))
    orbit = json.dumps({kind: "orbit.txt", **keys})
    lines = ["duration: 10", f"leader: {{orbit: {orbit}}}", f"followers: {json.dumps(HOLD)}"]
    lines += [f"epoch: {epoch}"] if epoch else []
    return source_from_text("\n".join(lines), "s.yaml", folder=folder).validate()


def state_of(scenario):
    return np.array([scenario.leader.orbit.position, scenario.leader.orbit.velocity])


def assert_near(scenario, state_km, metres, metres_per_second):
    miss = np.linalg.norm(state_of(scenario) - 1e3 * state_km, axis=1)
    assert miss[0] < metres and miss[1] < metres_per_second, miss


def test_a_pair_of_tles_is_brought_to_the_leaders_epoch_and_needs_no_file_after(tmp_path):
    (tmp_path / "pair.tle").write_text(TLE)
    written = {
        "duration": "1 orbit",
        "leader": {"Orbit": {"TLE": "pair.tle", "object": 90001}},
        "defaults": {"start": {"tle": "pair.tle", "position_error": [1, 0, 0]}},
        "followers": [{"name": "lark"}],
    }
    before = json.dumps(written)
    scenario = validate(written, tmp_path)
    assert scenario.epoch == START and json.dumps(written) == before
    start = scenario.followers[0].start
    assert (start.frame, start.position_error) == ("inertial", (1, 0, 0))
    for lines, found in ((WREN, scenario.leader.orbit), (LARK, start)):
        teme = Satrec.twoline2rv(*lines).sgp4(2460409.5, 0.25)[1:]
        r, v = 1e3 * converted(np.array(teme), coordinates.TEME, coordinates.GCRS, Time(START))
        assert found.position == pytest.approx(r, abs=2e-3)
        assert found.velocity == pytest.approx(v, abs=1e-4)
    assert to_data(source_from_text(to_yaml(scenario), "x").validate()) == to_data(scenario)


@pytest.mark.parametrize(
    ("text", "encoding", "keys"),
    [
        ("\n".join(WREN), "utf-8", {}),
        ("# mine\r\n\r\n0 WREN 1   \r\n" + "  \r\n\r\n  ".join(WREN), "utf-16", {}),
        (TLE, "utf-8-sig", {"object": "wren-1"}),
        (TLE.replace("WREN 1", "1 KUNS É"), "cp1252", {"object": "1 Kuns é"}),
        (TLE, "utf-8", {"object": "2023-900A"}),
        (
            f"{fix_checksum(WREN[0].replace('24100', '24097'))}\n{WREN[1]}\n{TLE}",
            "ascii",
            {"object": 90001},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::UnicodeWarning")
def test_tles_work_as_users_save_them(tmp_path, text, encoding, keys):
    plain = state_of(leader(tmp_path, "tle", TLE, object="WREN 1"))
    assert (state_of(leader(tmp_path, "tle", text, encoding=encoding, **keys)) == plain).all()


def test_a_tle_can_stand_in_the_scenario_itself(tmp_path):
    orbit = {"tle": TLE, "object": 270002}
    scenario = validate({"duration": 1, "leader": {"orbit": orbit}, "followers": HOLD})
    assert (state_of(scenario) == state_of(leader(tmp_path, "tle", TLE, object="lark"))).all()


@given(
    st.integers(0, 1800000),
    st.integers(0, 3599999),
    st.integers(0, 9999999),
    st.integers(-99999, 99999),
    st.integers(0, 99),
    st.integers(10**8, 365 * 10**8),
)
def test_tle_columns_are_read_as_the_sgp4_package_reads_them(tilt, angle, e, drag, year, day):
    bstar = f"{'-' if drag < 0 else ' '}{abs(drag):05d}-3"
    one = f"1 00005U 58002B   {year:02d}{day / 1e8:012.8f}  .00000023  00000-0 {bstar} 0  475"
    two = f"2 00005 {tilt / 1e4:8.4f} {angle / 1e4:8.4f} {e:07d} 331.7664  19.3264  1.82419157    1"
    lines = fix_checksum(one), fix_checksum(two)
    (ours,), theirs = read_tle("\n".join(lines)), Satrec.twoline2rv(*lines)
    assert np.radians([ours.inclination, ours.raan]) == pytest.approx([theirs.inclo, theirs.nodeo])
    assert (ours.eccentricity, ours.bstar) == pytest.approx((theirs.ecco, theirs.bstar))
    epoch = theirs.jdsatepoch, theirs.jdsatepochF
    assert timescales.julian_utc(ours.epoch) == pytest.approx(epoch, rel=0, abs=1e-12)


def omm(form):
    records = [export_omm(Satrec.twoline2rv(*s), n) for s, n in ((LARK, "L, 2"), (WREN, "WREN 1"))]
    if form == "json":
        return json.dumps(records)
    if form == "kvn":
        lines = ["".join(f"{k:<20} = {v}\n" for k, v in r.items()) for r in records]
        text = "".join(f"CCSDS_OMM_VERS = 2.0\nCOMMENT x\nORIGINATOR =\n\n{r}" for r in lines)
        return text.replace("\nMEAN_ANOMALY", " [deg]\nMEAN_ANOMALY")
    if form == "xml":
        bodies = ["".join(f"<{k}>{v}</{k}>" for k, v in r.items()) for r in records]
        omms = "".join(
            f"<omm><body><segment><data>{b}</data></segment></body></omm>" for b in bodies
        )
        return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm xmlns="urn:ccsds">{omms}</ndm>'
    out = io.StringIO()
    writer = csv.DictWriter(out, records[0], delimiter="," if form == "csv" else ";")
    writer.writeheader()
    writer.writerows(records)
    return (
        out.getvalue()
        if form == "csv"
        else out.getvalue().replace(".", ",").replace(":00,", ":00.")
    )


@pytest.mark.parametrize("form", ["kvn", "xml", "json", "csv", "csv with decimal commas"])
def test_an_omm_gives_the_state_of_the_same_tle(tmp_path, form):
    expected = state_of(leader(tmp_path, "tle", TLE, object=90001))
    assert_near(leader(tmp_path, "omm", omm(form), object="Wren 1"), expected / 1e3, 1e-6, 1e-9)


def test_a_catalogue_number_may_have_become_a_float(tmp_path):
    text = omm("csv").replace("90001", "90001.0")
    assert leader(tmp_path, "omm", text, object=90001).epoch == START


def circle(seconds, radius=7000.0):
    """An inclined circular orbit, in km and km/s."""
    rate = np.sqrt(398600.4418 / radius**3)
    cos, sin = np.cos(rate * seconds + 0.7), np.sin(rate * seconds + 0.7)
    plane = np.array([[0.6, 0.8, 0.0], [-0.48, 0.36, 0.8]])
    return radius * np.array([[cos, sin], [-rate * sin, rate * cos]]) @ plane


def segment(rows, frame="GCRF", system="UTC", extra=""):
    lines = [f"{when} {' '.join(f'{x:.12f}' for x in state.flat)}" for when, state in rows]
    meta = f"OBJECT_NAME = WREN\nCENTER_NAME = Earth\nREF_FRAME = {frame}\nTIME_SYSTEM = {system}"
    return "\n".join(["META_START", meta, extra, "META_STOP", "COMMENT data", *lines, ""])


def oem(*segments):
    return "CCSDS_OEM_VERS = 2.0\nORIGINATOR = TEST\n\n" + "\n".join(segments)


def arc(seconds, radius=7000.0, form="%Y-%m-%dT%H:%M:%S"):
    return [((START + timedelta(seconds=t)).strftime(form), circle(t, radius)) for t in seconds]


OEM = oem(segment(arc(range(0, 601, 60))))


@pytest.mark.parametrize("method", ["", "INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = 9"])
def test_an_oem_is_interpolated_within_the_right_segment(tmp_path, method):
    text = oem(
        segment(arc(range(0, 601, 60)), extra=f"USEABLE_START_TIME = 2024-100T06:00:30\n{method}"),
        "COVARIANCE_START\nEPOCH = 2024-04-09T06:00:00\n1e-3\n1e-4 1e-3\nCOVARIANCE_STOP",
        segment(arc(range(600, 1201, 60), 7001.0, "%Y-%jT%H:%M:%S.000Z"), extra=method),
    ).replace("\n", " \r\n")
    assert leader(tmp_path, "oem", text).epoch == START + timedelta(seconds=30)
    for seconds, radius in ((30, 7000.0), (599.5, 7000.0), (600, 7001.0), (917.25, 7001.0)):
        epoch = (START + timedelta(seconds=seconds)).isoformat()
        assert_near(leader(tmp_path, "oem", text, epoch), circle(seconds, radius), 1e-4, 1e-5)


def test_an_oem_in_xml(tmp_path):
    meta = {"CENTER_NAME": "EARTH", "REF_FRAME": "ICRF", "TIME_SYSTEM": "UTC"}
    keys = "EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"

    def element(name, values):
        return f"<{name}>{''.join(f'<{k}>{v}</{k}>' for k, v in values)}</{name}>"

    states = [element("stateVector", zip(keys, [t, *s.flat])) for t, s in arc(range(0, 300, 60))]
    body = f"{element('metadata', meta.items())}<data>{''.join(states)}</data>"
    text = f'<oem id="CCSDS_OEM_VERS"><body><segment>{body}</segment></body></oem>'
    assert_near(leader(tmp_path, "oem", text, "2024-04-09T06:01:30Z"), circle(90), 1e-4, 1e-5)


@pytest.mark.parametrize("system", ["UTC", "TAI", "TT", "TDB", "UT1", "GPS"])
def test_time_systems(tmp_path, system):
    time = Time(START, precision=9)
    shown = time.tai - 19 * units.s if system == "GPS" else getattr(time, system.lower())
    scenario = leader(tmp_path, "oem", oem(segment([(shown.isot, circle(0))], system=system)))
    assert abs(scenario.epoch - START) <= timedelta(microseconds=1)


def test_a_leap_second_counts(tmp_path):
    times = Time("2016-12-31T23:58:00") + np.arange(0, 241, 30) * units.s
    assert times.isot[4].endswith("23:59:60.000")
    text = oem(segment([(when, circle(30 * n)) for n, when in enumerate(times.isot)]))
    assert_near(leader(tmp_path, "oem", text, "2017-01-01T00:00:10Z"), circle(131), 1e-4, 1e-5)


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("ITRF2014", coordinates.ITRS),
        ("TEME", coordinates.TEME),
        ("TOD", coordinates.TETE),
        ("MOD", lambda obstime: coordinates.PrecessedGeocentric(equinox=obstime, obstime=obstime)),
        ("EME2000", coordinates.PrecessedGeocentric),
    ],
)
def test_frames(tmp_path, name, frame):
    state = converted(circle(0), coordinates.GCRS, frame, Time(START))
    assert np.linalg.norm(state[0] - circle(0)[0]) > 1e-4
    scenario = leader(tmp_path, "oem", oem(segment([("2024-04-09T06:00:00", state)], name)))
    assert_near(scenario, circle(0), 0.02, 1e-4)


def test_a_frame_of_date_can_be_frozen_at_another_epoch(tmp_path):
    # Frozen axes do not precess, so the velocity turns just as a position does.
    frames = coordinates.GCRS, coordinates.TETE, Time("2010-01-01")
    state = np.array([converted([row, row], *frames)[0] for row in circle(0)])
    rows, frozen = [("2024-04-09T06:00:00", state)], "REF_FRAME_EPOCH = 2010-01-01T00:00:00"
    scenario = leader(tmp_path, "oem", oem(segment(rows, "TOD", extra=frozen)))
    assert_near(scenario, circle(0), 1e-4, 1e-6)


@pytest.mark.parametrize("when", ["1999-03-04T05:06:07", "2016-12-31T18:00", "2017-01-01T06:00"])
def test_the_earths_orientation_is_astropys_on_both_sides_of_a_leap_second(when):
    instant = timescales.from_datetime(datetime.fromisoformat(when))
    ut1_less_utc, *pole = timescales.earth_orientation(instant)
    table, time = iers.IERS_B.open(), Time(when)  # Another IERS series than ours
    assert ut1_less_utc == pytest.approx(table.ut1_utc(time).to_value("s"), abs=2e-4)
    assert pole == pytest.approx([x.to_value("rad") for x in table.pm_xy(time)], abs=3e-9)


def test_a_follower_can_take_back_an_inherited_file():
    scenario = validate(
        {
            "duration": 1,
            "leader": {"orbit": {"tle": TLE, "object": "wren 1"}},
            "defaults": {"start": {"tle": TLE}},
            "followers": [{"name": "lark"}, {**HOLD[0], "start": {"tle": None}}],
        }
    )
    assert [f.start.frame for f in scenario.followers] == ["inertial", "hill"]


@pytest.mark.parametrize(
    ("kind", "text", "keys", "words"),
    [
        ("tle", TLE.replace("170.0000", "170.0001"), {}, "orbit.txt: line 3: bad checksum"),
        ("tle", TLE.replace("U 23900A   ", "U 23900A "), {}, "line 2: a TLE line has 69 .* 67"),
        ("tle", f"{WREN[0]}\n{LARK[1]}", {}, "line 2: .*different objects"),
        ("tle", WREN[0], {}, "line 2 of this element set is missing"),
        ("tle", "No GP data found", {}, "no element set found"),
        ("tle", TLE, {}, "2 objects fit: 'WREN 1 / 90001', 'LARK / 270002'. Set `object`"),
        ("tle", TLE, {"object": "swift"}, "orbit.object: .*no object 'swift'"),
        ("tle", TLE, {"object": "lark", "epoch": "2025-01-01"}, "more than 30 days"),
        ("tle", TLE, {"object": "lark", "epoch": "noon"}, "epoch: 'noon' is not a time"),
        ("tle", TLE, {"altitude": "500 km"}, "orbit.altitude: the tle file fixes the orbit"),
        ("tle", TLE, {"tle": "gone.tle"}, "orbit.tle: .*gone.tle: cannot be read"),
        ("tle", TLE, {"tle": 5}, "expected the name of a file"),
        ("tle", OEM, {}, "this is an OEM"),
        ("omm", omm("kvn").replace("= SGP4", "= DSST"), {}, "THEORY 'DSST' is not supported"),
        ("omm", omm("json").replace("BSTAR", "B"), {}, "record 1: BSTAR is missing"),
        ("omm", omm("csv").replace(",15.", ",18."), {"object": 90001}, "line 3: SGP4 fails"),
        ("omm", "<!DOCTYPE html><html>", {}, "web page"),
        ("oem", OEM.replace("GCRF", "RTN"), {}, "line 7: REF_FRAME 'RTN' is not supported"),
        (
            "oem",
            OEM.replace("Earth", "MOON"),
            {},
            "about the Moon, and the scenario is about the Earth",
        ),
        ("oem", OEM.replace("UTC", "MET"), {}, "TIME_SYSTEM 'MET' is not supported"),
        ("oem", OEM.replace("META_STOP", ""), {}, "line 4: META_START is not closed"),
        ("oem", OEM[:-40], {}, "line 22: expected a time and 6 numbers"),
        ("oem", OEM.replace("06:03:00", "06:01:30"), {}, "not after the one before"),
        ("oem", OEM, {"epoch": "2024-04-09T07:00:00Z"}, "covers 2024-04-09T06:00:00Z to .*06:10"),
        (
            "oem",
            oem(segment(arc([0]) + arc([3000], 7010.0))),
            {"epoch": "2024-04-09T06:20:00"},
            "too far apart",
        ),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_bad_files_are_refused_by_name(tmp_path, kind, text, keys, words):
    with pytest.raises(InputError, match=f"s.yaml.*{words}"):
        leader(tmp_path, kind, text, **keys)


SAMPLES = [("tle", TLE), ("oem", OEM), *(("omm", omm(f)) for f in ("kvn", "xml", "json", "csv"))]
SCRAPS = st.text(string.printable + "é²", max_size=4) | st.sampled_from(
    ["e99", "-", "nan", "9" * 30]
)


@settings(max_examples=400)
@given(st.sampled_from(SAMPLES), st.floats(0, 1), st.integers(0, 12), SCRAPS)
def test_a_damaged_file_loads_or_is_refused_with_a_message(sample, share, cut, scrap):
    kind, text = sample
    at = int(share * len(text))
    orbit = {
        kind: f"#\n{text}"[2 * (text[0] in "<[") :],
        "object": "wren" if kind == "oem" else 90001,
    }
    orbit[kind] = orbit[kind][:at] + scrap + orbit[kind][at + cut :]
    try:
        scenario = validate({"duration": 1, "leader": {"orbit": orbit}, "followers": HOLD})
    except SettingError as error:
        assert error.key[:2] == ("leader", "orbit")
    else:
        assert np.isfinite(state_of(scenario)).all()


def flight(kind, leader_file, follower_file, **keys):
    return {
        "duration": 5700,
        "environment": {"gravity": "j2"},
        "leader": {"orbit": {kind: leader_file, **keys}},
        "followers": [{"name": "tandem_x", "controller": "none", "start": {kind: follower_file}}],
    }


@needs_data
def test_grace_fo_is_within_ten_metres_after_an_orbit():
    scenario = validate(flight("oem", "grace_fo_c.oem", "grace_fo_d.oem"), DATA)
    assert scenario.epoch == datetime(2021, 7, 16, 23, 59, 42, tzinfo=timezone.utc)
    (follower,) = fly(to_data(scenario))["followers"].values()
    miss = np.array(follower["final_hill_position_m"]) - (-3172.97, -205448.44, 364.28)
    assert np.linalg.norm(miss) < 10
    assert abs(miss) == pytest.approx([4.97, 1.23, 0.45], abs=0.02)


@needs_data
def test_tandem_x_starts_at_its_known_offset():
    file = "terrasar_tandem.tle"
    scenario = validate(flight("tle", file, file, object="TerraSAR-X"), DATA)
    assert first_state(scenario, 0).position_hill == pytest.approx((56.0, 488.6, 214.6), abs=0.06)


def test_a_path_starts_at_the_scenarios_folder(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "wren.oem").write_text(OEM)
    written = {"duration": 1, "leader": {"orbit": {"oem": "data/wren.oem"}}, "followers": HOLD}
    (tmp_path / "s.yaml").write_text(json.dumps(written))
    assert_near(load_scenario(tmp_path / "s.yaml"), circle(0), 1e-6, 1e-6)
