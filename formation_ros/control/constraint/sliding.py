"""The `sliding` law: `constraint` flies a nominal craft, and a compensator follows that one."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from formation_ros.control.base import Ports
from formation_ros.control.constraint.law import ConstraintKeys
from formation_ros.control.constraint.nominal import nominal_system
from formation_ros.control.constraint.sliding_surface import (
    SHAPES,
    Compensator,
    MissSignals,
    SlidingSignals,
    SlidingSurface,
    compensate,
)
from formation_ros.control.gains import attitude_bandwidth, position_bandwidth
from formation_ros.control.signals import named
from formation_ros.control.stability.loop import LinearLoop, on_each_axis
from formation_ros.core.settings import (
    Acceleration,
    Force,
    NotNegative,
    Number,
    PerSecond,
    Positive,
    Rate,
    Speed,
    Torque,
    quantity,
)
from formation_ros.kernels.kernel import Calls
from formation_ros.kernels.messages import Signals
from formation_ros.vehicle.mission import Craft

# At half its nominal mass a craft would overshoot the surface at any step.
Uncertainty = Annotated[Number, Field(ge=0, le=0.4)]
_PAPER_WIDTH = 1e-4  # m/s, or rad/s


class Settings(ConstraintKeys):
    type: Literal["sliding"]
    compensate: bool = True
    mass_uncertainty: Uncertainty = 0.1
    inertia_uncertainty: Uncertainty = 0.1
    force_uncertainty: Annotated[Force, NotNegative] = 0.0
    torque_uncertainty: Annotated[Torque, NotNegative] = 0.0
    shape: Literal["cubic", "linear", "tanh"] = "cubic"
    slope: Annotated[PerSecond, Positive] | None = None
    width: Annotated[Speed, Positive] | None = None
    gain: Annotated[Acceleration, Positive] | None = None
    attitude_slope: Annotated[PerSecond, Positive] | None = None
    attitude_width: Annotated[Rate, Positive] | None = None
    attitude_gain: Annotated[float, quantity("rad/s^2"), Positive] | None = None

    @property
    def signal_names(self) -> tuple[str, ...]:
        return tuple((SlidingSignals if self.compensate else MissSignals).fields)

    def _orbit(self, craft: Craft) -> SlidingSurface:
        spread, bandwidth = self.mass_uncertainty, self.bandwidth or position_bandwidth(craft)
        slope = self.slope or _slope(craft, bandwidth, spread)
        noises = craft.position_noise, craft.velocity_noise
        return SlidingSurface(
            shape=SHAPES.index(self.shape),
            slope=slope,
            width=self.width or _width(slope, *noises),
            gain=self.gain or 0.0,
            share=spread / (1.0 - spread),
            rest=self.force_uncertainty / (craft.mass * (1.0 - spread)),
            noise=_noise_allowance(craft, slope, *noises),
        )

    def _attitude(self, craft: Craft) -> SlidingSurface:
        spread, mission = self.inertia_uncertainty, craft.mission
        bandwidth = self.attitude_bandwidth or attitude_bandwidth(craft)
        slope = self.attitude_slope or _slope(craft, bandwidth, spread)
        noises = craft.attitude_noise, craft.rate_noise
        least, _, most = np.linalg.eigvalsh(np.array(craft.inertia))
        gradient = 3.0 * mission.mean_motion**2 * mission.environment.gravity_gradient
        return SlidingSurface(
            shape=SHAPES.index(self.shape),
            slope=slope,
            width=self.attitude_width or _width(slope, *noises),
            gain=self.attitude_gain or 0.0,
            share=spread * most / (least * (1.0 - spread)),
            rest=(self.torque_uncertainty + spread * most * gradient) / (least * (1.0 - spread)),
            noise=_noise_allowance(craft, slope, *noises),
        )

    def calls(self, craft: Craft, ports: Ports) -> Calls:
        law = Compensator(
            orbit=self._orbit(craft),
            attitude=self._attitude(craft),
            mass=craft.mass,
            inertia=craft.inertia,
            limits=ports.limits,
            active=self.compensate,
        )
        nominal, calls, nominal_ports = nominal_system(craft, ports, followed=self.compensate)
        signals = named(SlidingSignals, ports.signals)
        return [
            *calls,
            *self.constraint_calls(craft, replace(nominal_ports, signals=Signals())),
            compensate.bind(law, nominal, ports.leader, ports.state, ports.command, signals),
        ]

    def loops(self, craft: Craft) -> list[LinearLoop]:
        """The compensator's are judged on the true craft, and on the lightest that it allows."""
        loops = [loop._replace(modelled=True) for loop in super().loops(craft)]
        for name, surface, spread in (
            ("sliding", self._orbit(craft), self.mass_uncertainty),
            ("sliding attitude", self._attitude(craft), self.inertia_uncertainty),
        ) * self.compensate:
            kp, kd = map(on_each_axis, self._stiffest(surface, craft.mission.dt))
            loop = LinearLoop(name, kp, kd, name != "sliding", cancels=False, inertial=True)
            when = "on the lightest craft within its uncertainty"
            loops += [loop, loop._replace(scale=1.0 / (1.0 - spread), modelled=True, when=when)]
        return loops

    def _stiffest(self, surface: SlidingSurface, dt: float) -> tuple[float, float]:
        """The compensator as PD gains, at the error where a step cancels the most of s."""
        k, share = surface.slope, 1.0  # The cubic comes near that, and so may a gain that follows γ
        if self.shape != "cubic" and surface.gain:
            steepest = dt * surface.gain / surface.width / (self.shape == "linear" or math.tanh(1))
            share = steepest / (1.0 + steepest)
        return share * k / dt, share / dt + k

    def retuned(self, craft: Craft, loop: str, factor: float) -> dict[str, Any]:
        if loop == "sliding":
            return {"slope": factor * self._orbit(craft).slope}
        if loop == "sliding attitude":
            return {"attitude_slope": factor * self._attitude(craft).slope}
        return super().retuned(craft, loop, factor)


def _slope_times_step(spread: float) -> float:
    """The most that is stable on the lightest craft, when each step aims to cancel all of s."""
    return 1.0 - 2.0 * spread


def _slope(craft: Craft, bandwidth: float, spread: float) -> float:
    return min(2.0 * bandwidth, 0.5 * _slope_times_step(spread) / (craft.mission.dt + craft.delay))


def _width(slope: float, noise: float, rate_noise: float) -> float:
    """Wide enough that noise alone stays where g is gentle."""
    return max(_PAPER_WIDTH, 3.0 * math.hypot(slope * noise, rate_noise))


def _noise_allowance(craft: Craft, slope: float, noise: float, rate_noise: float) -> float:
    """Five sigma of a sample, and of the drift that following a noisy rate causes."""
    return 5.0 * (noise + rate_noise * math.sqrt(craft.mission.dt / slope))
