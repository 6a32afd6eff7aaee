"""Puts one of pydantic's errors into the words of ours."""

from typing import Any

from formation_ros.core.errors import KeyPath, SettingError
from formation_ros.core.text import printable


def reworded(error: Any) -> tuple[KeyPath, str]:
    key, details = tuple(error["loc"]), error.get("ctx", {})
    if isinstance(details.get("error"), SettingError):
        return (*key, *details["error"].key), str(details["error"])
    if error["type"] == "missing":
        return key, "this key is missing. Add it"
    wanted = error["msg"].replace("Input should be", "must be").replace("a valid ", "a ")
    wanted = wanted.replace("a integer", "an integer").partition(", unable")[0]
    return key, f"{wanted}, not {printable(error['input'])}"
