"""A follower's true motion."""

import math
from typing import Annotated

from formation_ros.core.settings import (
    NOTHING,
    Force,
    Forces,
    NotNegative,
    Rate,
    Section,
    Torque,
    Torques,
)
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import LeaderState, Truth, stamp
from formation_ros.kernels.noise import normal3, stream
from formation_ros.kernels.struct import Struct
from formation_ros.kernels.vector import ZERO, Vec3, norm
from formation_ros.vehicle.leader import Leader, follow
from formation_ros.vehicle.mission import Mission
from formation_ros.vehicle.rigid_body import Body, Load, body_to_state, force_in_hill, propagate


class Disturbance(Struct):
    force: Vec3
    sine: Vec3
    cosine: Vec3
    frequency: float
    torque: Vec3


class Shaking(Struct):
    steady: Disturbance
    force_noise: float
    torque_noise: float
    force_key: int
    torque_key: int


class DisturbanceSettings(Section):
    """What no controller models: force + sine sin(wt) + cosine cos(wt), on inertial axes."""

    force: Forces = NOTHING
    sine: Forces = NOTHING
    cosine: Forces = NOTHING
    frequency: Rate | None = None
    torque: Torques = NOTHING
    force_noise: Annotated[Force, NotNegative] = 0.0
    torque_noise: Annotated[Torque, NotNegative] = 0.0

    def calls(self, mission: Mission, name: str, out: Disturbance) -> Calls:
        """Fill in `out`. The calls renew its random part for each step."""
        out.force, out.torque = Vec3(*self.force), Vec3(*self.torque)
        out.sine, out.cosine = Vec3(*self.sine), Vec3(*self.cosine)
        out.frequency = mission.mean_motion if self.frequency is None else self.frequency
        if not (self.force_noise or self.torque_noise):
            return []
        shaking = Shaking(
            steady=out,
            force_noise=self.force_noise,
            torque_noise=self.torque_noise,
            force_key=stream(mission.seed, name, "disturbance", "force"),
            torque_key=stream(mission.seed, name, "disturbance", "torque"),
        )
        return [shake.bind(shaking, out)]


@kernel
def shake(tick: StepClock, s: Shaking, out: Disturbance) -> None:
    out.force = s.steady.force + s.force_noise * normal3(s.force_key, tick.step)
    out.torque = s.steady.torque + s.torque_noise * normal3(s.torque_key, tick.step)


class Plant(Struct):
    body: Body
    load: Load  # The actuators fill this in before each step
    leader: Leader  # As it was at the last step
    leader_is_external: int
    disturbed: int
    disturbance: Disturbance
    started: int


@kernel
def fly_plant(tick: StepClock, plant: Plant, leader: LeaderState, truth: Truth) -> None:
    """Bring the body up to this step under the load that the last command gave."""
    body, load, leader_body = plant.body, plant.load, plant.leader.leader_body
    elapsed = (tick.step - truth.step) * tick.dt if plant.started != 0 else 0.0
    force, torque = ZERO, ZERO
    if elapsed > 0.0:
        force, torque = load.force, load.torque_body
        if plant.disturbed != 0:
            d = plant.disturbance
            phase = d.frequency * (tick.time - 0.5 * elapsed)
            load.disturbance_inertial = (
                d.force + math.sin(phase) * d.sine + math.cos(phase) * d.cosine
            )
            load.torque_body += d.torque
        truth.delta_v += norm(force) * elapsed / (body.mass + 0.5 * elapsed * load.mass_rate)
        propagate(plant.leader.environment, leader_body, body, load, tick.time - elapsed, elapsed)
        if plant.leader_is_external != 0:  # It need not have coasted
            body.offset_inertial += leader_body.position_inertial - leader.position_inertial
            body.offset_rate_inertial += leader_body.velocity_inertial - leader.velocity_inertial
    plant.started = 1
    follow(plant.leader, leader)
    stamp(truth, tick)
    body_to_state(leader, body, truth)
    truth.force_hill = force_in_hill(force, load.frame, leader, body.attitude)
    truth.torque_body = torque
    truth.wheel_momentum_body = body.wheel_momentum_body
    truth.mass = body.mass
