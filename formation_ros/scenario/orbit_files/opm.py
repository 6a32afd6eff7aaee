"""CCSDS Orbit Parameter Messages, as KVN or XML: one state, and perhaps planned manoeuvres."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formation_ros.astro.timescales import DAY, SECOND, to_datetime
from formation_ros.kernels.struct import Array
from formation_ros.scenario.orbit_files.coasting import Coast
from formation_ros.scenario.orbit_files.common import OrbitFileError, label
from formation_ros.scenario.orbit_files.ephemeris import Segment, Warn
from formation_ros.scenario.orbit_files.messages import kvn_records, xml_records

MAX_COAST = DAY
_IGNITION = "MAN_EPOCH_IGNITION"


@dataclass
class OneState(Segment):
    def carried(self, state: Array, instant: int, coast: Coast, warn: Warn) -> Array:
        """`state`, which is that of its own epoch on the run's axes, at `instant`."""
        fields, own = self.fields, self.span()[0]
        keys = [key for key in fields.values if key.startswith(_IGNITION)]
        burns = [fields.instant(key, fields.time_system()) for key in keys]
        when = f"its state is of {to_datetime(own):%Y-%m-%dT%H:%M:%S.%f}Z"
        seconds, fix = (instant - own) / SECOND, "Set `epoch` to that, or use an ephemeris"
        if abs(instant - own) > MAX_COAST:
            raise OrbitFileError(f"{when}, more than a day from the epoch. {fix}", fields.where)
        if any(
            min(own, instant) <= burn <= max(own, instant) for burn in burns if abs(seconds) > 1e-6
        ):
            raise OrbitFileError(f"{when}, and a manoeuvre lies between that and the epoch. {fix}")
        if any(burn >= own for burn in burns):
            warn("the manoeuvres that it plans are not flown")
        flown = coast.through(state.ravel(), np.array([seconds]))
        if flown is None:
            raise OrbitFileError(f"its orbit passes inside {coast.body.title}. Check the state")
        if abs(seconds) > 1.0:
            forces = "J2" if coast.j2 else "a point mass"
            warn(f"{when}, and is carried {seconds:+.6g} s to the epoch under {forces} alone")
        return flown.reshape(2, 3)


def read_opm(text: str) -> list[OneState]:
    records = xml_records(text) if text.lstrip()[:1] == "<" else kvn_records(text)
    found = [OneState(fields) for fields in records]
    for one in found:
        with one.fields.keeping_fault() as fields:
            when = label(fields.text("EPOCH"), "EPOCH", fields.lines["EPOCH"])
            one.add(when, fields.state(), fields.where)
    return found
