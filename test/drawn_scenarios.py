"""Draws whole scenarios from a seed: `python test/drawn_scenarios.py 17` prints number 17."""

import json
import math
import sys

import numpy as np

MU, RADIUS = 3.986004418e14, 6378136.3
LAWS = "constraint", "sliding", "output_feedback", "hill", "gamma", "sigma", "adaptive"


class Dice:
    def __init__(self, seed):
        self._random = np.random.default_rng(seed)

    def chance(self, share):
        return bool(self._random.random() < share)

    def pick(self, *choices):
        return choices[self._random.integers(len(choices))]

    def between(self, low, high):
        return float(f"{self._random.uniform(low, high):.4g}")

    def size(self, low, high):
        """Each factor of ten is as likely as the next."""
        return float(f"{math.exp(self._random.uniform(math.log(low), math.log(high))):.3g}")

    def angle(self, most=360):
        return f"{self.pick(0, 90, most / 2, *[self.between(0, most)] * 5)} deg"

    def vector(self, length):
        direction = self._random.normal(size=3)
        return [float(f"{x:.3g}") for x in length * direction / np.linalg.norm(direction)]


def draw(seed):
    """A leader, a follower that coasts and tumbles, and mostly another that is controlled."""
    dice = Dice(seed)
    scenario = {"seed": seed, "environment": {"gravity": "none"}}
    if dice.chance(0.9):
        rate, orbit = _orbit(dice)
        environment = {"gravity": dice.pick("point_mass", "j2", "j2", "j4", "j6")}
        for key in ("gravity_gradient", "drag", "solar_pressure"):
            environment[key] = dice.chance(0.12)
        scenario.update(environment=environment, leader={"orbit": orbit})
        period = math.tau / rate
        step = min(dice.size(period / 5000, period / 8), 3600)
        duration = period * dice.between(2, 5)
    else:
        rate, step = 0.0, dice.size(0.02, 20)
        duration = step * dice.size(1000, 4000)
    scenario.update(step=step, duration=step * round(duration / step))
    scenario["followers"] = [_coaster(dice, rate, duration)]
    if dice.chance(0.85):
        scenario["followers"].append(_pilot(dice, rate, step, duration))
    return scenario


def _orbit(dice):
    perigee = RADIUS + dice.pick(dice.size(300e3, 1500e3), dice.size(300e3, 40000e3))
    eccentricity = dice.pick(0, 0, dice.size(1e-4, 0.05), dice.between(0.05, 0.85))
    axis = round(perigee / (1 - eccentricity))
    angles = {key: dice.angle() for key in ("raan", "argument_of_perigee", "true_anomaly")}
    shape = {"semi_major_axis": axis, "eccentricity": eccentricity, "inclination": dice.angle(180)}
    return math.sqrt(MU / axis**3), shape | angles


def _body(dice):
    """A box of 1 kg to 2 t, with sides of up to three to one."""
    mass = dice.size(1, 2000)
    sides = np.array([dice.size(0.6, 1.8) for _ in range(3)]) * (mass / 500) ** (1 / 3)
    return {"mass": mass, "inertia": (mass / 12 * (sides @ sides - sides**2)).tolist()}


def _coaster(dice, rate, duration):
    distance, spin = dice.size(2, 2e4), dice.size(0.1, 40) / duration
    speed = distance * (rate or 3 / duration) * dice.size(0.01, 2)
    start = {"position": dice.vector(distance), "velocity": dice.vector(speed)}
    craft = {"name": "coaster", "controller": "none", **_body(dice)}
    craft["start"] = start | {"rate": dice.vector(spin), "attitude": [1, *dice.vector(1)]}
    if dice.chance(0.4):
        stored = min(craft["inertia"]) * dice.size(1, 60) / duration
        wheels = {"max_torque": 0.01, "max_momentum": 2 * stored, "decouple": False}
        craft["actuators"] = {"wheels": wheels | {"momentum": dice.vector(stored)}}
    return craft


def _pilot(dice, rate, step, duration):
    size, pace = dice.size(5, 5000), rate or 30 / duration
    craft = {"name": "pilot", "controller": {"type": dice.pick(*LAWS)}, **_body(dice)}
    if craft["controller"]["type"] in ("hill", "gamma", "sigma") and dice.chance(0.3):
        craft["controller"]["settling_time"] = dice.size(step, duration)
    if craft["controller"]["type"] == "constraint" and dice.chance(0.3):
        craft["controller"]["bandwidth"] = dice.size(3 / duration, 3 / step)
    craft["guidance"] = _guidance(dice, size, rate, pace, duration)
    error = size * dice.size(1e-3, 0.3)
    craft["start"] = {
        "position_error": dice.vector(error),
        "velocity_error": dice.vector(error * pace * dice.size(0.01, 1)),
        "attitude_error": [f"{x} deg" for x in dice.vector(dice.size(0.1, 170))],
    }
    if dice.chance(0.5):
        aims = [{"target": "leader"}, {"direction": dice.vector(1)}]
        aims += [{"attitude": [1, *dice.vector(1)], "frame": "hill"}]
        craft["pointing"] = dice.pick(*aims, *[{"target": "earth"}] * bool(rate))
    if dice.chance(0.3):
        craft["true_mass"] = craft["mass"] * dice.between(0.9, 1.1)
    if dice.chance(0.4):
        noise = size * dice.size(1e-6, 1e-3)
        craft["sensors"] = {
            "position_noise": noise,
            "velocity_noise": noise * pace * dice.size(1, 10),
        }
        craft["sensors"] |= {"attitude_noise": "0.01 deg", "rate_noise": 1e-3 * pace}
        craft["navigation"] = dice.chance(0.5)
    craft["actuators"] = _actuators(dice, craft, size, pace, step)
    _add_faults(dice, craft, duration)
    return craft


def _guidance(dice, size, rate, pace, duration):
    turning = {} if rate else {"rate": pace}
    swing = {"cosine": dice.vector(size / 2), "sine": dice.vector(size / 2)}
    points = [[duration * share, *dice.vector(size)] for share in (0, 0.2, 0.5)]
    helix = {"type": "helix", "a_de": size / 2, "a_di": size, "di_phase": dice.angle()}
    return dice.pick(
        {"type": "hold", "position": dice.vector(size), "frame": dice.pick("hill", "inertial")},
        {"type": "hold", "position": [0, dice.pick(size, -size), 0]},
        {"type": "projected_circle", "radius": size, "phase": dice.angle(), **turning},
        {"type": "harmonic", "center": dice.vector(size), "terms": [swing], **turning},
        {"type": "waypoints", "points": points},
        *[helix] * bool(rate),
    )


def _actuators(dice, craft, size, pace, step):
    """From too weak for the path to a thousand times what it takes."""
    force = craft["mass"] * size * pace**2 * dice.size(1, 3000)
    torque = max(craft["inertia"]) * pace**2 * dice.size(100, 1e5)
    thrusters = {"thrust": force, "layout": dice.pick("axes", "couples")}
    if dice.chance(0.5):
        thrusters |= {"specific_impulse": dice.size(60, 3000), "min_on_time": step * 1e-3}
    wheels = {"max_torque": torque, "layout": dice.pick("axes", "pyramid")}
    wheels["max_momentum"] = max(craft["inertia"]) * pace * dice.size(100, 3000)
    actuators = dice.pick({}, {"max_force": force}, {"thrusters": thrusters})
    return actuators | dice.pick({}, {"max_torque": torque}, {"wheels": wheels})


def _add_faults(dice, craft, duration):
    """Whatever stops a craft from flying is over by a third of the run."""
    begin = duration * dice.between(0, 0.3)
    window = {"start": begin, "end": begin + duration * dice.size(0.001, 0.03)}
    if dice.chance(0.25):
        craft["link"] = {"delay_steps": dice.pick(0, 1, 3), "loss": dice.pick(0, 0.05, 0.2)}
        craft["link"]["leader_outages"] = dice.pick([], [list(window.values())])
    if dice.chance(0.2):
        fault = dice.pick({"dropout": 0.2}, {"dropout": 1, **window})
        craft.setdefault("sensors", {})["faults"] = [fault]
    if dice.chance(0.2):
        part = {"actuator": dice.pick("force", "torque"), "index": dice.pick(0, 1, 2)}
        craft["actuators"]["faults"] = [part | dice.pick({"strength": 0.85}, window)]


if __name__ == "__main__":
    print(json.dumps(draw(int(sys.argv[1])), indent=1))
