# The same fields as ros-drivers/ackermann_msgs, and so the same MD5 sum. A zero rate is no limit.
float32 steering_angle           # rad, left is positive
float32 steering_angle_velocity  # rad/s
float32 speed                    # m/s
float32 acceleration             # m/s^2
float32 jerk                     # m/s^3
