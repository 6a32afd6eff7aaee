"""The forces of `environment.onboard`: what a controller and a filter know beyond zonal gravity.

They are worked out once a step, for the middle of the hold, and count as constant over it.
"""

from formation_ros.astro.coasting import coast_point
from formation_ros.astro.environment import Environment
from formation_ros.astro.hill import hill_to_offset
from formation_ros.astro.rotations import from_rotation_vector, inertial_to_body
from formation_ros.astro.sky import Sky, build_sky, further_acceleration, set_moment
from formation_ros.astro.surface import Shape, SurfaceSettings
from formation_ros.kernels.kernel import Calls, StepClock, kernel
from formation_ros.kernels.messages import LeaderState, Reference, State
from formation_ros.kernels.struct import Struct, copy
from formation_ros.kernels.vector import ZERO, Vec3, finite, jit
from formation_ros.vehicle.mission import Craft

_SAMPLE_AGE = 600.0  # s by which a filter's state may lag the step


class Onboard(Struct):
    zonal: Environment
    shape: Shape
    mass: float
    leader_shape: Shape
    leader_mass: float
    lead: float  # s from the step to the time of the inputs


def onboard_model(
    craft: Craft, surface: SurfaceSettings, lead: float
) -> tuple[Sky, Onboard, Calls]:
    """The model's two parts, and the calls that must run before them at every step."""
    mission = craft.mission
    # It knows the stated surface, but neither the true mass nor how the air differs from its model.
    settings = mission.environment.model_copy(update={"density_scale": 1.0})
    sky, refills = build_sky(
        settings,
        mission.epoch,
        mission.duration,
        behind=_SAMPLE_AGE,
        ahead=lead + mission.dt,
        forces=settings.onboard,
    )
    model = Onboard(
        zonal=settings.known(),
        shape=surface.shape(),
        mass=craft.mass,
        leader_shape=mission.leader.shape(),
        leader_mass=mission.leader.mass,
        lead=lead,
    )
    return sky, model, refills


@jit
def known_difference(
    sky: Sky, o: Onboard, leader: LeaderState, state: State, time: float, h: float
) -> Vec3:
    """The craft's acceleration less the leader's, on inertial axes, `h` after their `time`."""
    r, v, bare = leader.position_inertial, leader.velocity_inertial, o.shape.sphere
    rate_hill = state.velocity_hill if finite(state.velocity_hill) else ZERO
    offset, rate = hill_to_offset(leader, state.position_hill, rate_hill)
    own_r, own_v = coast_point(o.zonal, bare, 1.0, r + offset, v + rate, 0.0, h)
    r, v = coast_point(o.zonal, bare, 1.0, r, v, 0.0, h)
    turn = h * state.rate_body if finite(state.rate_body) else ZERO
    attitude = state.attitude * from_rotation_vector(turn)
    leader_attitude = leader.attitude * from_rotation_vector(h * leader.rate_body)
    set_moment(sky, time + h, sky.moment)
    own = further_acceleration(sky, o.shape, o.mass, attitude, own_r, own_v)
    return own - further_acceleration(sky, o.leader_shape, o.leader_mass, leader_attitude, r, v)


@kernel
def anticipate(
    tick: StepClock,
    sky: Sky,
    o: Onboard,
    leader: LeaderState,
    state: State,
    given: Reference,
    out: Reference,
) -> None:
    """Take what these forces do off the reference's acceleration, so that any law allows for it."""
    copy(out, given)
    h = 0.5 * tick.dt
    known = leader.inertial_to_hill @ known_difference(sky, o, leader, state, tick.time + o.lead, h)
    out.acceleration_hill -= inertial_to_body(from_rotation_vector(h * leader.hill_rate), known)
