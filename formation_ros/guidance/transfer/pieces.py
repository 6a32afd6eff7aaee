"""Flies a planned transfer, and then the slot at which it ends."""

from formation_ros.kernels.kernel import StepClock, kernel
from formation_ros.kernels.messages import Reference
from formation_ros.kernels.struct import Rows, Struct
from formation_ros.kernels.vector import Vec3, jit


class Piece(Struct):
    """A quintic in the time since its start. Each field is that derivative at the start."""

    start: float  # s, from the start of the transfer
    position_hill: Vec3
    velocity_hill: Vec3
    acceleration_hill: Vec3
    jerk_hill: Vec3
    snap_hill: Vec3
    crackle_hill: Vec3


class Route(Struct):
    """Where one follower is sent. Without a slot, it keeps its own guidance."""

    slot: Rows[Reference]  # One, or none
    pieces: Rows[Piece]
    first_step: int
    arrival_step: int


class Routes(Struct):
    routes: Rows[Route]
    references: Rows[Reference]
    next_step: int


@jit
def set_from_pieces(reference: Reference, pieces: Rows[Piece], time: float) -> None:
    low, high = 0, len(pieces)
    while high - low > 1:
        middle = (low + high) // 2
        if pieces[middle].start <= time:
            low = middle
        else:
            high = middle
    p = pieces[low]
    t = time - p.start
    a, jerk, snap, crackle = p.acceleration_hill, p.jerk_hill, p.snap_hill, p.crackle_hill
    reference.position_hill = p.position_hill + t * (
        p.velocity_hill + t / 2 * (a + t / 3 * (jerk + t / 4 * (snap + t / 5 * crackle)))
    )
    reference.velocity_hill = p.velocity_hill + t * (
        a + t / 2 * (jerk + t / 3 * (snap + t / 4 * crackle))
    )
    reference.acceleration_hill = a + t * (jerk + t / 2 * (snap + t / 3 * crackle))
    reference.jerk_hill = jerk + t * (snap + t / 2 * crackle)
    reference.free_radius = 0.0


@kernel
def follow_routes(tick: StepClock, fleet: Routes) -> None:
    """Replace the reference of each follower that is on its way to a slot, or in one."""
    fleet.next_step = tick.step + 1
    for index in range(len(fleet.routes)):
        route, out = fleet.routes[index], fleet.references[index]
        if tick.step < route.arrival_step:
            set_from_pieces(out, route.pieces, (tick.step - route.first_step) * tick.step_ns / 1e9)
        elif len(route.slot) > 0:
            slot = route.slot[0]
            out.position_hill = slot.position_hill
            out.velocity_hill = slot.velocity_hill
            out.acceleration_hill = slot.acceleration_hill
            out.jerk_hill = slot.jerk_hill
            out.free_radius = slot.free_radius
