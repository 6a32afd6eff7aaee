"""Tunes one law like another, so that a comparison shows the laws and not their gains."""

import math
from typing import Any, NamedTuple

from formation_ros.control.base import LawSettings, TunedLaw
from formation_ros.control.gains import position_bandwidth
from formation_ros.vehicle.mission import Craft

_SWITCHES = {"long_approach", "fallback"}


class Tuning(NamedTuple):
    """A law's gains in terms that all laws share. A bandwidth is the root of a stiffness."""

    bandwidths: list[float]  # rad/s, of the position's coordinates
    damping_ratios: list[float]
    attitude_bandwidths: list[float]


def tuning_of(law: LawSettings, craft: Craft) -> Tuning:
    """Empty for a law whose gains are not known, such as a user's."""
    if not isinstance(law, TunedLaw):
        return Tuning([], [], [])
    gains = law.position_gains(craft)
    return Tuning(
        [math.sqrt(kp) for kp, _ in gains],
        [0.5 * kd / math.sqrt(kp) for kp, kd in gains],
        [math.sqrt(law.attitude_gains(craft)[0])],
    )


def tuned_like(law: TunedLaw, model: LawSettings, craft: Craft) -> TunedLaw:
    """With the bandwidths of `model`, but for those that `law` states itself."""
    wanted, keys = tuning_of(model, craft), dict[str, Any]()
    if not any(getattr(law, key) for key in law.position_keys):
        keys |= law.at_bandwidth(craft, max(wanted.bandwidths, default=position_bandwidth(craft)))
    if not any(getattr(law, key) for key in law.attitude_keys):
        bandwidth = max(wanted.attitude_bandwidths, default=model.attitude_bandwidth)
        keys |= law.at_attitude_bandwidth(craft, bandwidth) if bandwidth else {}
    return law.model_copy(update=keys)


def switched_like(law: TunedLaw, model: LawSettings) -> TunedLaw:
    """With what `model` has turned off turned off too, unless `law` says otherwise."""
    open_keys = (_SWITCHES & set(type(law).model_fields)) - law.model_fields_set
    return law.model_copy(update={key: getattr(model, key, True) for key in open_keys})


def with_bandwidth(law: TunedLaw, craft: Craft, bandwidth: float) -> TunedLaw:
    """In place of whatever position gains it states. Its attitude keeps its bandwidth."""
    attitude = law.at_attitude_bandwidth(craft, tuning_of(law, craft).attitude_bandwidths[0])
    stated = {*law.position_keys, "damping"} & set(type(law).model_fields)
    plain = law.model_copy(update=dict.fromkeys(stated) | attitude)
    return plain.model_copy(update=plain.at_bandwidth(craft, bandwidth))
