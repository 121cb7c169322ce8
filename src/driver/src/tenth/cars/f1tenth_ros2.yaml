# The F1TENTH car on its stock ROS 2 base (f1tenth_system, humble-devel), for `tenth ros2`.
# Check it against your own car with `tenth doctor`; docs/ros2.md says how.
format: 1
first_pace: 0.2  # 1 m/s

body: {length: 0.58, width: 0.31, centre: 0.17145}
# Tyres, inertia and lags are the middle of what real cars show. The car measures its own.
chassis:
  wheelbase: 0.3302
  mass: 3.74
  friction: 0.7  # a guess for a smooth floor
  inertia: 0.06
  front_stiffness: 7.5
  rear_stiffness: 15.0
# The stock servo range gives 0.31 rad to the left, but only 0.26 to the right.
steering: {limit: 0.26, more_left: 0.05, rate: 3.2, delay: 0.06, lag: 0.1}
# This base does not ramp the speed, and stops at 5.04 m/s.
motor: {least_speed: 0.2, lag: 0.12, braking_lag: 0.12}
limits: {top_speed: 5.0, reverse_speed: 0.7, grip: 4.0, acceleration: 2.0, braking: 2.0}

lidar: {x: 0.27, rate: 40.0, frame: laser, topic: scan}
# `odom`, as a topic and as a frame, is the base's own.
frames: {odom: odom_mended, base: base_link}
topics: {odom: odom_mended, drive: drive, imu: sensors/imu/raw}
base:
  mend_odometry: true
  odom: odom
  odometry_reversed: true   # its driver negates the motor's speed
  odometry_wheelbase: 0.25  # `wheelbase` in its vesc.yaml
# The right bumper, at which the base's own joy_teleop lets `drive` through.
dead_man: {topic: joy, button: 5}
