"""The guidance node: a reference for every follower."""

from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import LEADER, Reference, stamp
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.runtime.graph import Bus, Part, in_section
from formation_ros.runtime.start import guidance_of


class References(Struct):
    rows: Rows[Reference]


@kernel
def stamp_references(tick: StepClock, references: References) -> None:
    """Mark every reference as this step's."""
    for index in range(len(references.rows)):
        stamp(references.rows[index], tick)


def build(bus: Bus) -> Part:
    scenario, part = bus.scenario, Part("/guidance", bus)
    leader, references = part.reads(LEADER.name), bus.rows("reference")
    for index, follower in enumerate(scenario.followers):
        reference = part.writes(f"/{follower.name}/reference")
        with in_section("followers", index, "guidance"):
            part.calls += guidance_of(scenario, index).calls(scenario.mission, leader, reference)
    if scenario.formations:
        from formation_ros.runtime.reconfiguration import Reconfiguration

        part.backend = Reconfiguration(part, leader)
        part.calls += part.backend.calls
    # Pointing comes last, as it may aim at another follower's reference.
    for index, follower in enumerate(scenario.followers):
        if follower.pointing:
            target = follower.pointing.other_follower
            other = references[scenario.index[target]] if target else None
            with in_section("followers", index, "pointing"):
                part.calls += follower.pointing.calls(
                    scenario.mission, leader, references[index], other
                )
    part.calls.append(stamp_references.bind(References(rows=references)))
    return part
