# The best estimate of base_link in the map. Speeds are along the car's own axes.
Header header
geometry_msgs/Pose2D pose
float64 speed           # m/s
float64 lateral_speed   # m/s, to the left
float64 yaw_rate        # rad/s
time fix_stamp          # of the newest scan behind this estimate
float64 spread          # standard deviation of the position, m
bool sure               # false when the scans do not bear the pose out
float64 odometry_scale  # true distance over the distance that odometry reports
