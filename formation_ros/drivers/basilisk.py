"""Basilisk in place of the package's own rigid body, in lockstep."""

from __future__ import annotations

import importlib.util
import math
import tempfile
from pathlib import Path
from typing import Any, Literal

from formation_ros.astro import earth
from formation_ros.astro.hill import hill_axes
from formation_ros.core.errors import RunError, SettingError
from formation_ros.drivers.base import PlantSettings
from formation_ros.kernels.kernel import StepClock
from formation_ros.kernels.messages import FRAME_BODY, FRAME_HILL, LeaderState, Truth, stamp
from formation_ros.kernels.vector import ZERO, Quat, Vec3, norm, transpose, vec3
from formation_ros.vehicle.mission import Mission
from formation_ros.vehicle.plant import Plant
from formation_ros.vehicle.rigid_body import body_to_state, force_in_hill

_LONGEST_SUBSTEP = 5.0  # s
_LARGEST_TURN = 0.02  # rad in a substep, at the rate with which it starts


class Settings(PlantSettings):
    type: Literal["basilisk"]


class BasiliskVehicle:
    """Reads `plant.load` and writes the truth, as the package's own plant does."""

    def __init__(self, mission: Mission, plant: Plant, leader: LeaderState, truth: Truth) -> None:
        if importlib.util.find_spec("Basilisk") is None:
            raise SettingError("Basilisk is not installed. Run: pip install bsk")
        stated = mission.environment.model_dump(exclude_defaults=True)
        extra = set(stated) - {"gravity", "mu"}
        if (
            extra
            or plant.disturbed
            or mission.environment.gravity not in ("none", "point_mass", "j2")
        ):
            raise SettingError(
                "the Basilisk plant is set up with gravity up to J2 and nothing else. "
                "Remove the other environment models and the disturbance"
            )
        self._mission, self._plant, self._leader, self._truth = mission, plant, leader, truth
        self._simulation: Any = None
        self._last_leader = ZERO, ZERO

    def open(self) -> None:
        from Basilisk.simulation import extForceTorque, spacecraft
        from Basilisk.utilities import RigidBodyKinematics, SimulationBaseClass

        self._kinematics = RigidBodyKinematics
        body, leader_body, step_ns = (
            self._plant.body,
            self._plant.leader.leader_body,
            self._mission.step_ns,
        )
        self._craft = craft = spacecraft.Spacecraft()
        craft.hub.mHub = body.mass
        craft.hub.IHubPntBc_B = [list(row) for row in body.inertia]
        craft.hub.r_CN_NInit = list(leader_body.position_inertial + body.offset_inertial)
        craft.hub.v_CN_NInit = list(leader_body.velocity_inertial + body.offset_rate_inertial)
        craft.hub.sigma_BNInit = list(RigidBodyKinematics.EP2MRP(list(body.attitude)))
        craft.hub.omega_BN_BInit = list(body.rate_body)
        self._effector = extForceTorque.ExtForceTorque()
        craft.addDynamicEffector(self._effector)
        if self._mission.mean_motion:
            self._add_gravity()
        per_second = max(1.0 / _LONGEST_SUBSTEP, norm(body.rate_body) / _LARGEST_TURN)
        substeps = min(math.ceil(per_second * step_ns / 1e9), step_ns)
        while step_ns % substeps:  # Basilisk counts whole nanoseconds
            substeps += 1
        self._simulation = simulation = SimulationBaseClass.SimBaseClass()
        task = simulation.CreateNewTask("task", step_ns // substeps)
        simulation.CreateNewProcess("process").addTask(task)
        simulation.AddModelToTask("task", craft)
        simulation.InitializeSimulation()

    def _add_gravity(self) -> None:
        from Basilisk.simulation import spacecraft

        environment = self._mission.environment
        self._earth = central_body(environment.mu, environment.gravity == "j2")
        self._craft.gravField.gravBodies = spacecraft.GravBodyVector([self._earth])

    def step(self, tick: StepClock) -> None:
        if self._simulation is None:
            self.open()
        load, body, leader, truth = self._plant.load, self._plant.body, self._leader, self._truth
        if load.mass_rate or norm(load.wheel_momentum_rate_body):
            raise RunError("the Basilisk plant has no propellant or wheels. Use ideal actuators")
        force, torque = (load.force, load.torque_body) if tick.step else (ZERO, ZERO)
        self._apply(force, torque, load.frame)
        self._simulation.ConfigureStopTime(tick.step * tick.step_ns)
        self._simulation.ExecuteSimulation()
        state = self._craft.scStateOutMsg.read()
        body.offset_inertial = vec3(state.r_BN_N) - leader.position_inertial
        body.offset_rate_inertial = vec3(state.v_BN_N) - leader.velocity_inertial
        body.attitude = Quat(*map(float, self._kinematics.MRP2EP(state.sigma_BN)))
        body.rate_body = vec3(state.omega_BN_B)
        self._last_leader = leader.position_inertial, leader.velocity_inertial
        truth.delta_v += norm(force) * (tick.step - truth.step) * tick.dt / body.mass
        stamp(truth, tick)
        body_to_state(leader, body, truth)
        truth.force_hill = force_in_hill(force, load.frame, leader, body.attitude)
        truth.torque_body, truth.mass = torque, body.mass

    def _apply(self, force: Vec3, torque: Vec3, frame: int) -> None:
        if frame == FRAME_HILL and self._mission.mean_motion:
            # Basilisk holds forces on inertial or body axes, so take the Hill axes at mid-step.
            position, velocity = self._last_leader
            middle = (
                position + self._leader.position_inertial,
                velocity + self._leader.velocity_inertial,
            )
            force = transpose(hill_axes(*middle)) @ force
        self._effector.extForce_B = list(force if frame == FRAME_BODY else ZERO)
        self._effector.extForce_N = list(ZERO if frame == FRAME_BODY else force)
        self._effector.extTorquePntB_B = list(torque)


def central_body(mu: float, oblate: bool) -> Any:
    from Basilisk.simulation import gravityEffector

    planet = gravityEffector.GravBodyData()
    planet.planetName, planet.isCentralBody = "earth", True
    planet.mu, planet.radEquator = mu, earth.RADIUS
    if oblate:
        # Its harmonics come from a file: radius, mu, ..., then degree, order, normalised C, S.
        table = f"{earth.RADIUS},{mu},0,2,2,1,0,0\n0,0,1,0\n1,0,0,0\n1,1,0,0\n"
        table += f"2,0,{-earth.J2 / math.sqrt(5.0)!r},0\n2,1,0,0\n2,2,0,0\n"
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "j2.csv")
            path.write_text(table)
            planet.useSphericalHarmonicsGravityModel(str(path), 2)
    return planet
