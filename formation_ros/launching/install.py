"""Refuses a ROS 2 install that the nodes cannot run on, before any of them starts."""

import os
import subprocess
import sys
from importlib import metadata

from formation_ros.core.errors import InputError
from formation_ros.core.text import printable

_OLDEST_RCLPY = 7  # Jazzy's. Humble has 3, and cannot count a subscription's publishers
_PROBE = "import rclpy.utilities as u; u.get_rmw_implementation_identifier()"


def check_install() -> None:
    try:
        version = metadata.version("rclpy")
    except metadata.PackageNotFoundError:
        version = ""  # A build from source may have left no record
    major = version.partition(".")[0]
    if major.isdigit() and int(major) < _OLDEST_RCLPY:
        raise InputError(
            f"rclpy {version} is from a ROS 2 before Jazzy, such as Humble. Use Jazzy or later, "
            "or pip's install in a shell that has not sourced ROS 2, or --engine direct"
        )
    wanted = os.environ.get("RMW_IMPLEMENTATION")
    # Only loading it tells, and rcl ends a process in which that fails.
    if wanted and subprocess.run([sys.executable, "-c", _PROBE], capture_output=True).returncode:
        raise InputError(
            f"RMW_IMPLEMENTATION={printable(wanted)}: this ROS 2 cannot load that middleware. "
            "Install it, or unset the variable. The ROS 2 from pip has only rmw_fastrtps_cpp"
        )
