# Something that moves, has moved, or stands where the map shows nothing.
float32 radius             # of the circle that holds it, m
geometry_msgs/Pose pose    # the centre of the whole body, facing along its length
geometry_msgs/Twist twist  # over the ground, along the axes of the array's frame; zero unless moving
uint32 id                  # lasts for as long as the object is followed
bool moving
float32 unseen             # time since a scan last hit it, s
float32 doubt              # standard deviation of the centre, m
float32 length             # of the box that holds it, m; zero when only the circle is known
float32 width
