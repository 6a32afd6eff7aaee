"""Arming and disarming, against PX4's rules, over a link that is slow and loses messages."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from px4_model import OFFBOARD_MODE, POSITION_MODE, Commander

from formation_ros import VehicleState
from formation_ros.drivers.px4.offboard import Offboard, Phase, Px4Guard, Status
from formation_ros.drivers.px4.settings import Settings
from formation_ros.drivers.tracker import VehicleTracker
from formation_ros.kernels.vector import ZERO, Vec3
from formation_ros.vehicle.limits import Limits

PUSH, TICK = Vec3(0.5, -0.2, 0.3), 0.1


class Bench:
    def __init__(self, loss=0.0, delay=0, seed=0):
        keys = Settings(type="px4", boundary={"min": [-1] * 3, "max": [1] * 3})
        self.px4, self.offboard, self.tracker = Commander(), Offboard(), VehicleTracker(keys)
        limits = Limits(max_force=1.5, max_torque=0.2)
        self.guard = Px4Guard(keys, self.tracker, limits, TICK, self.offboard)
        self.loss, self.random, self.under_way = loss, random.Random(seed), [None] * delay
        self.now, self.north, self.sent, self.held, self.reason = 0.0, 0.0, 0, ZERO, ""
        self.link, self.statuses = True, True
        self.run(1.0)

    def arrives(self):
        return self.link and self.random.random() >= self.loss

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            now = self.now = self.now + TICK
            status = Status(**self.px4.status(now))
            if self.link:
                self.offboard.hear_state(now)
                self.tracker.add(VehicleState([self.north, 0, 0], [1, 0, 0, 0], ZERO, ZERO), now)
            if self.statuses and self.arrives():
                self.offboard.hear_status(status, now)
            self.guard.command(PUSH, ZERO, now)
            force, _, self.reason = self.guard.wrench(now)
            self.under_way.append(self.offboard.beat(now))
            if self.offboard.phase is not Phase.IDLE:
                self.sent += 1
                if self.arrives():
                    self.px4.heartbeat, self.held = now, force
            if (request := self.under_way.pop(0)) and self.arrives():
                self.offboard.hear_answer(request.command, self.px4.command(now, *request))
        return self

    def flying(self):
        assert not self.guard.arm(self.now)
        self.run(5.0)
        assert self.px4.armed and self.px4.mode == OFFBOARD_MODE and self.held == PUSH
        return self


def test_it_arms_in_offboard_mode_after_a_second_of_zero_wrenches():
    bench = Bench()
    assert bench.sent == 0 and not bench.guard.arm(bench.now)
    bench.run(0.9)
    assert bench.px4.mode == POSITION_MODE and bench.held == ZERO and bench.reason == "arming"
    assert not bench.guard.settled
    assert bench.flying().guard.settled and not bench.px4.flew_itself


@settings(max_examples=60)
@given(st.integers(0, 25), st.integers(0, 3), st.integers(0, 1000))
def test_a_stop_at_any_moment_leaves_it_disarmed(ticks, delay, seed):
    bench = Bench(loss=0.15, delay=delay, seed=seed)
    bench.guard.arm(bench.now)
    bench.run(ticks * TICK).guard.disarm()
    for _ in range(50):
        if bench.run(TICK).guard.settled:
            break
    bench.under_way = [r if r and r.param1 else None for r in bench.under_way]  # The worst case
    bench.run(3.0)
    assert bench.guard.settled and not bench.px4.armed and not bench.px4.flew_itself


def test_the_last_modes_setpoint_is_replaced_before_it_arms():
    bench = Bench()
    bench.guard.arm(bench.now)
    while bench.px4.mode != OFFBOARD_MODE:
        bench.run(TICK)
    bench.held = PUSH  # From PX4's position controller, which runs while it is disarmed
    assert not bench.run(0.3).px4.armed and bench.held == ZERO
    assert bench.run(0.5).px4.armed


def test_a_refusal_and_a_deaf_vehicle_are_reported_and_not_tried_again():
    bench = Bench()
    bench.px4.healthy = False
    bench.guard.arm(bench.now)
    assert "PX4 refused to arm" in bench.run(3.0).reason
    bench.px4.healthy = True
    assert not bench.run(8.0).px4.armed
    bench.px4.mode, bench.px4.command = POSITION_MODE, lambda *_: 5
    bench.guard.arm(bench.now)
    assert "did not enter offboard mode" in bench.run(7.0).reason and bench.guard.settled


def test_a_disarming_that_is_not_confirmed_is_reported_and_repeated():
    bench = Bench().flying()
    bench.link = False
    bench.guard.disarm()
    assert "not confirmed" in bench.run(2.0).reason and not bench.guard.settled
    bench.link = True
    assert bench.run(0.3).reason == "disarmed" and not bench.px4.armed


def test_the_boundary_disarms_px4():
    bench = Bench().flying()
    bench.north = 1.5
    assert not bench.run(0.2).px4.armed and bench.held == ZERO
    assert bench.guard.arm(bench.now) == "outside the boundary"
    bench.north = 0.0
    assert not bench.run(3.0).px4.armed
    assert not bench.flying().px4.flew_itself


def test_a_stale_status_gives_a_zero_wrench_and_keeps_offboard_mode():
    bench = Bench().flying()
    bench.statuses = False
    assert bench.run(4.0).reason == "stale PX4 status" and bench.held == ZERO
    bench.statuses = True
    assert bench.run(0.2).held == PUSH and not bench.px4.flew_itself


@pytest.mark.parametrize("cause", ["lost link", "other failsafe"])
def test_a_vehicle_found_in_a_failsafe_is_disarmed(cause):
    bench = Bench().flying()
    if cause == "lost link":
        bench.link = False
        bench.run(2.0).link = True
    else:
        bench.px4.mode, bench.px4.failsafe = 12, True
    assert not bench.run(0.3).px4.armed and "failsafe" in bench.reason


def test_a_pilot_who_takes_over_keeps_the_vehicle_until_a_stop():
    bench = Bench().flying()
    bench.px4.mode, sent = 0, bench.sent
    assert bench.run(3.0).px4.armed and bench.sent == sent and "still armed" in bench.reason
    bench.guard.disarm()
    assert not bench.run(0.2).px4.armed


def test_a_vehicle_disarmed_from_elsewhere_stays_so_with_no_wrench_held():
    bench = Bench().flying()
    bench.px4.armed = False
    assert not bench.run(5.0).px4.armed and bench.held == ZERO and "elsewhere" in bench.reason


def test_a_vehicle_that_the_driver_never_armed_is_disarmed_only_on_request():
    bench = Bench()
    bench.px4.armed = True
    bench.run(0.2).guard.disarm()
    assert bench.run(1.0).px4.armed and bench.sent == 0
    bench.guard.disarm(asked=True)
    assert not bench.run(0.2).px4.armed
