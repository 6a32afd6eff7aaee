"""The optional packages that bring large data."""

import importlib
from typing import Any

from formation_ros.core.errors import SettingError


def optional(package: str, what: str, *key: str) -> Any:
    """The module. Only its bundled data may be used: nothing is downloaded."""
    try:
        return importlib.import_module(package)
    except ImportError:
        message = f"{what} comes from the package {package}, which is not installed"
        raise SettingError(f"{message}. Run: pip install brahe pymsis", *key) from None
