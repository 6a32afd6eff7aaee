"""The sky along one step of the leader's path, which every craft of a fleet uses.

The track is a point that starts at the leader and coasts under zonal gravity. The step is divided
into spans, with a station at both ends and the middle of each. It depends on the leader alone,
so each plant's node works out the same one, and the direct engine needs to do so only once.
"""

import math

from formation_ros.astro.coasting import coast_point
from formation_ros.astro.environment import Environment, Surface
from formation_ros.astro.harmonics import felt_degree
from formation_ros.astro.sky import (
    Moment,
    Sky,
    field_gravity,
    further_gravity,
    set_moment,
    third_body_gravity,
)
from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import Message
from formation_ros.kernels.struct import Rows, Struct, copy
from formation_ros.kernels.vector import X_AXIS, Y_AXIS, Vec3, dot, inline, jit, norm
from formation_ros.vehicle.plant import Plant
from formation_ros.vehicle.substeps import MAX_SUBSTEP, orbit_pace, substep

MAX_SPAN = 20.0  # s
_SHORTEST_SPAN = 2.0
_SPAN_TURN = 1.6  # rad of the field's shortest wave
_PEEK = 1.0  # s: the span that gives the forces' rates when no time has passed
_REACH = 9e-4  # Of the fit, as a share of the distance from the centre: 6 km in low orbit
_PROBE = 2e-5  # Likewise, of the points that make the fit


class Fit(Struct):
    """The harmonics' pull near a point, to the second order: a vector for each term."""

    one: Vec3
    x: Vec3
    y: Vec3
    z: Vec3
    xx: Vec3
    yy: Vec3
    xy: Vec3
    xz: Vec3
    yz: Vec3


class Station(Struct):
    clock: float  # s into the step
    position_inertial: Vec3
    moment: Moment
    reach: float  # m; 0 without a fit
    fit: Fit


class Track(Struct):
    fits: int  # 1: craft near the leader share a fit to the harmonics
    stations: Rows[Station]
    spans: int
    brief: int  # 1: a step of one short span, like the last. Its middle follows from their ends
    step: int  # The one that it ends at
    elapsed: float
    end_position_inertial: Vec3
    end_velocity_inertial: Vec3
    zonal: Environment
    bare: Surface


def new_track(sky: Sky, longest_step: float, fits: bool) -> Track:
    spans = math.ceil(longest_step / _SHORTEST_SPAN) + 16  # Real time may miss steps
    return Track(
        fits=fits and len(sky.field.degrees) > 0,
        stations=Rows(Station, 2 * spans + 1),
        step=-1,
        zonal=Environment(gravity=sky.gravity),
    )


@jit
def _make_fit(sky: Sky, station: Station) -> None:
    """Six points are enough, as the pull is the gradient of a potential without sources."""
    centre, moment, fit = station.position_inertial, station.moment, station.fit
    degree, d = felt_degree(sky.field, norm(centre)), _PROBE * norm(centre)
    fit.one = field_gravity(sky, moment, degree, centre)
    east = field_gravity(sky, moment, degree, centre + d * X_AXIS) - fit.one
    west = field_gravity(sky, moment, degree, centre - d * X_AXIS) - fit.one
    north = field_gravity(sky, moment, degree, centre + d * Y_AXIS) - fit.one
    south = field_gravity(sky, moment, degree, centre - d * Y_AXIS) - fit.one
    corner = field_gravity(sky, moment, degree, centre + d * (X_AXIS + Y_AXIS)) - fit.one
    x, y = (east - west) / (2.0 * d), (north - south) / (2.0 * d)
    xx, yy = (east + west) / (d * d), (north + south) / (d * d)
    zz, xyz = -xx - yy, (corner - east - north).z / (d * d)
    fit.x, fit.y, fit.z = x, y, Vec3(x.z, y.z, -x.x - y.y)
    fit.xx, fit.yy = 0.5 * xx, 0.5 * yy
    fit.xy, fit.xz, fit.yz = Vec3(xx.y, yy.x, xyz), Vec3(xx.z, xyz, zz.x), Vec3(xyz, yy.z, zz.y)
    station.reach = _REACH * norm(centre)


@inline
def gravity_near(sky: Sky, station: Station, offset: Vec3) -> Vec3:
    """All gravity but the zonal part, at this offset from the station."""
    position, fit = station.position_inertial + offset, station.fit
    if not dot(offset, offset) < station.reach * station.reach:
        return further_gravity(sky, station.moment, position)
    x, y, z = offset
    first = x * fit.x + y * fit.y + z * fit.z
    squares = (x * x - z * z) * fit.xx + (y * y - z * z) * fit.yy
    second = squares + x * y * fit.xy + x * z * fit.xz + y * z * fit.yz
    return fit.one + first + second + third_body_gravity(sky, station.moment, position)


@jit
def _visit(sky: Sky, track: Track, index: int, start: float, clock: float, position: Vec3) -> None:
    station = track.stations[index]
    station.clock, station.position_inertial = clock, position
    set_moment(sky, start + clock, station.moment)
    if track.fits != 0 and (track.brief == 0 or index != 1):
        _make_fit(sky, station)


@jit
def _coast(track: Track, position: Vec3, velocity: Vec3, left: float) -> tuple[Vec3, Vec3]:
    while left > 0.0:
        h = substep(
            left, max(1.0 / MAX_SUBSTEP, orbit_pace(track.zonal.gravity, position, velocity))
        )
        position, velocity = coast_point(track.zonal, track.bare, 1.0, position, velocity, 0.0, h)
        left -= h
    return position, velocity


@inline
def _span_pace(sky: Sky, position: Vec3, velocity: Vec3) -> float:
    if len(sky.field.degrees) == 0:
        return 1.0 / MAX_SPAN
    waves = felt_degree(sky.field, norm(position)) * norm(velocity) / norm(position)
    return max(1.0 / MAX_SPAN, min(waves / _SPAN_TURN, 1.0 / _SHORTEST_SPAN))


@kernel
def lay_track(tick: StepClock, sky: Sky, track: Track, plant: Plant, last: Message) -> None:
    """For the time since the plant's `last` message, unless another plant has done it."""
    elapsed = (tick.step - last.step) * tick.dt if plant.started != 0 else 0.0
    if track.step == tick.step and track.elapsed == elapsed:
        return
    r, v = plant.leader.leader_body.position_inertial, plant.leader.leader_body.velocity_inertial
    track.end_position_inertial, track.end_velocity_inertial = r, v
    stations, start = track.stations, tick.time - elapsed
    follows = track.elapsed > 0.0 and track.step == last.step
    track.brief = follows and track.elapsed == elapsed and elapsed <= _SHORTEST_SPAN
    if follows:  # Its last station is the first again
        copy(stations[0], stations[2 * track.spans])
        stations[0].clock = 0.0
    else:
        _visit(sky, track, 0, start, 0.0, r)
    length, clock, spans = elapsed if elapsed > 0.0 else _PEEK, 0.0, 0
    while clock < length:
        left, room = length - clock, len(stations) // 2 - spans
        h = max(substep(left, _span_pace(sky, r, v)), left / room)
        r, v = _coast(track, r, v, 0.5 * h)
        _visit(sky, track, 2 * spans + 1, start, clock + 0.5 * h, r)
        r, v = _coast(track, r, v, 0.5 * h)
        clock, spans = clock + h if h < left else length, spans + 1
        _visit(sky, track, 2 * spans, start, clock, r)
    track.spans, track.step, track.elapsed = spans, tick.step, elapsed
    if elapsed > 0.0:
        track.end_position_inertial, track.end_velocity_inertial = r, v
