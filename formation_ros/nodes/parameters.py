"""A node's settings as ROS parameters."""

from __future__ import annotations

from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, ParameterType
from rclpy.node import Node

from formation_ros.core.settings import suggestion
from formation_ros.nodes.hosting.context import ProcessContext
from formation_ros.nodes.setting_help import describe
from formation_ros.nodes.setting_names import settings_of
from formation_ros.runtime.assembly import Slot

_BOOL = ParameterType.PARAMETER_BOOL
_OF_RCLPY = ("use_sim_time", "start_type_description_service")


class NodeParameters:
    def __init__(self, process: ProcessContext, node: Node, slot: Slot) -> None:
        self._process, self._node = process, node
        given = {k: p.value for k, p in node.get_parameters_by_prefix("").items()}
        given = {name: value for name, value in given.items() if name not in _OF_RCLPY}
        for name in given:
            node.undeclare_parameter(name)
        if not (process.parameter_services or given):
            return
        self._settings = {s.name: s for s in settings_of(process.scenario, slot)}
        for name, value in given.items():
            self._take_given(name, value)
        fixed = ParameterDescriptor(
            type=_BOOL, description="Whether to follow /clock", read_only=True
        )
        node.set_descriptor("use_sim_time", fixed)
        declared = [
            (
                s.name,
                s.value,
                ParameterDescriptor(description=describe(s), read_only=True, dynamic_typing=True),
            )
            for s in self._settings.values()
        ]
        node.declare_parameters("", declared, ignore_override=True)

    def _take_given(self, name: str, value: Any) -> None:
        """A parameter from the command line or a launch file."""
        node = self._node.get_fully_qualified_name()
        if name not in self._settings:
            fix = suggestion(name, self._settings) if self._settings else "Remove it"
            self._process.warn(self._node, f"{node} has no parameter {name}. {fix}")
        elif value != self._settings[name].value:
            fix = "Change the scenario, or use set:="
            self._process.warn(
                self._node, f"{node}: {name} is read-only, and keeps its value. {fix}"
            )
