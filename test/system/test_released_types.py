"""A changed type no longer matches users' nodes or old bags, so released ones keep their fields.

Constants may be added, and so may new files.
"""

import pytest
from support import ROOT

RELEASED = {
    "msg/Command.msg": """
        builtin_interfaces/Time stamp, int64 step, geometry_msgs/Vector3 force,
        geometry_msgs/Vector3 torque_body, int64 FRAME_INERTIAL=0, int64 FRAME_HILL=1,
        int64 FRAME_BODY=2, int64 frame, int64 FORCE_LIMITED=1, int64 TORQUE_LIMITED=2,
        int64 NON_FINITE=4, int64 AVOIDING=8, int64 status
    """,
    "msg/Estimate.msg": """
        builtin_interfaces/Time stamp, int64 step, geometry_msgs/Vector3 position_hill,
        geometry_msgs/Vector3 velocity_hill, geometry_msgs/Quaternion attitude,
        geometry_msgs/Vector3 rate_body, float64 age, int64 HAS_POSITION=1, int64 HAS_VELOCITY=2,
        int64 HAS_ATTITUDE=4, int64 HAS_RATE=8, int64 valid, geometry_msgs/Vector3 gyro_bias_body,
        geometry_msgs/Vector3 position_sigma_hill, geometry_msgs/Vector3 velocity_sigma_hill,
        geometry_msgs/Vector3 attitude_sigma_body, int64 rejected
    """,
    "msg/FleetStatus.msg": """
        builtin_interfaces/Time stamp, int64 step, float64 min_separation,
        float64 passive_separation
    """,
    "msg/LeaderState.msg": """
        builtin_interfaces/Time stamp, int64 step, geometry_msgs/Vector3 position_inertial,
        geometry_msgs/Vector3 velocity_inertial, geometry_msgs/Vector3 acceleration_inertial,
        geometry_msgs/Quaternion attitude, geometry_msgs/Vector3 rate_body,
        geometry_msgs/Vector3 rate_dot_body, float64[9] inertial_to_hill,
        geometry_msgs/Vector3 hill_rate, geometry_msgs/Vector3 hill_rate_dot
    """,
    "msg/Measurement.msg": """
        builtin_interfaces/Time stamp, int64 step, geometry_msgs/Vector3 position_hill,
        geometry_msgs/Vector3 velocity_hill, geometry_msgs/Quaternion attitude,
        geometry_msgs/Vector3 rate_body, float64 age, int64 HAS_POSITION=1, int64 HAS_VELOCITY=2,
        int64 HAS_ATTITUDE=4, int64 HAS_RATE=8, int64 valid
    """,
    "msg/NodeStatus.msg": """
        string[] nodes, string scenario_hash, bool ready, string waiting_for, string failure
    """,
    "msg/Reference.msg": """
        builtin_interfaces/Time stamp, int64 step, geometry_msgs/Vector3 position_hill,
        geometry_msgs/Vector3 velocity_hill, geometry_msgs/Vector3 acceleration_hill,
        geometry_msgs/Vector3 jerk_hill, float64 free_radius, int64 POINT_NOWHERE=0,
        int64 POINT_AT_TARGET=1, int64 POINT_ALONG=2, int64 POINT_ATTITUDE=3, int64 pointing,
        geometry_msgs/Vector3 axis_body, geometry_msgs/Vector3 target_position_inertial,
        geometry_msgs/Vector3 target_velocity_inertial,
        geometry_msgs/Vector3 target_acceleration_inertial, geometry_msgs/Quaternion attitude,
        geometry_msgs/Vector3 rate_body, geometry_msgs/Vector3 rate_dot_body
    """,
    "msg/RunInfo.msg": """
        int64 format, string version, string scenario, string details
    """,
    "msg/RunState.msg": """
        uint8 STARTING=0, uint8 RUNNING=1, uint8 PAUSED=2, uint8 FINISHED=3, uint8 FAILED=4,
        uint8 state, int64 step, int64 steps, string scenario_hash, string message,
        int64 origin_ns, int64 stops
    """,
    "msg/Signals.msg": """
        builtin_interfaces/Time stamp, int64 step, float64[8] values
    """,
    "msg/Tick.msg": """
        builtin_interfaces/Time stamp, int64 step
    """,
    "msg/Tracking.msg": """
        builtin_interfaces/Time stamp, int64 step, geometry_msgs/Vector3 position_error_hill,
        float64 position_error, float64 velocity_error, float64 pointing_error
    """,
    "msg/Truth.msg": """
        builtin_interfaces/Time stamp, int64 step, geometry_msgs/Vector3 position_hill,
        geometry_msgs/Vector3 velocity_hill, geometry_msgs/Quaternion attitude,
        geometry_msgs/Vector3 rate_body, geometry_msgs/Vector3 force_hill,
        geometry_msgs/Vector3 torque_body, geometry_msgs/Vector3 wheel_momentum_body,
        float64 mass, float64 delta_v
    """,
    "srv/Reconfigure.srv": """
        string formation, float64 duration, ---, bool accepted, string message,
        float64 shortest_duration
    """,
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_type_keeps_its_fields_and_constants(name):
    released = [entry.strip() for entry in RELEASED[name].split(",")]
    lines = (line.partition("#")[0].split() for line in (ROOT / name).read_text().splitlines())
    now = [" ".join(words) for words in lines if words]
    assert [entry for entry in now if "=" not in entry or entry in released] == released
