import math

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from formation_ros.core import units
from formation_ros.core.errors import SettingError
from formation_ros.core.units import to_si


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("5e-06", "m", 5e-6),
        (5, "m", 5.0),
        ("2km", "m", 2000.0),
        ("2 KM", "m", 2000.0),
        ("−3 ft", "m", -0.9144),
        ("90 min", "s", 5400.0),
        ("1.5 orbits", "s", 9000.0),
        ("180°", "rad", math.pi),
        ("60 rpm", "rad/s", math.tau),
        ("5 µN", "N", 5e-6),
        ("1 g*cm^2", "kg*m^2", 1e-7),
        ("20 %", "", 0.2),
    ],
)
def test_quantities(text, unit, value):
    assert to_si(text, unit, period=6000.0) == pytest.approx(value)


def test_the_short_cuts_agree_with_pint():
    registry = pint.UnitRegistry()
    for unit, scales in units._USUAL.items():
        for name, scale in scales.items():
            spelled = name.replace("Nms", "N*m*s").replace("Nm", "N*m")
            assert registry.Quantity(1.0, spelled).to(unit).magnitude == pytest.approx(scale)


@pytest.mark.parametrize(
    ("text", "unit"),
    [("3 kg", "m"), (30, "rad"), ("1 Hz", "rad/s"), ("1,5 m", "m"), ("1 m**9**9**9", "m")],
)
def test_what_does_not_fit_is_refused(text, unit):
    with pytest.raises(SettingError):
        to_si(text, unit)


@given(st.floats(-1e20, 1e20))
def test_any_written_number_reads_back_exactly(number):
    assert to_si(f"{number!r} m", "m") == to_si(number, "m") == number


@given(st.text("0123456789.e-+ */^()kmsNg%°", max_size=12) | st.floats() | st.integers())
def test_anything_is_finite_or_refused(given):
    try:
        assert math.isfinite(to_si(given, "m"))
    except SettingError as error:
        assert ". " in str(error) or "such as" in str(error)  # It gives a fix


@pytest.mark.parametrize(
    ("unit", "value", "spellings"),
    [
        ("s", 60.0, "Min|MIN|mins|Minutes"),
        ("m", 1852.0, "NM|nmi"),
        ("m", 1.0, "M|Meters"),
        ("m^2", 1.0, "m2|m²|M2|m**2|sq m"),
        ("kg*m^2", 1.0, "kg m2|kg.m^2|kg-m^2|kgm2|kg·m²|Kg m^2|KG*M^2|kg⋅m2|N m s2"),
        ("kg*m^2", 0.45359237 * 0.0254**2, "lb-in2|lbm in^2"),
        ("N*m", 1e-6, "uNm|µNm|μN·m|uN-m|mN mm"),
        ("N*m", 1.0, "NM|N.m|N-m|N m"),
        ("N*m", 0.45359237 * 9.80665 / 16 * 0.0254, "oz-in|in-ozf"),
        ("N*m*s", 1e-3, "mNms|mN-m-s|mN.m.s|mNm s|mNm-sec"),
        ("N", 1e3, "kN|KN"),
        ("m/s", 1.0, "m s-1|ms^-1|m.s⁻¹|M/S|m/sec|meter per second"),
        ("m/s^2", 9.80665e-6, "ug|µg"),
        ("m^3/s^2", 1e9, "km3/s2|km^3 s^-2|KM**3/S**2"),
        ("rad/s", math.pi / 180, "°/s|º/sec|dps|Deg/Sec"),
        ("rad/s", math.tau / 60, "RPM|rev/min"),
        ("N*s/m", 1.0, "Ns/m|N/(m/s)"),
        ("1/s", 1.0, "/s|s-1|Hz|HZ"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_units_as_datasheets_write_them(unit, value, spellings):
    for spelled in spellings.split("|"):
        assert to_si(f"1 {spelled}", unit) == pytest.approx(value, rel=1e-12), spelled


@pytest.mark.filterwarnings("error")
def test_letter_case_never_turns_one_unit_into_another_in_silence():
    for unit, scales in units._USUAL.items():
        for name, scale in {unit: 1.0, **scales}.items():
            for spelled in (name.upper(), name.title(), name.lower(), name.swapcase()):
                try:
                    assert to_si(f"1 {spelled}", unit) == pytest.approx(scale), spelled
                except SettingError as error:
                    assert "could be" in str(error), spelled
                except RuntimeWarning as warning:
                    assert "read as mega" in str(warning)
    for spelled in ("Nm", "MM", "PM"):
        with pytest.raises(SettingError, match="could be"):
            to_si(f"270 {spelled}", "m")
