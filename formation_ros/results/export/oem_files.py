"""A run as Orbit Ephemeris Messages (CCSDS 502.0-B-2, key-value notation), one for each craft."""

import warnings
from collections.abc import Callable, Iterator
from datetime import datetime, timezone
from functools import partial
from typing import TextIO

import erfa
import numpy as np

from formation_ros.astro.bodies import BODIES
from formation_ros.astro.orientation import icrf_to_inertial
from formation_ros.core.errors import InputError
from formation_ros.kernels.struct import Array
from formation_ros.results.run import Run, Series
from formation_ros.results.run_info import central_body

_DAY = 86400.0
_LINE = "%s" + " %.15e" * 6 + "\n"  # The standard allows 16 digits


def oem_files(run: Run) -> Iterator[tuple[str, Callable[[TextIO], None]]]:
    """The name of each file, and the function that writes it."""
    epochs = utc_times(_epoch(run), run.time_s)
    truths = {"leader": None, **{name: found.truth for name, found in run.followers.items()}}
    for name, truth in truths.items():
        if np.isfinite(_inertial_states(run.leader, truth)).all(axis=1).any():
            yield f"{name}.oem", partial(_write, run, name, truth, epochs)


def utc_times(epoch: datetime, time_s: Array) -> list[str]:
    """Run time counts SI seconds, so it passes through TAI to allow for leap seconds."""
    digits = 6 if np.allclose(time_s, np.round(time_s, 6), rtol=1e-15, atol=1e-10) else 9
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # Future leap seconds are unknown
        second = epoch.second + epoch.microsecond / 1e6
        day, share = erfa.utctai(*erfa.dtf2d("UTC", *epoch.timetuple()[:5], second))
        days, rest = np.divmod(time_s, _DAY)
        *date, clock = erfa.d2dtf("UTC", digits, *erfa.taiutc(day + days, share + rest / _DAY))
    pattern = f"%04d-%02d-%02dT%02d:%02d:%02d.%0{digits}d"
    return [pattern % row for row in zip(*date, *(clock[part] for part in "hmsf"))]


def _epoch(run: Run) -> datetime:
    try:
        epoch = datetime.fromisoformat(str(run.scenario.get("epoch")).replace("Z", "+00:00"))
    except ValueError:
        raise InputError("the run's scenario has no valid epoch. Use --format csv") from None
    return epoch.astimezone(timezone.utc) if epoch.tzinfo else epoch


def _inertial_states(leader: Series, truth: Series | None) -> Array:
    """Position and velocity, in metres, of a follower or else of the leader."""
    position, velocity = leader.position_inertial, leader.velocity_inertial
    if truth is not None:
        with np.errstate(all="ignore"):
            drift_hill = truth.velocity_hill + np.cross(leader.hill_rate, truth.position_hill)
            position = position + np.einsum(
                "nji,nj->ni", leader.inertial_to_hill, truth.position_hill
            )
            velocity = velocity + np.einsum("nji,nj->ni", leader.inertial_to_hill, drift_hill)
    return np.hstack((position, velocity))


def _write(run: Run, name: str, truth: Series | None, epochs: list[str], file: TextIO) -> None:
    states_km, body = _inertial_states(run.leader, truth) / 1000.0, central_body(run.scenario)
    if body not in BODIES:
        raise InputError("the run's scenario names no known central body. Use --format csv")
    if body != "earth":
        axes = np.asarray(icrf_to_inertial(BODIES[body].name, _epoch(run)))
        states_km = (states_km.reshape(-1, 2, 3) @ axes).reshape(-1, 6)
    rows = np.flatnonzero(np.isfinite(states_km).all(axis=1)).tolist()
    file.write(
        "CCSDS_OEM_VERS = 2.0\n"
        + ("COMMENT The run was cut short\n" if run.cut_short else "")
        + f"CREATION_DATE = {datetime.now(timezone.utc):%Y-%m-%dT%H:%M:%S}\n"
        "ORIGINATOR = FORMATION_ROS\n\n"
        "META_START\n"
        f"OBJECT_NAME = {name}\n"
        f"OBJECT_ID = {name}\n"
        f"CENTER_NAME = {body.upper()}\n"
        f"REF_FRAME = {'GCRF' if body == 'earth' else 'ICRF'}\n"
        "TIME_SYSTEM = UTC\n"
        f"START_TIME = {epochs[rows[0]]}\n"
        f"STOP_TIME = {epochs[rows[-1]]}\n"
        "META_STOP\n\n"
    )
    file.writelines(_LINE % (epochs[row], *states_km[row].tolist()) for row in rows)
