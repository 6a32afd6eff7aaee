"""Whether each follower's loop is stable at its step."""

from formation_ros.scenario.schema import Scenario


def stability_warnings(scenario: Scenario) -> list[str]:
    warnings = []
    for follower in scenario.followers:
        craft, law = follower.craft(scenario.mission), follower.controller
        limit = law.step_limit(craft)
        if not law.controls_attitude and law.attitude_bandwidth:
            limit = min(limit or float("inf"), 1.0 / law.attitude_bandwidth)
        if limit is not None and scenario.step > limit:
            warnings.append(
                f"{follower.name}: the step of {scenario.step:g} s is past the stability limit of "
                f"the {law.type} law at these gains, {limit:.3g} s. Shorten it or lower the gains"
            )
        warnings += [f"{follower.name}: {warning}" for warning in law.warnings(craft)]
    return warnings


def instability(scenario: Scenario, index: int) -> str | None:
    """Why this follower's loop is unstable, and what helps. None if it is stable."""
    follower = scenario.followers[index]
    limit = follower.controller.step_limit(follower.craft(scenario.mission))
    if limit is None or scenario.step <= limit:
        return None
    return f"the step is past the law's stability limit of {limit:.3g} s. Shorten it"
