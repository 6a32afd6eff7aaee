"""OPM, SP3, STK and gzip; catalogues with odd entries; burns; and other central bodies."""

import gzip
import json
import warnings
from datetime import timedelta

import numpy as np
import pytest
import test_real_orbits as base
from astropy import coordinates, units
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from sgp4.api import Satrec
from sgp4.io import fix_checksum
from support import DATA, needs_data
from test_real_orbits import (
    HOLD,
    LARK,
    OEM,
    START,
    TLE,
    WREN,
    assert_near,
    circle,
    leader,
    state_of,
)

from formation_ros.core.errors import InputError, SettingError
from formation_ros.scenario.loading import validate
from formation_ros.scenario.orbit_files.tle import read_tle

astropy_offline = base.astropy_offline
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
MU, RADIUS, J2 = 398600.4418, 6378.1363, 1.08262668e-3


def at(seconds):
    return (START + timedelta(seconds=seconds)).isoformat()


def in_frame(frame, seconds):
    """The circle at each of `seconds`, by Astropy."""
    states = np.moveaxis([circle(t) for t in seconds], 0, -1)
    times = Time(START) + np.array(seconds) * units.s
    return np.moveaxis(base.converted(states, coordinates.GCRS, frame, times), -1, 0)


def opm(state=None, frame="GCRF", centre="EARTH", more=""):
    keys = "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"
    values = (circle(0) if state is None else state).flat
    lines = [f"{k} = {v:.12f} [km{'/s' * ('_' in k)}]" for k, v in zip(keys, values)]
    meta = f"OBJECT_NAME = WREN\nCENTER_NAME = {centre}\nREF_FRAME = {frame}\nTIME_SYSTEM = TAI"
    return "\n".join(["CCSDS_OPM_VERS = 3.0", meta, "EPOCH = 2024-04-09T06:00:37", *lines, more])


def sp3(states, system="GPS", ahead=18, rates=True):
    lines = [f"#d{'PV'[rates]}2024  4  9  6  0  0.00000000      11 ORBIT IGS20 FIT  IGS"]
    lines.append(f"%c M  cc {system} ccc cccc")
    for minute, (r, v) in enumerate(states):
        lines.append(f"*  2024  4  9  6 {minute:2} {ahead:11.8f}")
        lines.append("PG01" + f"{0:14.6f}" * 3 + " 999999.999999")
        lines.append("PL47" + "".join(f"{x:14.6f}" for x in (*r, 0)))
        lines += ["VL47" + "".join(f"{x:14.6f}" for x in (*1e4 * v, 0))] * rates
    return "\n".join([*lines, "EOF"])


def stk(rows, keys="CoordinateSystem ICRF", table="EphemerisTimePosVel", scale=1e3):
    lines = [f"{t} {' '.join(f'{scale * x:.16e}' for x in state.flat)}" for t, state in rows]
    head = "stk.v.12.0\n# WrittenBy me\nBEGIN Ephemeris\n\tScenarioEpoch\t9 Apr 2024 06:00:00.000"
    return "\n".join([head, keys, table, "", *lines, "END Ephemeris", ""])


MINUTES = range(0, 601, 60)
ARC = [(t, circle(t)) for t in MINUTES]


def test_an_opm_in_kvn_and_xml(tmp_path):
    text = opm(in_frame(coordinates.ITRS, [0])[0], "ITRF-97")
    scenario = leader(tmp_path, "opm", text)
    assert scenario.epoch == START
    assert_near(scenario, circle(0), 0.02, 1e-4)
    pairs = [line.partition(" [")[0].split(" = ") for line in opm().splitlines()[1:]]
    body = "".join(f"<{key}>{value}</{key}>" for key, value in pairs)
    body = body.replace(f"<X>{circle(0)[0, 0]:.12f}", f'<X units="m">{1e3 * circle(0)[0, 0]}')
    xml = f'<opm id="CCSDS_OPM_VERS"><body><segment>{body}</segment></body></opm>'
    assert_near(leader(tmp_path, "opm", xml), circle(0), 1e-6, 1e-6)


def test_an_opm_is_carried_to_the_epoch_but_not_across_a_manoeuvre(tmp_path):
    with pytest.warns(RuntimeWarning, match="carried -900 s to the epoch under a point mass"):
        assert_near(leader(tmp_path, "opm", opm(), at(-900)), circle(-900), 1e-4, 1e-6)
    burns = "".join(f"MAN_EPOCH_IGNITION = 2024-04-09T0{h}:00:00\nMAN_DV_1 = 0.1\n" for h in (9, 7))
    with pytest.warns(RuntimeWarning, match="manoeuvres that it plans are not flown"):
        leader(tmp_path, "opm", opm(more=burns))
    with pytest.raises(InputError, match="a manoeuvre lies between"):
        leader(tmp_path, "opm", opm(more=burns), at(4000))


def test_sp3_in_each_time_system_with_and_without_velocities(tmp_path):
    states = in_frame(coordinates.ITRS, MINUTES)
    for system, ahead in (
        ("GPS", 18),
        ("ccc", 18),
        ("GAL", 18),
        ("BDT", 4),
        ("TAI", 37),
        ("UTC", 0),
    ):
        for rates, seconds in ((True, 0), (True, 200), (False, 240), (False, 271.5)):
            text = sp3(states, system, ahead, rates)
            assert_near(leader(tmp_path, "sp3", text, at(seconds)), circle(seconds), 0.03, 3e-4)
    assert leader(tmp_path, "sp3", sp3(states), object="l47").epoch == START


@pytest.mark.parametrize(
    ("keys", "frame", "scale"),
    [
        ("", coordinates.ITRS, 1e3),
        ("CoordinateSystem J2000\nDistanceUnit Kilometers", coordinates.PrecessedGeocentric, 1.0),
        ("coordinatesystem TrueOfDate\nDistanceUnit Feet", coordinates.TETE, 1e3 / 0.3048),
        ("CoordinateSystem TEMEOfDate\nInterpolationMethod Hermite", coordinates.TEME, 1e3),
    ],
)
def test_stk_frames_and_units(tmp_path, keys, frame, scale):
    text = stk(zip(MINUTES, in_frame(frame, MINUTES)), keys, scale=scale)
    assert_near(leader(tmp_path, "stk", text, at(200)), circle(200), 0.03, 2e-4)


def test_stk_tables_times_and_burns(tmp_path):
    dated = [(f"9 Apr 2024 06:{t // 60:02}:00.000", state) for t, state in ARC]
    covariance = "CovarianceTimePos\n0 1 0 1 0 0 1\nEND Ephemeris"
    for text in (
        stk([(t, state[0]) for t, state in ARC], table="EphemerisTimePos"),
        stk(dated, "CoordinateSystem Inertial\nTimeFormat UTCG"),
        stk(ARC).replace("END Ephemeris", covariance),
    ):
        assert_near(leader(tmp_path, "stk", text, at(200)), circle(200), 1e-4, 1e-5)
    text = stk([*ARC[:6], *((t, circle(t, 7001.0)) for t in MINUTES[5:])])
    for seconds, radius in ((299, 7000.0), (300, 7001.0), (301, 7001.0)):
        assert_near(leader(tmp_path, "stk", text, at(seconds)), circle(seconds, radius), 1e-4, 1e-5)


def test_gzip_is_unpacked_within_the_limit(tmp_path):
    def load(data):
        (tmp_path / "o.gz").write_bytes(data)
        written = {"duration": 1, "leader": {"orbit": {"oem": "o.gz"}}, "followers": HOLD}
        return validate(written, tmp_path)

    assert_near(load(gzip.compress(OEM.encode("utf-16"))), circle(0), 1e-6, 1e-6)
    with pytest.raises(SettingError, match="damaged gzip"):
        load(gzip.compress(OEM.encode())[:-20])
    with pytest.raises(SettingError, match="limit of 64 MiB"):
        load(gzip.compress(b" " * 2**20) * 65)


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("oem", opm(), "this is an OPM. Name it with the key `opm`"),
        ("omm", opm(more="MEAN_ANOMALY = 4"), "this is an OPM"),
        ("oem", stk(ARC), "key `stk`"),
        ("tle", sp3([circle(0)]), "key `sp3`"),
        ("oem", TLE, "key `tle`"),
        ("oem", "CCSDS_OCM_VERS = 3.0", "OCM.*not read"),
        ("sp3", "     3.04  N: GNSS NAV DATA  RINEX VERSION / TYPE", "RINEX"),
        ("oem", "***\n$$SOE\n2460409.75 = A.D.", "Horizons"),
        ("stk", "stk.v.12.0\nBEGIN Attitude", "other than an ephemeris"),
        ("oem", "DAF/SPK \0\0", "SPICE"),
        ("sp3", "\x1f\x9d\x90#", r"compress \(\.Z\)"),
        ("sp3", sp3([circle(0)], "GLO"), "line 2: the time system 'GLO'"),
        ("sp3", sp3([circle(0)], rates=False), "too few states"),
        ("sp3", sp3([circle(0)])[:-22], "line 6: this line is cut short"),
        ("stk", stk(ARC)[:-20], "END Ephemeris is missing"),
        ("stk", stk(ARC, "CoordinateSystem B1950"), "line 5: .*'B1950' is not supported"),
        ("stk", stk(ARC, table="EphemerisLLATimePos"), "'EphemerisLLATimePos' is not supported"),
        ("opm", opm(centre="SSB"), "line 3: the centre 'SSB' is not supported"),
        ("opm", opm().replace("[km/s]", "[km]"), "line 10: X_DOT: the unit 'km' does not fit"),
    ],
    ids=lambda value: value[:20],
)
def test_other_formats_and_faults_are_refused_by_name(tmp_path, kind, text, words):
    with pytest.raises(InputError, match=f"s.yaml.*{words}"):
        leader(tmp_path, kind, text, encoding="latin-1")


def renumbered(lines, number):
    return [fix_checksum(line[:2] + number + line[7:68]) for line in lines]


@pytest.mark.parametrize("number", ["99999", "00000", "12345"])
def test_a_name_picks_its_own_elements_whatever_the_number(tmp_path, number):
    text = "\n".join(["SAT-1-1", *renumbered(WREN, number), "SAT-11", *renumbered(LARK, number)])
    for name, alone in (("sat-1-1", WREN), ("SAT-11", LARK)):
        found = leader(tmp_path, "tle", text, at(0), object=name)
        assert (state_of(found) == state_of(leader(tmp_path, "tle", "\n".join(alone), at(0)))).all()
    with pytest.raises(InputError, match="2 objects fit"):
        leader(tmp_path, "tle", text, object=int(number) or None)


def test_a_number_follows_an_object_that_was_renamed(tmp_path):
    older = fix_checksum(WREN[0].replace("24100", "24097"))
    text = "\n".join(["OBJECT A", older, WREN[1], "WREN", *WREN])
    assert leader(tmp_path, "tle", text, object=90001).epoch == START


def test_alpha_5_numbers_and_tles_without_checksums(tmp_path):
    expected = state_of(leader(tmp_path, "tle", TLE, object="lark"))
    bare = "\n".join(line[:68] for line in TLE.splitlines())
    for text, name in ((TLE, "T0002"), (TLE, "t0002"), (TLE, "23900B"), (bare, "lark")):
        assert (state_of(leader(tmp_path, "tle", text, object=name)) == expected).all()
    with pytest.raises(InputError, match="69 characters, not 68"):
        leader(tmp_path, "tle", "\n".join(line.replace("  ", " ", 1) for line in WREN))


def test_an_omm_that_went_through_a_spreadsheet(tmp_path):
    text = base.omm("csv").replace("MEAN_MOTION,", "Mean Motion,")
    text = text.replace("2024-04-09T", "9 Apr 2024 ")
    assert leader(tmp_path, "omm", text, object=90001).epoch == START


def test_a_drag_term_with_a_long_exponent():
    one = fix_checksum(WREN[0].replace(" 48000-4", "45000-10"))
    assert read_tle(f"{one}\n{WREN[1]}")[0].bstar == 0.45e-10
    assert Satrec.twoline2rv(*WREN).bstar == pytest.approx(read_tle("\n".join(WREN))[0].bstar)


@pytest.mark.parametrize(
    ("kind", "text", "other"),
    [
        ("tle", TLE.replace("170.0030", "170.0031"), "lark"),
        ("tle", "\n".join(["LARK", LARK[0], "WREN 1", *WREN]), "lark"),
        ("tle", "\n".join(["LARK", LARK[0], LARK[1][:30], "WREN 1", *WREN]), "lark"),
        *(
            ("omm", base.omm(f).replace("356.5", "3e56"), "L, 2")
            for f in ("kvn", "xml", "json", "csv")
        ),
        ("oem", OEM.replace("WREN", "WREN 1") + OEM.replace("WREN", "LARK")[:-40], "lark"),
    ],
    ids=lambda value: value[:5],
)
def test_a_fault_in_another_object_blocks_only_that_one(tmp_path, kind, text, other):
    assert leader(tmp_path, kind, text, object="wren 1").epoch == START
    with pytest.raises(InputError, match=r"(line|segment|record) \d+: "):
        leader(tmp_path, kind, text, object=other)


def reboost(push, begin, end):
    """A function of time, by SciPy: J2, and a push in km/s^2 along the velocity for a while."""

    def rates(_, y, push):
        r = np.linalg.norm(y[:3])
        bulge = 1.5 * J2 * (RADIUS / r) ** 2 * (np.array([1, 1, 3]) - 5 * (y[2] / r) ** 2)
        return [*y[3:], *(-MU * y[:3] / r**3 * (1 + bulge) + push * y[3:] / np.linalg.norm(y[3:]))]

    state, pieces = circle(0, 6800.0).ravel(), []
    for span, size in (((0, begin), 0), ((begin, end), push), ((end, 2400), 0)):
        flown = solve_ivp(
            rates, span, state, "DOP853", dense_output=True, args=[size], rtol=1e-13, atol=1e-13
        )
        state, pieces = flown.y[:, -1], [*pieces, flown.sol]
    return lambda t: pieces[int(t > begin) + int(t > end)](t).reshape(2, 3)


def oem_of(truth, seconds):
    return base.oem(base.segment([(at(t)[:19], truth(t)) for t in seconds]))


@pytest.mark.parametrize("push", [2e-6, 5e-5])
def test_the_velocity_is_right_on_both_sides_of_a_burn_and_in_it(tmp_path, push):
    truth = reboost(push, 870, 930)
    seconds = [*range(0, 870, 240), *range(870, 931, 2), *range(960, 2400, 240)]
    for t in (100, 600, 820, 869, 871, 901, 929, 931, 950, 1000, 1300):
        scenario = leader(tmp_path, "oem", oem_of(truth, seconds), at(t))
        assert_near(scenario, truth(t), 0.01, 1e-4)


def test_a_burn_between_two_states_is_warned_of_and_spoils_no_other_interval(tmp_path):
    truth = reboost(1e-3, 620, 621)
    text = oem_of(truth, range(0, 1201, 60))
    with pytest.warns(RuntimeWarning, match="a burn of about 1 m/s"):
        leader(tmp_path, "oem", text, at(630))
    for t in (590, 670):
        assert_near(leader(tmp_path, "oem", text, at(t)), truth(t), 0.01, 1e-4)


@needs_data
def test_grace_fo_states_that_are_left_out_are_found_again(tmp_path):
    head, rows = (DATA / "grace_fo_c.oem").read_text().split("META_STOP")
    rows = [row for row in rows.splitlines() if row[:2] == "20"]
    text = "\n".join([f"{head}META_STOP", *rows[::6]])
    for index in (3, 100, 302):
        known = leader(tmp_path, "oem", f"{head}META_STOP\n{rows[index]}")
        found = leader(tmp_path, "oem", text, known.epoch.isoformat())
        assert_near(found, state_of(known) / 1e3, 0.03, 5e-4)


@pytest.mark.parametrize(
    ("body", "radius", "pole"),
    [
        ("moon", 1900.0, (270.0, 66.5)),
        ("mars", 3900.0, (317.68, 52.89)),
        ("sun", 1.5e8, (0.0, 90.0)),
    ],
)
def test_a_file_about_another_body(body, radius, pole):
    """An orbit about the IAU's pole of the body is equatorial, to within the Moon's nutation."""
    mu = {"moon": 4902.8, "mars": 42828.4, "sun": 1.32712e11}[body]
    normal = coordinates.SkyCoord(*pole, unit="deg").cartesian.xyz.value
    node = np.cross([0.3, 0.2, 1.0], normal) / np.linalg.norm(np.cross([0.3, 0.2, 1.0], normal))
    state = np.array([radius * node, np.sqrt(mu / radius) * np.cross(normal, node)])

    def load(kind, text, body=body):
        world = {"environment": {"body": body}, "leader": {"orbit": {kind: text}}}
        return validate({"duration": 1, **world, "followers": HOLD})

    about = f"CentralBody {body.title()}\nCoordinateSystem ICRF"
    for kind, text in (
        ("opm", opm(state, "EME2000", body.upper())),
        ("stk", stk([(0, state)], about)),
    ):
        r, v = state_of(load(kind, text))
        assert np.linalg.norm(r) == pytest.approx(1e3 * radius)
        tilt = np.degrees(np.arccos(min(np.cross(r, v)[2] / np.linalg.norm(np.cross(r, v)), 1)))
        assert tilt < (1.7 if body == "moon" else 0.05)
        with pytest.raises(SettingError, match=f"Set environment.body to {body}"):
            load(kind, text, "earth")
    with pytest.raises(SettingError, match="about the Earth, and the scenario is about"):
        load("tle", "\n".join(WREN))
    with pytest.raises(SettingError, match="the frame TOD is the Earth's"):
        load("opm", opm(state, "TOD", body))


SAMPLES = [("opm", opm()), ("stk", stk(ARC)), ("sp3", sp3([state for _, state in ARC]))]


@settings(max_examples=150)
@given(st.sampled_from(SAMPLES), st.floats(0, 1), st.integers(0, 12), base.SCRAPS)
def test_a_damaged_file_loads_or_is_refused_with_a_message(sample, share, cut, scrap):
    kind, text = sample
    place = int(share * len(text))
    orbit = {kind: text[:place] + scrap + text[place + cut :]}
    written = {"duration": 1, "epoch": at(90), "leader": {"orbit": orbit}, "followers": HOLD}
    try:
        warnings.simplefilter("ignore", RuntimeWarning)
        assert np.isfinite(state_of(validate(json.loads(json.dumps(written))))).all()
    except SettingError as error:
        assert error.key[:2] == ("leader", "orbit")
