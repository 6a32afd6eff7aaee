"""What a craft can tell of another's motion from its broadcasts.

They may be late, missing, noisy or without a velocity.
"""

import math

from formation_ros.astro.gravity import Gravity
from formation_ros.astro.hill import free_acceleration
from formation_ros.kernels.messages import (
    HAS_POSITION,
    HAS_VELOCITY,
    Estimate,
    LeaderState,
    Measurement,
)
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import Vec3, finite, jit

_LONGEST_TURN = 0.05  # rad of orbit in one step of a forecast
_MAX_FORECAST_STEPS = 16


class Track(Struct):
    broadcast: Rows[Measurement]  # One; none for the leader, which is at the origin
    estimate: Rows[Estimate]  # The same message, if it comes from a navigation filter
    position_noise: float  # m, of its sensors
    velocity_noise: float  # m/s
    agility: float  # m/s^2, the thrust that it may have used unseen
    known: int  # 1 once there is a position and a velocity
    samples: int
    time: float  # s, of the newest position
    position_hill: Vec3
    velocity_hill: Vec3
    # The covariance of position and velocity, taken to be the same on each axis.
    pp: float
    pv: float
    vv: float


@jit
def coasted(field: Gravity, leader: LeaderState, track: Track, span: float) -> tuple[Vec3, Vec3]:
    """The track's position and velocity `span` later, by the midpoint rule."""
    p, v = track.position_hill, track.velocity_hill
    steps = min(math.ceil(abs(span * leader.hill_rate.z) / _LONGEST_TURN), _MAX_FORECAST_STEPS)
    if steps == 0:
        return p + span * v, v
    h = span / steps
    for _ in range(steps):
        middle = v + 0.5 * h * free_acceleration(field, leader, p, v)
        v += h * free_acceleration(field, leader, p + 0.5 * h * v, middle)
        p += h * middle
    return p, v


@jit
def _largest(v: Vec3) -> float:
    return max(v.x, v.y, v.z)


@jit
def listen(field: Gravity, leader: LeaderState, track: Track, dt: float) -> None:
    """Take in the broadcast if it has a new position. Without a velocity, filter for one."""
    message = track.broadcast[0]
    if message.step < 0 or not message.valid & HAS_POSITION or not finite(message.position_hill):
        return
    time = message.step * dt - message.age
    span = time - track.time
    if track.samples > 0 and not span > 1e-6 * dt:
        return
    position_noise, velocity_noise = track.position_noise, track.velocity_noise
    if len(track.estimate) > 0:
        position_noise = _largest(track.estimate[0].position_sigma_hill)
        velocity_noise = _largest(track.estimate[0].velocity_sigma_hill)
    noise = position_noise * position_noise
    if message.valid & HAS_VELOCITY and finite(message.velocity_hill):
        track.position_hill, track.velocity_hill = message.position_hill, message.velocity_hill
        track.pp, track.pv, track.vv = noise, 0.0, velocity_noise * velocity_noise
        track.known = 1
    elif track.samples == 0:
        track.position_hill = message.position_hill
    elif track.known == 0:  # The first velocity is a plain difference
        track.velocity_hill = (message.position_hill - track.position_hill) / span
        track.position_hill = message.position_hill
        track.pp, track.pv, track.vv = noise, noise / span, 2.0 * noise / (span * span)
        track.known = 1
    else:
        p, v = coasted(field, leader, track, span)
        drift = (track.agility * span) ** 2
        pp = track.pp + span * (2.0 * track.pv + span * (track.vv + drift / 3.0))
        pv = track.pv + span * (track.vv + drift / 2.0)
        total = pp + noise + 1e-300
        surprise = message.position_hill - p
        track.position_hill = p + pp / total * surprise
        track.velocity_hill = v + pv / total * surprise
        track.vv = max(track.vv + drift - pv * pv / total, 0.0)
        track.pp, track.pv = pp * noise / total, pv * noise / total
    track.time = time
    track.samples += 1
