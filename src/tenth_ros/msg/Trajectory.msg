# A path of base_link with speeds. The arrays have one entry a point.
# yaw, curvature and speed describe the direction of travel.
Header header
bool closed   # if so, the first point is repeated last
bool reverse  # if so, the car faces against the direction of travel
float64[] s
float64[] x
float64[] y
float64[] yaw
float64[] curvature
float64[] speed
float64[] acceleration
