# Four 3U CubeSats with solar wings and no thrusters leave one dispenser, and spread along their
# orbit by turning into and out of the wind. The air is 30% thinner than their law assumes.
version: 1
description: Four CubeSats without thrusters spread to 100 km apart by drag alone
duration: 10 day
step: 30 s
seed: 3
environment: {gravity: j2, drag: true, density_scale: 0.7}
leader:                            # A point that sinks at a rate which all four can match
  virtual: true
  orbit: {altitude: 450 km, inclination: 97.2 deg}
  surface: {ballistic_coefficient: 22 kg/m^2}
defaults:
  mass: 5 kg
  inertia: [0.06, 0.03, 0.07]
  surface:
    box: [0.1 m, 0.34 m, 0.1 m]
    plates: [{area: 0.16 m^2, normal: +z}]
  actuators: {max_force: 0 N, max_torque: 1 mN*m}
  sensors: {position_noise: 3 m, velocity_noise: 3 cm/s, attitude_noise: 0.2 deg}
  controller: differential_drag
followers:
  - name: first
    start: {position: [0, 300 m, 0], velocity: [0, -3 cm/s, 0]}
    guidance: {type: hold, frame: curvilinear, position: [0, 150 km, 0]}
  - name: second
    start: {position: [0, 100 m, 0], velocity: [0, -1 cm/s, 0]}
    guidance: {type: hold, frame: curvilinear, position: [0, 50 km, 0]}
  - name: third
    start: {position: [0, -100 m, 0], velocity: [0, 1 cm/s, 0]}
    guidance: {type: hold, frame: curvilinear, position: [0, -50 km, 0]}
  - name: fourth
    start: {position: [0, -300 m, 0], velocity: [0, 3 cm/s, 0]}
    guidance: {type: hold, frame: curvilinear, position: [0, -150 km, 0]}
requirements:
  final_position_error: 2.5 km     # For each craft, so that every gap is within 5%
  max_delta_v: 0 m/s
  min_separation: 100 m
dispersions:  # Used by `formation montecarlo`
  environment.density_scale: {uniform: 40 %}
  followers.*.true_mass: {uniform: 5 %}
  followers.*.start.velocity_error: {uniform: 2 mm/s}
