# An inspector closes from 20 m to 2 m on a derelict that tumbles once in 24 minutes. It has to
# stay in a cone about the derelict's x axis, which turns away from it meanwhile.
version: 1
description: An approach to 2 m from a tumbling leader, inside a cone that turns with it
duration: 300 s
step: 2 s
environment: {gravity: j2}
leader:
  orbit: {altitude: 700 km, inclination: 98 deg}
  mass: 800 kg
  inertia: [500, 900, 1100]
  rate: [0.1 deg/s, 0.12 deg/s, -0.2 deg/s]
followers:
  - name: inspector
    mass: 24 kg
    actuators: {max_force: 200 mN, max_torque: 20 mN*m}
    sensors: {position_noise: 2 mm, velocity_noise: 0.2 mm/s}
    start: {position: [20 m, 0, 0], velocity: [0, 0, 0]}
    guidance: {type: hold, frame: leader, position: [2 m, 0, 0]}
    pointing: {axis: +z, target: leader}
    controller:
      type: mpc
      bandwidth: 0.1 rad/s
      cone: {frame: leader, axis: +x, half_angle: 10 deg}
      keep_out: 1.8 m
      max_speed: 15 cm/s
      speed_frame: leader
requirements:
  min_clearance: 0 m
  min_speed_margin: 0 m/s
  final_position_error: 2 cm
  final_pointing_error: 1 deg
  max_delta_v: 1 m/s
dispersions:  # Used by `formation montecarlo`
  leader.rate: {uniform: 0.06 deg/s}
  followers.*.start.position_error: {uniform: 1 m}
  followers.*.start.velocity_error: {uniform: 1 cm/s}
  followers.*.true_mass: {uniform: 10 %}
  followers.*.actuators.force_scale: {uniform: 5 %}
  followers.*.actuators.misalignment: {uniform: 2 deg}
