"""The closest approach of the flight. Over a short step, each craft follows a cubic."""

import math

from formation_ros.kernels.kernel import StepClock, kernel, wide
from formation_ros.kernels.messages import FleetStatus, Truth, stamp
from formation_ros.kernels.struct import Rows, Struct, copy
from formation_ros.kernels.vector import inline
from formation_ros.runtime.closest.near_pairs import search_listed
from formation_ros.runtime.closest.sweep import Closest, Sweep, extend


class Separation(Struct):
    truths: Rows[Truth]
    sweep: Sweep
    in_step: Closest
    in_run: Closest
    lowest: float  # m that it may have been, in a step that could not be flown again exactly
    last_step: int  # -1 before the first


@inline
def take_truths(tick: StepClock, watch: Separation) -> float:
    """Extend the arcs to this step, in the Hill frame. Returns how long they last."""
    for index in range(len(watch.truths)):
        arc, truth = watch.sweep.arcs[index], watch.truths[index]
        extend(arc, truth.position_hill, truth.velocity_hill)
        if watch.last_step < 0:
            arc.start = arc.end
    steps = 0 if watch.last_step < 0 else tick.step - watch.last_step  # Real time can miss some
    watch.last_step = tick.step
    return steps * tick.dt


@inline
def report(tick: StepClock, watch: Separation, status: FleetStatus) -> None:
    stamp(status, tick)
    status.min_separation = watch.in_step.distance
    if watch.in_step.distance < watch.in_run.distance:
        copy(watch.in_run, watch.in_step)


@wide
@kernel
def separate(tick: StepClock, watch: Separation, status: FleetStatus) -> None:
    """The least distance of any pair during the step that ends here."""
    h = take_truths(tick, watch)
    watch.in_step.distance = math.inf
    search_listed(watch.sweep, tick.time, h, watch.in_step)
    report(tick, watch, status)
