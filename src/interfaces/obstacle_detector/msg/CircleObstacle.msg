geometry_msgs/Point center
geometry_msgs/Vector3 velocity
float64 radius       # with a margin, m
float64 true_radius  # without it
