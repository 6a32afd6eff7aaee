version: 1
description: ""
duration: 20.0
step: 1.0
seed: 0
epoch: "2026-01-01T00:00:00Z"
environment: {gravity: "point_mass", mu: 398600441800000.0, gravity_gradient: false, drag: false, density_scale: 1.0, solar_pressure: false}
leader: {orbit: {altitude: 600000.0, semi_major_axis: null, eccentricity: 0.0, inclination: "0.0 rad", raan: "0.0 rad", argument_of_perigee: "0.0 rad", true_anomaly: "0.0 rad", position: null, velocity: null}, mass: 100.0, inertia: null, attitude: null, rate: null, surface: {area: null, drag_coefficient: 2.2, ballistic_coefficient: null, solar_area: null, reflectivity: 1.3}, virtual: false, plant: {type: "simulated"}, hardware: null}
speed: null
realtime: false
node_timeout: 5.0
start_timeout: null
passive_safety: false
formations: []
dispersions: {"followers.*.start.position_error": {normal: "1 m", uniform: null}}
requirements: {final_position_error: null, final_pointing_error: null, max_position_error: null, max_delta_v: null, max_force: null, max_torque: null, min_separation: null, min_passive_separation: null}
followers:
  - name: "a"
    mass: 10.0
    inertia: null
    true_mass: null
    true_inertia: null
    start: {frame: "hill", position: null, velocity: null, attitude: null, rate: null, position_error: [0.0, 0.0, 0.0], velocity_error: [0.0, 0.0, 0.0], attitude_error: ["0.0 rad", "0.0 rad", "0.0 rad"], rate_error: [0.0, 0.0, 0.0]}
    guidance: {type: "hold", position: [0.0, 100.0, 0.0], frame: "hill"}
    pointing: null
    controller: {type: "hill", attitude_bandwidth: null, settling_time: null, stiffness: null, damping: null}
    sensors: {position_noise: 0.0, velocity_noise: 0.0, attitude_noise: "0.0 rad", rate_noise: 0.0, position_bias: [0.0, 0.0, 0.0], velocity_bias: [0.0, 0.0, 0.0], attitude_bias: ["0.0 rad", "0.0 rad", "0.0 rad"], rate_bias: [0.0, 0.0, 0.0], measure_velocity: null, measure_rate: null, rate_bias_drift: 0.0, position_period: null, velocity_period: null, attitude_period: null, rate_period: null, faults: []}
    navigation: null
    avoidance: null
    actuators: {max_force: null, max_torque: null, limit: "norm", force_scale: 1.0, torque_scale: 1.0, misalignment: ["0.0 rad", "0.0 rad", "0.0 rad"], thrusters: null, wheels: null, faults: []}
    surface: {area: null, drag_coefficient: 2.2, ballistic_coefficient: null, solar_area: null, reflectivity: 1.3}
    disturbance: null
    link: {delay_steps: 0, loss: 0.0, leader_outages: [], command_timeout: null}
    plant: {type: "simulated"}
    hardware: null
