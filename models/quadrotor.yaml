# A 1.2 kg quadrotor holding its position, linearised about hover. The axes are x forward, y left
# and z up; position and yaw are measured from the set point.
#
# Newton: m p'' = (m g + thrust) b - m g z - drag p', where the body's up axis b is, for small
# angles, (pitch, -roll, 1). To first order, then,
#     x'' = g pitch,   y'' = -g roll,   z'' = thrust / m,   each less drag.
# Euler: I w' = torque - w x I w. The last term is of second order, and the angles' rates are the
# body rates w, so each axis is a double integrator.
format: 1
name: quadrotor
horizon: 10

constants:
  m: 1.2        # kg
  g: 9.81
  Ixy: 0.015    # roll and pitch inertia, kg m^2
  Iz: 0.028     # yaw inertia, kg m^2
  drag: 0.25    # rotor drag, N s/m
  arm: 0.16     # rotor to the roll or pitch axis, m
  spin: 0.016   # a rotor's yaw torque for each newton of its thrust, m
  # A rotor hovers at 2.9 N and gives 0.3 to 6 N. Its 2.6 N of play is shared out, so that the four
  # inputs can be at their bounds together: 1 N to thrust, 0.5 N to roll and to pitch, 0.6 N to yaw.
  lift: 4 * 1
  torque: 4 * 0.5 * arm
  yaw_limit: 4 * 0.6 * spin
  tilt: 0.35    # rad; the small-angle model is within about 4% up to here

states:
  x:          {range: [-1, 1], unit: m}
  y:          {range: [-1, 1], unit: m}
  z:          {range: [-0.5, 0.5], unit: m}
  vx:         {range: [-1, 1], unit: m/s}
  vy:         {range: [-1, 1], unit: m/s}
  vz:         {range: [-0.5, 0.5], unit: m/s}
  roll:       {range: [-0.2, 0.2], bounds: [-tilt, tilt], unit: rad}
  pitch:      {range: [-0.2, 0.2], bounds: [-tilt, tilt], unit: rad}
  yaw:        {range: [-0.3, 0.3], unit: rad}
  roll_rate:  {range: [-1, 1], unit: rad/s}
  pitch_rate: {range: [-1, 1], unit: rad/s}
  yaw_rate:   {range: [-0.4, 0.4], unit: rad/s}
inputs:
  thrust:       {bounds: [-lift, lift], unit: N above hover}
  roll_torque:  {bounds: [-torque, torque], unit: N m}
  pitch_torque: {bounds: [-torque, torque], unit: N m}
  yaw_torque:   {bounds: [-yaw_limit, yaw_limit], unit: N m}

dynamics:
  time: continuous
  step: 0.05
  A:
    - [0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0]
    - [0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0]
    - [0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0]
    - [0, 0, 0, -drag/m, 0, 0, 0, g, 0, 0, 0, 0]
    - [0, 0, 0, 0, -drag/m, 0, -g, 0, 0, 0, 0, 0]
    - [0, 0, 0, 0, 0, -drag/m, 0, 0, 0, 0, 0, 0]
    - [0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0]
    - [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0]
    - [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]
    - [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
    - [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
    - [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
  B:
    - [0, 0, 0, 0]
    - [0, 0, 0, 0]
    - [0, 0, 0, 0]
    - [0, 0, 0, 0]
    - [0, 0, 0, 0]
    - [1/m, 0, 0, 0]
    - [0, 0, 0, 0]
    - [0, 0, 0, 0]
    - [0, 0, 0, 0]
    - [0, 1/Ixy, 0, 0]
    - [0, 0, 1/Ixy, 0]
    - [0, 0, 0, 1/Iz]

cost:
  Q: [4, 4, 8, 1, 1, 1, 4, 4, 4, 0.1, 0.1, 0.3]
  R: [0.1, 15, 15, 300]
  terminal: lqr

certificate: {gamma: 0.75, epsilon: 0.01, beta: 2.0e-7}
weights: quadrotor.h5
