"""Tells an orbit file's format from its text, and reads it or refuses it by name."""

import re
from collections.abc import Callable, Sequence

from formation_ros.scenario.orbit_files.common import OrbitFileError, Unreadable
from formation_ros.scenario.orbit_files.element_set import ElementSet
from formation_ros.scenario.orbit_files.ephemeris import Segment
from formation_ros.scenario.orbit_files.oem import read_oem
from formation_ros.scenario.orbit_files.omm import read_omm
from formation_ros.scenario.orbit_files.opm import read_opm
from formation_ros.scenario.orbit_files.sp3 import read_sp3
from formation_ros.scenario.orbit_files.stk import read_stk
from formation_ros.scenario.orbit_files.tle import read_tle

Records = Sequence[ElementSet | Segment | Unreadable]

# By scenario key: the format's name, its reader, and a mark of it. The first mark found decides.
_READ: dict[str, tuple[str, Callable[[str], Records], str]] = {
    "oem": ("an OEM", read_oem, "CCSDS_OEM_VERS"),
    "opm": ("an OPM", read_opm, "CCSDS_OPM_VERS"),
    "sp3": ("an SP3 file", read_sp3, r"^ *#[A-Z][PV ]\d{4} [ \d]\d [ \d]\d "),
    "stk": ("an STK ephemeris", read_stk, r"^\s*BEGIN\s+EPHEMERIS\s*$"),
    "omm": ("an OMM", read_omm, "CCSDS_OMM_VERS|MEAN_MOTION"),
    "tle": ("a TLE", read_tle, r"^ *1 [ \w]{5}[UCS ] .{9}\d\d[ \d]{3}\.\d"),
}
_NOT_READ = {
    "a CCSDS comprehensive orbit message (OCM)": "CCSDS_OCM_VERS",
    "a CCSDS conjunction message (CDM)": "CCSDS_CDM_VERS",
    "a CCSDS tracking message (TDM)": "CCSDS_TDM_VERS",
    "a CCSDS attitude message": "CCSDS_A[PEC]M_VERS",
    "a RINEX file": "RINEX VERSION",
    "a SINEX file": "^%=SNX",
    "an ILRS prediction (CPF)": r"^H1 +CPF",
    "a YUMA almanac": "ALMANAC FOR PRN",
    "a JPL Horizons table": r"^\$\$SOE|JPL/HORIZONS",
    "an Earth Explorer orbit file (EOF)": "<EARTH_(EXPLORER|OBSERVATION)_FILE",
    "a SPICE kernel": r"^DAFETF|^KPL/",
    "an STK file other than an ephemeris": r"^STK\.V\.\d",
    "a GMAT script": r"^ *CREATE SPACECRAFT",
    "a FreeFlyer ephemeris": r"^FREEFLYER",
    "a Modified ITC ephemeris": "^EPHEMERIS_START:",
    "an IIRV message": "GIIRV",
}


def read_records(key: str, text: str) -> Records:
    """Raises `OrbitFileError` if the text is not of the format that `key` names."""
    head, (title, read, own_mark) = text[:20000].upper(), _READ[key]
    if not re.search(own_mark, head, re.MULTILINE):
        for other, (name, _, mark) in _READ.items():
            if re.search(mark, head, re.MULTILINE):
                raise OrbitFileError(f"this is {name}. Name it with the key `{other}`")
        for name, mark in _NOT_READ.items():
            if re.search(mark, head, re.MULTILINE):
                raise OrbitFileError(f"this is {name}, which is not read. Convert it to an OEM")
    records = read(text)
    if not records:
        what = "element set" if key in ("tle", "omm") else "states"
        raise OrbitFileError(f"no {what} found. Check that it is {title}, and whole")
    return records
