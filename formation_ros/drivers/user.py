"""A driver that is the user's own class, with open, read, write and close."""

from __future__ import annotations

from typing import Any

from pydantic import JsonValue, ValidationInfo, field_validator

from formation_ros.core.errors import RunError, SettingError
from formation_ros.core.plugins import load_class, locate, users_code
from formation_ros.core.settings import suggestion, surroundings
from formation_ros.core.text import printable
from formation_ros.drivers.base import KINDS, Device, HardwareSettings, VehicleState
from formation_ros.kernels.struct import Array


class Settings(HardwareSettings):
    parameters: dict[str, JsonValue] = {}

    @field_validator("type", mode="before")
    @classmethod
    def _a_class(cls, given: Any, info: ValidationInfo) -> str:
        located = locate(str(given), surroundings(info).folder)
        if located is None:
            fix = f"{suggestion(given, KINDS)} (or name a class, as in my_device.py:Device)"
            raise SettingError(f"{printable(given)} is not known. {fix}")
        return located

    def device(self) -> Device:
        kind, name = load_class(self.type), self.type.rpartition(":")[2]
        for method in ("open", "read", "write", "close"):
            if not callable(getattr(kind, method, None)):
                raise SettingError(f"{name} has no method {method}. Add it", "type")
        with users_code(f"{name}(**parameters)", SettingError):
            return _Checked(kind(**self.parameters), name)


class _Checked:
    def __init__(self, device: Any, name: str) -> None:
        self._device, self._name = device, name

    def _call(self, method: str, *arguments: Array) -> Any:
        with users_code(f"{self._name}.{method}", RunError):
            return getattr(self._device, method)(*arguments)

    def open(self) -> None:
        self._call("open")

    def read(self) -> VehicleState | None:
        sample = self._call("read")
        if not isinstance(sample, VehicleState | None):
            raise RunError(f"{self._name}.read must return a VehicleState or None")
        return sample

    def write(self, force_body: Array, torque_body: Array) -> None:
        self._call("write", force_body, torque_body)

    def close(self) -> None:
        self._call("close")
