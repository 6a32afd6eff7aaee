import math
import os
import signal

import pytest
from lab import ZERO, Parked
from support import ROOT

from formation_ros.msg import Command, Measurement, NodeStatus, Tracking
from formation_ros.nodes.hosting.wire import qos

PUCK = ROOT / "test/system/puck.yaml"


def test_every_doubt_gives_a_zero_wrench(graph):
    puck = Parked(graph, "puck")
    run = graph.run(PUCK, "--hardware=puck", "--processes=1")
    graph.reaches("RUNNING", step=5)
    puck.rests("disarmed")
    assert set(puck.wrenches) == {ZERO}
    assert not graph.call("/clock/pause").success

    puck.arm()
    east, *others = puck.pushes()
    assert 0 < east < 1.5 + 1e-9 and others == pytest.approx([0] * 5, abs=1e-9)

    puck.silent = True
    puck.rests("stale state")
    puck.silent = False
    puck.pushes()

    puck.state.twist.twist.linear.y = math.nan
    puck.rests("non-finite state")
    puck.state.twist.twist.linear.y = 0.0
    puck.pushes()

    controller = run.node_pid("/puck/controller")
    os.kill(controller, signal.SIGSTOP)
    puck.rests("stale command")
    os.kill(controller, signal.SIGCONT)
    puck.pushes()

    puck.state.pose.pose.position.y = 3.5
    puck.rests("outside the boundary")
    assert not graph.call("/puck/arm").success
    puck.state.pose.pose.position.y = 0.0
    puck.rests("outside the boundary")  # Until it is armed again
    puck.arm()
    puck.pushes()

    assert graph.call("/puck/disarm").success
    puck.rests("disarmed")
    puck.arm()
    puck.pushes()
    assert graph.call("/fleet/stop").success
    puck.rests("fleet-wide stop")
    puck.arm()
    puck.pushes()

    run.process.terminate()
    graph.until(lambda: run.process.poll() is not None and puck.wrenches[-1] == ZERO)
    assert "Traceback" not in run.output


def test_the_driver_limits_what_any_controller_asks(graph):
    puck, asked = Parked(graph, "puck"), Command(frame=Command.FRAME_BODY)
    commands = graph.node.create_publisher(Command, "/puck/command", qos())

    def answer(measurement):
        asked.step = measurement.step
        commands.publish(asked)

    graph.node.create_subscription(Measurement, "/puck/measurement", answer, qos())
    asked.force.x, asked.force.y, asked.torque_body.z = 300.0, -400.0, 50.0
    run = graph.run(
        PUCK, "--hardware=puck", "--processes=1", followers__puck__controller="external"
    )
    graph.reaches("RUNNING")
    puck.arm()
    assert puck.pushes() == pytest.approx((0.9, -1.2, 0, 0, 0, 0.2))
    asked.force.x = math.inf
    puck.rests("non-finite command")
    asked.force.x = 0.0
    puck.pushes()

    run.process.kill()
    graph.until(lambda: puck.wrenches[-1] == ZERO and not graph.node.count_publishers("/tick"))
    assert all(math.hypot(*wrench[:3]) < 1.5 + 1e-9 for wrench in puck.wrenches)


def test_a_vehicle_that_cannot_be_heard_is_explained(graph):
    statuses = graph.listen(NodeStatus, "/run/nodes")
    graph.run(PUCK, "--hardware=puck", "--processes=1", followers__puck__hardware__qos="reliable")
    graph.until(lambda: any("/puck/odom (no publisher" in s.waiting_for for s in statuses))
    Parked(graph, "puck")
    graph.until(lambda: any("another type or QoS" in s.waiting_for for s in statuses))


def test_a_crashed_controller_rejoins_while_the_others_fly_on(graph):
    puck = Parked(graph, "puck")
    ghost = graph.listen(Command, "/ghost/command")
    tracking = graph.listen(Tracking, "/puck/tracking")
    run = graph.run(PUCK, "--hardware=puck", "--no-record")
    graph.reaches("RUNNING")
    puck.arm()
    puck.pushes()
    others, crashed = run.node_pid("/ghost/controller"), run.node_pid("/puck/controller")
    os.kill(crashed, signal.SIGKILL)
    graph.until(lambda: run.node_pid("/puck/controller") not in (None, crashed))
    step = graph.until(lambda: tracking)[-1].step
    commands = graph.listen(Command, "/puck/command")
    graph.until(lambda: commands and ghost and min(commands[-1].step, ghost[-1].step) > step + 10)
    puck.pushes()
    assert run.node_pid("/ghost/controller") == others
    assert "/puck/controller died of SIGKILL. Restarting it" in run.output


def test_frames_that_differ_get_a_warning_and_other_axes_are_not_armed(graph):
    puck, ghost = Parked(graph, "puck"), Parked(graph, "ghost")
    puck.state.header.frame_id, ghost.state.header.frame_id = "puck/odom", "odom_ned"
    run = graph.run(PUCK, "--hardware=all", "--processes=1", "--no-record", "--arm")
    graph.reaches("RUNNING")
    graph.until(lambda: "ghost is in frame 'odom_ned' and puck in 'puck/odom'" in run.output)
    puck.arm()
    puck.pushes()
    assert "set frame: ned" in graph.call("/ghost/arm").message
    assert set(ghost.wrenches) == {ZERO}
    puck.state.header.frame_id = "puck/odom_ned"
    puck.rests("set frame: ned")
