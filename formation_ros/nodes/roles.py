"""Which logic plays which role. Each is imported only by the process that needs it."""

from __future__ import annotations

import importlib

from rclpy.node import Node

from formation_ros.nodes.hosting.context import ProcessContext
from formation_ros.nodes.hosting.logic import NodeLogic, PartLogic
from formation_ros.nodes.parameters import NodeParameters
from formation_ros.runtime.assembly import Slot, build_part
from formation_ros.runtime.graph import Bus

_OWN_MODULES = ("clock", "monitor", "recorder", "replay", "player", "driver")


def make_logic(process: ProcessContext, node: Node, slot: Slot) -> NodeLogic:
    NodeParameters(process, node, slot)
    external_leader = slot.role == "leader" and process.scenario.leader.plant.is_hardware
    if slot.role in _OWN_MODULES or external_leader:
        module = "external_leader" if external_leader else slot.role
        make = importlib.import_module(f"formation_ros.nodes.{module}").make
        logic: NodeLogic = make(process, node, slot)
        return logic
    part = build_part(Bus(process.scenario), slot)
    if slot.role == "guidance" and part.backend is not None:
        from formation_ros.nodes.reconfigure import GuidanceLogic

        return GuidanceLogic(process, node, part)
    if process.replaying:
        from formation_ros.nodes.played import PlayedLogic

        return PlayedLogic(process, node, part)
    return PartLogic(process, node, part)
