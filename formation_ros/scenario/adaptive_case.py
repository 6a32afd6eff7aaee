"""One adaptive follower, reduced to the numbers that the theorems need."""

from __future__ import annotations

import math
from dataclasses import dataclass

from formation_ros.astro.bodies import EARTH
from formation_ros.control.adaptive import bounds
from formation_ros.control.adaptive import law as adaptive
from formation_ros.control.adaptive.bounds import Gains
from formation_ros.core.errors import SettingError
from formation_ros.guidance import hold, template
from formation_ros.guidance.template_bounds import Motion
from formation_ros.kernels.messages import Reference
from formation_ros.kernels.program import tick_at
from formation_ros.kernels.vector import Vec3, norm
from formation_ros.scenario.schema import Scenario

STEPS_PER_LIMIT = 5.0  # A step this far inside the stability limit counts as continuous control
_OBLATENESS = 0.05  # Covers what the Earth's zonal terms add to the frame's rate and to the tide


@dataclass(frozen=True)
class Case:
    light: float
    heavy: float
    tolerance: float | None
    start_error: float
    start_speed: float  # m/s, relative to the reference
    max_force: float
    dt: float
    reach: float  # m: the slot is never further from the leader
    inertial: bool
    frame_rate: float  # rad/s, at perigee
    frame_pull: float  # 1/s^2: centripetal and Euler acceleration for each metre
    gradient: float  # 1/s^2

    def start(self, position_gain: float) -> float:
        """The paper starts at rest. A start speed enters its proof as this larger error."""
        return math.hypot(self.start_error, self.start_speed / math.sqrt(position_gain))

    def error_bound(self, gains: Gains) -> float:
        return bounds.error_bound(gains, self.light, self.heavy, self.start(gains.position))

    def heaviest(self, gains: Gains) -> float:
        return bounds.heaviest_estimate(gains, self.light, self.heavy, self.start(gains.position))

    def step_limit(self, gains: Gains) -> float:
        return bounds.step_limit(gains, self.light, self.heavy, self.start(gains.position))

    def standing_demand(self, gains: Gains, error: float) -> float:
        """The most that feedback and the orbit ask for while the template is at rest."""
        arm = error if self.inertial else self.reach + error
        orbit = self.gradient * (self.reach + error) + self.frame_pull * arm
        coriolis = 2.0 * self.frame_rate * math.sqrt(gains.position) * error
        return bounds.feedback_bound(gains, error) + orbit + coriolis

    def moving_demand(self, motion: Motion, stiffness: float) -> float:
        return motion.acceleration * stiffness + self._coriolis(motion) * math.sqrt(stiffness)

    def stiffness_for(self, motion: Motion, demand: float) -> float:
        """The inverse of `moving_demand`."""
        if motion.acceleration == 0.0:
            return math.inf
        b = self._coriolis(motion)
        return (2.0 * demand / (b + math.sqrt(b * b + 4.0 * motion.acceleration * demand))) ** 2

    def _coriolis(self, motion: Motion) -> float:
        return 0.0 if self.inertial else 2.0 * self.frame_rate * motion.speed

    def adaptable_demand(self, gains: Gains) -> float:
        """The demand above which the law slows its adaptation for the sake of the step."""
        most = bounds.fastest_adaptation(gains, self.light, self.dt)
        return math.sqrt(most / gains.mass) if gains.mass else math.inf


def slot_of(scenario: Scenario, index: int) -> template.Settings | None:
    """Its guidance as a template, if it is one. To hold a point is to be one that never turns."""
    path = scenario.followers[index].guidance
    if getattr(path, "frame", "hill") not in ("hill", "inertial"):
        return None  # The bounds do not know how the other frames turn
    if isinstance(path, hold.Settings):
        return template.Settings(type="template", position=path.position, frame=path.frame)
    return path if isinstance(path, template.Settings) else None


def case_of(scenario: Scenario, index: int, law: adaptive.Settings) -> Case:
    craft, slot = scenario.followers[index].craft(scenario.mission), slot_of(scenario, index)
    error, speed = _start_errors(scenario, index, slot)
    reach = math.hypot(*slot.center) + math.hypot(*slot.position) if slot else 0.0
    rate = pull = gradient = 0.0
    if scenario.mean_motion and scenario.leader.orbit:
        mu = scenario.environment.mu
        axis, eccentricity = scenario.leader.orbit.elements(mu)[:2]
        perigee = axis * (1.0 - eccentricity)
        if reach > 0.5 * perigee:
            message = "the slot is too far from the leader to certify. Check the units"
            raise SettingError(message, "followers", index, "guidance")
        margin = 1.0 + _OBLATENESS * max(1.0, scenario.environment.central.j2 / EARTH.j2)
        rate = math.sqrt(margin * mu * (1.0 + eccentricity) / perigee**3)
        pull = rate**2 + 2.0 * margin * eccentricity * mu / perigee**3
        gradient = 2.0 * margin * mu / (perigee - reach) ** 3
    return Case(
        *law.masses(craft),
        tolerance=law.tolerance,
        start_error=max(error, law.start_error or 0.0),
        start_speed=speed,
        max_force=craft.max_force,
        dt=craft.mission.dt,
        reach=reach,
        inertial=slot is not None and slot.frame == "inertial",
        frame_rate=rate,
        frame_pull=pull,
        gradient=gradient,
    )


def _start_errors(
    scenario: Scenario, index: int, slot: template.Settings | None
) -> tuple[float, float]:
    follower, leader, reference = scenario.followers[index], scenario.first_leader, Reference()
    # Every rotation starts at rest, so the start does not depend on the stiffness.
    path = slot.model_copy(update={"rotations": []}) if slot else follower.guidance
    for call in path.calls(scenario.mission, leader, reference) if path else []:
        call.interpret(tick_at(0, scenario.step_ns))
    start = follower.start
    position, velocity = start.stated(leader, reference)
    if path is None:
        reference.position_hill = position
    return (
        norm(position - reference.position_hill + Vec3(*start.position_error)),
        norm(velocity - reference.velocity_hill + Vec3(*start.velocity_error)),
    )
