# One ATMOS free-flyer, whose PX4 topics are under /atmos/fmu. See docs/px4.md.
duration: 60 s
step: 0.1 s
environment: {gravity: none}
leader: {virtual: true}
followers:
  - name: atmos
    mass: 17.8 kg
    inertia: [0.315, 0.315, 0.315]
    actuators: {max_force: 1.5 N, max_torque: 0.2 N*m}
    guidance: {type: hold, position: [0.5, 0.8, 0]}
    pointing: {axis: +x, target: leader}
    plant:
      type: px4
      planar: true
      boundary: {min: [-2, -2, -1], max: [2, 2, 1]}
      max_speed: 0.5 m/s
requirements:
  final_position_error: 2 cm
  final_pointing_error: 2 deg
