"""What the theorems of Lawton, Beard and Hadaegh guarantee for a scenario, and `gains: auto`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from formation_ros.control.adaptive import bounds
from formation_ros.control.adaptive import law as adaptive
from formation_ros.control.adaptive.bounds import Gains
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import Section
from formation_ros.guidance import template
from formation_ros.guidance.template_bounds import Motion, quickest_damping_ratio, slot_motion
from formation_ros.scenario.adaptive_case import STEPS_PER_LIMIT, Case, case_of, slot_of
from formation_ros.scenario.follower import Follower
from formation_ros.scenario.schema import Scenario

_LOOP_OVER_TEMPLATE = 2.0  # The tracking loop is at least this many times as fast
_ROUND_OFF = 1.0 - 1e-9
_MAX_DESCRIBED = 8
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0


def choose_gains(scenario: Scenario) -> None:
    """Replace `gains: auto` by numbers. Slots with the same rotations get the same spring."""
    fleets: dict[str, list[tuple[int, template.Settings]]] = defaultdict(list)
    for index in range(len(scenario.followers)):
        if slot := slot_of(scenario, index):
            fleets[repr(slot.rotations)].append((index, slot))
        elif _is_auto(scenario.followers[index]):
            fix = "Use a template or hold on Hill or inertial axes, or remove gains"
            message = f"auto certifies a slot in a template. {fix}"
            raise SettingError(message, "followers", index, "controller", "gains")
    for fleet in fleets.values():
        if not any(_is_auto(scenario.followers[index]) for index, _ in fleet):
            continue
        rotations = fleet[0][1].rotations
        ratio = quickest_damping_ratio(max((abs(r.angle) for r in rotations), default=0.0))
        stiffness = min(_tune(scenario, i, slot_motion(slot, ratio)) for i, slot in fleet)
        for _, slot in fleet:
            slot.stiffness, slot.damping = stiffness, 2.0 * ratio * math.sqrt(stiffness)


def _is_auto(follower: Follower) -> bool:
    return (
        isinstance(follower.controller, adaptive.Settings) and follower.controller.gains == "auto"
    )


def _tune(scenario: Scenario, index: int, motion: Motion) -> float:
    """Set the follower's gains if they are `auto`. Returns the stiffest template it can follow."""
    follower = scenario.followers[index]
    law = follower.controller
    if not isinstance(law, adaptive.Settings) or law.tolerance is None:
        return math.inf
    case, key = case_of(scenario, index, law), ("followers", index, "controller", "tolerance")
    judge = partial(_stiffest, case, law.tolerance, motion)
    if law.gains != "auto":
        stiffness = judge(law.gains_for(follower.craft(scenario.mission)))
        return stiffness if stiffness > 1e-18 else math.inf  # Else it is beyond help
    if case.start_error >= law.tolerance:
        message = f"the follower starts {case.start_error:.4g} m off its slot. Raise the tolerance"
        raise SettingError(f"{message} above that, or start it closer", *key)
    # The stiffness rises with the loop's bandwidth to a single peak: a golden-section search.
    low, high = math.log(1e-9), math.log(1.0 / case.dt)
    tried: list[tuple[float, Gains]] = []

    def score(log_bandwidth: float) -> float:
        gains = _loop(case, law.tolerance or 0.0, math.exp(log_bandwidth))
        tried.append((min(judge(gains), gains.position / _LOOP_OVER_TEMPLATE**2), gains))
        return tried[-1][0]

    while high - low > 1e-4:
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        low, high = (left, high) if score(left) < score(right) else (low, right)
    stiffness, gains = max(tried)
    if stiffness <= 1e-18:
        fix = "Raise max_force, shorten the step, narrow mass_range, or start it at rest and closer"
        raise SettingError(f"no gains can certify this tolerance. {fix}", *key)
    law.gains = adaptive.GainSettings(**gains._asdict())
    return stiffness


def _loop(case: Case, tolerance: float, bandwidth: float) -> Gains:
    """Critically damped, with no more adaptation than Theorem 3.1 needs."""
    position = bandwidth**2
    start = case.start(position)
    if start >= tolerance * _ROUND_OFF:
        return Gains(position, 2.0 * bandwidth, 0.0)
    product = bounds.gain_product(case.light, case.heavy, start, tolerance)
    return Gains(position, 2.0 * bandwidth, product / position)


def _stiffest(case: Case, tolerance: float, motion: Motion, gains: Gains) -> float:
    """The stiffest certified template. If there is none, a negative measure of the miss."""
    room = tolerance - case.error_bound(gains)
    if room <= 0.0:
        return -1e30 * case.start(gains.position)
    past_step = STEPS_PER_LIMIT * case.dt / case.step_limit(gains)
    if past_step > _ROUND_OFF:
        return -past_step
    most = min(case.max_force / case.heaviest(gains), case.adaptable_demand(gains))
    standing = case.standing_demand(gains, tolerance)
    if standing >= most * _ROUND_OFF:
        return -1.0 + most / standing * _ROUND_OFF
    spare = min(most - standing, room / bounds.hold_error(gains, 1.0, case.dt))
    return case.stiffness_for(motion, spare * _ROUND_OFF)


def describe_guarantees(scenario: Scenario) -> list[str]:
    """Lines for `formation check`. In a large fleet, those without a guarantee come first."""
    reports = [
        _report(scenario, index, follower.controller)
        for index, follower in enumerate(scenario.followers)
        if isinstance(follower.controller, adaptive.Settings)
    ]
    certified = sum(good for good, _ in reports)
    if len(reports) > _MAX_DESCRIBED:
        reports.sort(key=lambda report: report[0])
    lines = [line for _, report in reports[:_MAX_DESCRIBED] for line in report]
    lines.append(f"adaptive law: {certified} of {len(reports)} followers have both guarantees")
    return lines


def _report(scenario: Scenario, index: int, law: adaptive.Settings) -> tuple[bool, list[str]]:
    follower, slot = scenario.followers[index], slot_of(scenario, index)
    case, gains = case_of(scenario, index, law), law.gains_for(follower.craft(scenario.mission))
    error = case.error_bound(gains)
    tolerance = case.tolerance or error
    doubts = list(_broken_premises(scenario, follower, case))
    lines = [f"gains: position {gains[0]:.4g}, velocity {gains[1]:.4g}, mass {gains[2]:.4g}"]
    moving = 0.0
    if slot is None:
        doubts.append("Theorem 2.1 bounds only a template or hold on Hill or inertial axes")
    else:
        stiffness, damping = slot.spring()
        motion = slot_motion(slot, 0.5 * damping / math.sqrt(stiffness))
        moving = case.moving_demand(motion, stiffness)
        if slot.rotations:
            done = sum(template.settling_time(stiffness, damping) + r.wait for r in slot.rotations)
            spring = f"stiffness {stiffness:.4g}, damping {damping:.4g}"
            lines.append(f"template: {spring}, settled after {done:.4g} s")
        most = motion.acceleration * stiffness
        lines.append(f"Theorem 2.1: the slot accelerates at up to {most:.4g} m/s^2")
    if not math.isfinite(error):
        doubts.append("without a mass gain Theorem 3.1 gives no bound")
    elif case.tolerance is None:
        lines.append(f"Theorem 3.1: the error stays within {error:.4g} m")
    else:
        verdict = _verdict(error < tolerance)
        lines.append(f"Theorem 3.1 {verdict}: error bound {error:.4g} m, tolerance {tolerance:g} m")
    if slot is not None and math.isfinite(error):
        # Theorem 3.2 needs some bound on the error: if the tolerance is none, 3.1 gives one.
        demand = moving + case.standing_demand(gains, max(tolerance, error))
        force = case.heaviest(gains) * demand
        limit = f"limit {case.max_force:g} N" if math.isfinite(case.max_force) else "no limit"
        verdict = _verdict(force <= case.max_force)
        lines.append(f"Theorem 3.2 {verdict}: thrust bound {force:.4g} N, {limit}")
        if force > case.max_force:
            doubts.append("the thrust may saturate, and Theorem 3.1 then no longer applies")
        late = bounds.hold_error(gains, moving, case.dt)
        if (
            STEPS_PER_LIMIT * case.dt > case.step_limit(gains)
            or demand > case.adaptable_demand(gains)
            or (case.tolerance and error < tolerance < error + late)
        ):
            doubts.append("the step is too long to count as continuous control")
    thrust = not doubts
    tracking = thrust and case.tolerance is not None and error < tolerance
    if case.tolerance is None:
        doubts.append("no tolerance is stated")
    lines.append(f"tolerance {_promise(tracking)}; thrust limit {_promise(thrust)}")
    lines += [f"- {doubt}" for doubt in doubts]
    return tracking, [f"{follower.name}:", *(f"  {line}" for line in lines)]


def _verdict(holds: bool) -> str:
    return "holds" if holds else "FAILS"


def _promise(given: bool) -> str:
    return "guaranteed" if given else "NOT guaranteed"


def _broken_premises(scenario: Scenario, follower: Follower, case: Case) -> Iterator[str]:
    mass, environment = follower.true_mass or follower.mass, scenario.environment
    if not case.light <= mass <= case.heavy:
        yield f"the true mass of {mass:g} kg is outside mass_range"
    sensing = [key for key in _changed(follower.sensors) if not key.startswith(_TURNING)]
    acting = [key for key in _changed(follower.actuators) if key not in _IDEAL]
    surfaces = environment.drag or environment.solar_pressure
    extras = {
        "sensor errors": sensing or follower.navigation,
        "actuator errors": acting,
        "link faults": follower.link.faulty,
        "unmodelled forces": follower.disturbance or surfaces or environment.needs_sky,
        "collision avoidance": follower.avoidance,
        "reconfiguration": scenario.formations,
        "a timeline": scenario.timeline,
        "real-time operation": scenario.mission.realtime,
    }
    if present := [name for name, there in extras.items() if there]:
        yield f"the theorems do not cover {', '.join(present)}"


_TURNING = ("attitude", "rate", "gyro", "measure")  # Sensor keys that leave translation alone
_IDEAL = ("max_force", "max_torque", "limit")


def _changed(section: Section) -> list[str]:
    plain = type(section)()
    return [key for key, value in section if value != getattr(plain, key)]
