"""Spacecraft formation flying on ROS 2.

The names in `__all__` and the modules `coordinates` and `gym` are the public Python API. The rest
is internal.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import Any

# In a checkout, this finds the generated `msg` and `srv` packages of the installed copy.
__path__ = extend_path(__path__, __name__)
__version__ = "0.3.1"

# Imported on first use, so that `formation_ros.msg` costs a user's node nothing more.
_PUBLIC = {
    "simulate": "studies.simulate",
    "Simulation": "studies.simulation",
    "load_run": "results.run",
    "Run": "results.run",
    "LawSetup": "control.user.api",
    "LawInput": "control.user.api",
    "LawOutput": "control.user.api",
    "Neighbour": "control.user.api",
    "GuidanceSetup": "guidance.user",
    "VehicleState": "drivers.base",
    "InputError": "core.errors",
    "RunError": "core.errors",
}
_MODULES = ("coordinates",)
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"formation_ros.{name}")
    if name not in _PUBLIC:
        raise AttributeError(f"module 'formation_ros' has no attribute {name!r}")
    return getattr(import_module(f"formation_ros.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_MODULES, "__version__"]
