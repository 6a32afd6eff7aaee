version: 1
description: A starshade held on the line from a telescope to a star, in a halo orbit at Sun-Earth L2
duration: 2 day
step: 30 s
seed: 5
epoch: 2026-01-01T00:00:00Z
environment:
  third_bodies: [sun, moon]
  solar_pressure: true
  onboard: all                     # The controller knows the tides and the sunlight too
leader:                            # The telescope
  orbit:                           # Left alone, it goes once round L2 in six months
    position: [-215000 km, 1197000 km, 246000 km]
    velocity: [-561.936 m/s, -92.858 m/s, -40.25 m/s]
  mass: 9000 kg
  surface: {area: 60 m^2}
followers:
  - name: shade
    mass: 2500 kg
    inertia: [30000, 30000, 55000]
    surface:
      plates: [{area: 340 m^2, normal: +z}]
    guidance:                      # 37,000 km toward a star 60 deg from the Sun
      {type: hold, frame: inertial, position: [-24031 km, -27590 km, 5502 km]}
    pointing: {axis: +z, target: leader}
    start: {position_error: [0.5, -0.4, 0.3]}
    controller: {type: hill, settling_time: 1 h, attitude_bandwidth: 0.002 rad/s}
    sensors: {position_noise: 10 cm, velocity_noise: 1 mm/s}
    navigation: true
    actuators: {max_force: 0.5 N}
requirements:
  max_position_error: 1 m
  final_pointing_error: 0.1 deg
  max_delta_v: 2.5 m/s
