"""The `mpc` law's keys, defaults and checks."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from formation_ros.control.base import Ports, TunedLaw
from formation_ros.control.gains import affordable_bandwidth, position_bandwidth
from formation_ros.control.mpc.feedforward import feed_forward
from formation_ros.control.mpc.outlook import SPAN, Motion, Node, Outlook, look_ahead, node_time
from formation_ros.control.mpc.plan import first_gains
from formation_ros.control.mpc.planner import SHARE, SIGMAS, Planner, Shown, noise_margin
from formation_ros.control.mpc.walls import (
    LEADER,
    ConeSettings,
    Frame,
    Walls,
    ZoneSettings,
    walls_of,
)
from formation_ros.control.stability.loop import LinearLoop, on_each_axis
from formation_ros.core.errors import SettingError
from formation_ros.core.settings import Length, NotNegative, Rate, Speed, Time, Whole
from formation_ros.kernels.kernel import Calls, PythonCall
from formation_ros.kernels.struct import Rows
from formation_ros.kernels.vector import norm
from formation_ros.vehicle.mission import Craft

MAX_ZONES = 16
_ORBITS = 1.5  # The longest default horizon
_PER_TUMBLE = 4.0  # The default bandwidth over the leader's rate, if a constraint turns with it
_COARSE = 1.0  # rad of the leader's tumble in one interval


def _listed(given: Any) -> Any:
    """One zone needs no list, and a sphere about the leader needs only its radius."""
    zones = given if isinstance(given, list | tuple) else [] if given is None else [given]
    return [{"radius": z} if isinstance(z, str | int | float) else z for z in zones]


class Settings(TunedLaw):
    type: Literal["mpc"]
    bandwidth: Annotated[Rate, Field(ge=1e-12, le=1e6)] | None = None
    horizon: Annotated[Time, Field(ge=0, le=1e9)] | None = None
    intervals: Annotated[Whole, Field(ge=4, le=40)] = 12
    cone: ConeSettings | None = None
    keep_out: Annotated[
        list[ZoneSettings], BeforeValidator(_listed), Field(max_length=MAX_ZONES)
    ] = []
    max_speed: Annotated[Speed, Field(ge=1e-9)] | None = None
    speed_frame: Frame = "hill"
    margin: Annotated[Length, NotNegative] | None = None
    speed_margin: Annotated[Speed, NotNegative] | None = None

    @property
    def signal_names(self) -> tuple[str, ...]:
        return tuple(Shown.fields)

    def walls(self) -> Walls:
        return walls_of(self.cone, self.keep_out, self.max_speed, self.speed_frame)

    def calls(self, craft: Craft, ports: Ports) -> Calls:
        if self.max_speed and (self.speed_margin or 0.0) >= self.max_speed:
            raise SettingError("it leaves no speed. Keep it under max_speed", "speed_margin")
        outlook, walls = self._outlook(craft), self.walls()
        outlook.lead = ports.lead
        planner = Planner(craft, ports, outlook, walls, (self.margin, self._speed_margin(craft)))
        inputs = ports.leader, ports.reference, ports.state
        return [
            look_ahead.bind(outlook, walls, *inputs),
            feed_forward.bind(outlook, ports.reference),
            PythonCall(planner),
        ]

    def _outlook(self, craft: Craft) -> Outlook:
        mission, count, w = craft.mission, self.intervals, self._bandwidth(craft)
        leader, rate = mission.new_leader(true=False).body, mission.mean_motion
        longest = _ORBITS * 2.0 * math.pi / rate if rate else math.inf
        return Outlook(
            gravity=mission.environment.gravity_field(),
            inertia=leader.inertia,
            inverse_inertia=leader.inverse_inertia,
            tumbles=self._turns_with_leader,
            authority=craft.max_force / craft.mass,
            full_bandwidth=w,
            least_bandwidth=min(w, max(SPAN / longest, 2.0 * self._tumble(craft), 1e-6 * w)),
            least_horizon=self.horizon or 0.0,
            longest_horizon=longest,
            nodes=Rows(Node, count + 1),
            responses=Rows(Motion, 9 * count),
            views=Rows(Motion, 18 * (count + 1)),
        )

    @property
    def _turns_with_leader(self) -> bool:
        walls = self.walls()
        return LEADER in (walls.speed_frame, *(wall.frame for wall in walls.rows))

    def _tumble(self, craft: Craft) -> float:
        """In rad/s, if a constraint turns with it."""
        if not self._turns_with_leader:
            return 0.0
        return norm(craft.mission.new_leader(true=False).body.rate_body)

    def _bandwidth(self, craft: Craft) -> float:
        authority, wanted = craft.max_force / craft.mass, _PER_TUMBLE * self._tumble(craft)
        keeping_up = affordable_bandwidth(craft, wanted, authority, craft.velocity_noise)
        return self.bandwidth or max(position_bandwidth(craft), keeping_up)

    def _speed_margin(self, craft: Craft) -> float:
        if self.speed_margin is not None or self.max_speed is None:
            return self.speed_margin or 0.0
        return min(SHARE * self.max_speed + SIGMAS * craft.velocity_noise, 0.5 * self.max_speed)

    def _times(self, craft: Craft) -> list[float]:
        """Of the nodes, while the error is small."""
        o, times = self._outlook(craft), [0.0]
        w, count, dt = o.full_bandwidth, self.intervals, craft.mission.dt
        horizon = max(min(SPAN / w, o.longest_horizon), o.least_horizon)
        for index in range(1, count + 1):
            times.append(node_time(index, count, times[-1], dt, w, horizon))
        return times

    def position_gains(self, craft: Craft) -> list[tuple[float, float]]:
        """Those of the continuous optimum, which the plan approximates."""
        w = self._bandwidth(craft)
        return [(w * w, 2.0 * w)]

    def loops(self, craft: Craft) -> list[LinearLoop]:
        gains = first_gains(np.array(self._times(craft)), self._bandwidth(craft))
        kp, kd = map(on_each_axis, gains)
        return [LinearLoop("position", kp, kd), *super().loops(craft)]

    def retuned(self, craft: Craft, loop: str, factor: float) -> dict[str, Any]:
        if loop != "position":
            return super().retuned(craft, loop, factor)
        return {"bandwidth": factor * self._bandwidth(craft)}

    def warnings(self, craft: Craft) -> list[str]:
        found, times = [], self._times(craft)
        if (turn := self._tumble(craft) * (times[-1] - times[-2])) > _COARSE:
            found.append(
                f"the leader turns by {math.degrees(turn):.0f} deg in the last interval of the mpc "
                "law's plan, too far to foresee a constraint that turns with it. Raise bandwidth "
                "or intervals, or shorten the step"
            )
        noise = noise_margin(craft, self._bandwidth(craft))
        if self.margin is not None and (self.cone or self.keep_out) and self.margin < 0.5 * noise:
            found.append(
                f"a margin of {self.margin:g} m is small for the sensors' noise, which asks for "
                f"{noise:.2g} m. Unless a filter removes that noise, raise margin or leave it out"
            )
        if self.max_speed and 2.0 * SIGMAS * craft.velocity_noise > self.max_speed:
            found.append(
                f"velocity noise of {craft.velocity_noise:g} m/s is too much to hold a max_speed "
                f"of {self.max_speed:g} m/s. Raise the limit, or turn on navigation"
            )
        return found
