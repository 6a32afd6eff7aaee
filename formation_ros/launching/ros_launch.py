"""Hands a job to launch_ros. The launch files are thin layers over this."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Mapping
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    LogInfo,
    OpaqueFunction,
    TimerAction,
)
from launch.events import Shutdown
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from formation_ros.core.errors import InputError
from formation_ros.core.text import printable
from formation_ros.launching.flight import FlightOptions, prepare_flight
from formation_ros.launching.job import Job, names
from formation_ros.launching.plan import EXECUTABLE, Process
from formation_ros.launching.replay import ReplayOptions, prepare_replay
from formation_ros.launching.runner import MAX_RESTARTS, WIND_DOWN, death
from formation_ros.scenario.bundled import share_folder

# Name: default (None if it must be given) and description
_ARGUMENTS: dict[str, tuple[str | None, str]] = {
    "scenario": ("demo", "A bundled name or a path"),
    "name": (None, "The follower that this computer flies"),
    "run": (None, "A run folder or a bag"),
    "out": ("", "The run folder; by default a new one in runs/"),
    "overwrite": ("false", "Replace the results in `out`"),
    "set": ("", "KEY=VALUE overrides, separated by spaces and quoted as in a shell"),
    "record": ("true", "Write a bag"),
    "speed": ("", "Times real time"),
    "paused": ("false", "Wait for /clock/resume or /clock/step"),
    "hardware": ("", "name[,name] or all: put drivers in place of these plants"),
    "arm": ("false", "Arm the drivers when the run starts"),
    "controller": ("", "Replay every follower under this law"),
    "play": ("false", "Republish the bag for viewers, with no controllers"),
    "controllers_only": ("false", "Start the controllers alone, for ros2 bag play"),
    "processes": ("auto", "auto, each, or how many processes the followers' nodes share"),
    "discovery": ("localhost", "subnet lets other computers find and command the nodes"),
    "rviz": ("false", "Start RViz"),
}
_SHARED = ("set", "processes", "discovery")
_FLIGHT = ("scenario", "speed", "hardware", *_SHARED)
_GROUND = ("out", "overwrite", "record", "paused", "rviz")


class _Given:
    """The launch arguments, with the defaults of those that this launch file does not have."""

    def __init__(self, values: Mapping[str, str]) -> None:
        self._values = values

    def __getitem__(self, name: str) -> str:
        return self._values.get(name, _ARGUMENTS[name][0] or "")

    def flag(self, name: str) -> bool:
        if self[name].lower() not in ("true", "false", "1", "0"):
            raise InputError(f"{name}:={printable(self[name])}: use true or false")
        return self[name].lower() in ("true", "1")

    def overrides(self) -> list[str]:
        try:
            return shlex.split(self["set"])
        except ValueError as error:
            raise InputError(f"set:={printable(self['set'])}: {error}. Close the quote") from None


def fleet() -> Any:
    return _description((*_FLIGHT, *_GROUND, "arm"), lambda given: _flight(given, []))


def ground() -> Any:
    return _description((*_FLIGHT, *_GROUND), lambda given: _flight(given, ["ground"]))


def vehicle() -> Any:
    return _description(("name", *_FLIGHT, "arm"), lambda g: _flight(g, names(g["name"]) or [""]))


def replay() -> Any:
    own = ("run", "controller", "speed", "play", "controllers_only", "rviz")
    return _description((*own, *_SHARED), _replay)


def _flight(given: _Given, only: list[str]) -> Job:
    flags = {name: given.flag(name) for name in ("overwrite", "record", "arm", "paused")}
    options = FlightOptions(
        scenario=given["scenario"],
        overrides=given.overrides(),
        out=given["out"] or None,
        hardware=names(given["hardware"]),
        only=only,
        processes=given["processes"],
        speed=given["speed"] or None,
        discovery=given["discovery"],
        **flags,
    )
    return prepare_flight(options)


def _replay(given: _Given) -> Job:
    options = ReplayOptions(
        path=given["run"],
        overrides=given.overrides(),
        controller=given["controller"] or None,
        speed=given["speed"] or None,
        play=given.flag("play"),
        controllers_only=given.flag("controllers_only"),
        processes=given["processes"],
        discovery=given["discovery"],
    )
    return prepare_replay(options)


def _description(arguments: tuple[str, ...], prepare: Callable[[_Given], Job]) -> Any:
    def start(context: Any) -> list[Any]:
        given = _Given({name: context.launch_configurations[name] for name in arguments})
        viewer = given.flag("rviz")
        if viewer:
            _need_rviz()
        return _Supervisor(prepare(given)).actions(viewer)

    declared = [
        DeclareLaunchArgument(n, default_value=_ARGUMENTS[n][0], description=_ARGUMENTS[n][1])
        for n in arguments
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def _need_rviz() -> None:
    from ament_index_python.packages import PackageNotFoundError, get_package_prefix

    try:
        get_package_prefix("rviz2")
    except PackageNotFoundError:
        raise InputError(
            "rviz:=true needs the package rviz2. Install it, or leave that out"
        ) from None


class _Supervisor:
    """Ends the launch when the run ends or a node dies, as `formation run` does."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._running = len(job.processes)
        self._stopped: str | None = None
        self._winding_down = False

    def actions(self, viewer: bool) -> list[Any]:
        actions = [self._node(process) for process in self._job.processes]
        if viewer:
            layout = ["-d", str(share_folder() / "config/formation.rviz")]
            environment = self._job.network.environment
            actions.append(
                Node(
                    package="rviz2",
                    executable="rviz2",
                    arguments=layout,
                    additional_env=environment,
                )
            )
        return actions

    def _node(self, process: Process, restarts: int = 0) -> Any:
        return Node(
            package="formation_ros",
            executable=EXECUTABLE,
            name=process.name,
            namespace=process.namespace,
            exec_name=process.nodes[0].name[1:].replace("/", "."),
            arguments=list(process.arguments),
            additional_env=self._job.environment,
            output="screen",
            sigterm_timeout="2",
            sigkill_timeout="2",
            on_exit=lambda event, context: self._exited(
                process, restarts, event.returncode, context
            ),
        )

    def _exited(self, process: Process, restarts: int, code: int, context: Any) -> list[Any]:
        actions = []
        if context.is_shutdown:
            self._stopped = self._stopped or (None if self._winding_down else "interrupted")
        elif self._winding_down or code == 0:
            if not self._winding_down:
                stop = EmitEvent(event=Shutdown(reason="the run has ended"))
                actions.append(TimerAction(period=WIND_DOWN, actions=[stop]))
            self._winding_down = True
            self._stopped = self._stopped or (death(process, code) if code else None)
        elif process.restart and code != 2 and restarts < MAX_RESTARTS:
            note = LogInfo(msg=f"{death(process, code)}. Restarting it")
            return [note, self._node(process, restarts + 1)]
        else:
            self._stopped = death(process, code)
            actions.append(EmitEvent(event=Shutdown(reason=self._stopped)))
        self._running -= 1
        return actions if self._running else self._conclude()

    def _conclude(self) -> list[Any]:
        outcome = self._job.finish(self._stopped)

        def fail(_: Any) -> None:
            # `ros2 launch` has one way to exit with a code other than 0, and it gives 1.
            raise RuntimeError(outcome.error or "a requirement was missed or a command differs")

        last = OpaqueFunction(function=fail) if outcome.code else EmitEvent(event=Shutdown())
        return [LogInfo(msg="\n" + outcome.text), last]
