"""Checks that need the parts: wiring, and the step against each law's stability limit."""

from formation_ros.runtime.assembly import build_parts
from formation_ros.runtime.stability import stability_warnings
from formation_ros.scenario.schema import Scenario

_MAX_WARNINGS = 10


def review(scenario: Scenario) -> list[str]:
    """Returns warnings. Raises `SettingError` for settings that do not work together."""
    build_parts(scenario)
    warnings = stability_warnings(scenario)
    if len(warnings) > _MAX_WARNINGS:
        warnings[_MAX_WARNINGS:] = [f"and {len(warnings) - _MAX_WARNINGS} more like these"]
    return warnings
