"""The launch files' arguments. The files are thin layers over this."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Mapping
from typing import Any

from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.launch_description import LaunchDescription

from formation_ros.core.errors import InputError, RunError
from formation_ros.core.settings import on_or_off
from formation_ros.core.text import printable
from formation_ros.launching.flight import FlightOptions, prepare_flight
from formation_ros.launching.job import Job, Outcome, names
from formation_ros.launching.launched_job import LaunchedJob, conclude
from formation_ros.launching.names import within
from formation_ros.launching.replay import ReplayOptions, prepare_replay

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
    "tolerance": ("", "The largest difference, in N and N*m, that counts as none"),
    "controllers_only": ("false", "Start the controllers alone, for ros2 bag play"),
    "processes": ("auto", "auto, each, or how many processes the followers' nodes share"),
    "discovery": ("localhost", "subnet lets other computers find and command the nodes"),
    "rviz": ("false", "Start RViz"),
    "namespace": ("", "Put every node, topic, service and frame of the fleet under this name"),
    "use_sim_time": ("", "true: follow another node's /clock. By default as the ROS parameter"),
    "without": ("", "node[,node]: leave out these nodes, which you start yourself"),
    "outside_recorder": ("false", "Wait for ros2 bag record, so that it loses nothing"),
    "shutdown": ("false", "End the including launch too when the run ends"),
}
_SHARED = ("set", "processes", "discovery", "namespace", "shutdown")
_FLIGHT = ("scenario", "speed", "hardware", "use_sim_time", "without", "outside_recorder", *_SHARED)
_GROUND = ("out", "overwrite", "record", "paused", "rviz")


class _Given:
    """The launch arguments, with the defaults of those that this launch file does not have."""

    def __init__(self, values: Mapping[str, str], pushed: str | None) -> None:
        self._values, self._pushed = values, pushed

    @property
    def namespace(self) -> str:
        return within(self._pushed, self["namespace"])

    def __getitem__(self, name: str) -> str:
        return self._values.get(name, _ARGUMENTS[name][0] or "")

    def flag(self, name: str) -> bool:
        if (on := on_or_off(self[name])) is None:
            raise InputError(f"{name}:={printable(self[name])}: use true or false")
        return on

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
    own = ("run", "controller", "speed", "play", "controllers_only", "tolerance", "rviz")
    return _description((*own, *_SHARED), _replay)


def _flight(given: _Given, only: list[str]) -> Job:
    switches = ("overwrite", "record", "arm", "paused", "outside_recorder")
    flags = {name: given.flag(name) for name in switches}
    options = FlightOptions(
        scenario=given["scenario"],
        overrides=given.overrides(),
        out=given["out"] or None,
        hardware=names(given["hardware"]),
        only=only,
        processes=given["processes"],
        speed=given["speed"] or None,
        discovery=given["discovery"],
        without=names(given["without"]),
        namespace=given.namespace,
        use_sim_time=given.flag("use_sim_time") if given["use_sim_time"] else None,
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
        namespace=given.namespace if given.namespace or given["namespace"] else None,
        tolerance=given["tolerance"] or None,
    )
    return prepare_replay(options)


def _description(arguments: tuple[str, ...], prepare: Callable[[_Given], Job]) -> Any:
    def start(context: Any) -> list[Any]:
        values = context.launch_configurations
        given = _Given({name: values[name] for name in arguments}, values.get("ros_namespace"))
        shutdown = False
        try:
            shutdown, viewer = given.flag("shutdown"), given.flag("rviz")
            if viewer:
                _need_rviz()
            job = prepare(given)
        except (InputError, RunError) as error:
            return conclude(context, Outcome(2, "", str(error)), shutdown)
        return LaunchedJob(job, context, shutdown).actions(viewer)

    declared = [
        DeclareLaunchArgument(n, default_value=_ARGUMENTS[n][0], description=_ARGUMENTS[n][1])
        for n in arguments
    ]
    # The group keeps the defaults from the including file, and from a second fleet in it.
    return LaunchDescription([GroupAction([*declared, OpaqueFunction(function=start)])])


def _need_rviz() -> None:
    from ament_index_python.packages import PackageNotFoundError, get_package_prefix

    try:
        get_package_prefix("rviz2")
    except PackageNotFoundError:
        raise InputError(
            "rviz:=true needs the package rviz2. Install it, or leave that out"
        ) from None
