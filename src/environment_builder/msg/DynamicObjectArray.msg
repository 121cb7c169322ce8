Header header                # the scan's stamp, and the odometry frame
DynamicObject[] objects
geometry_msgs/Pose car_pose  # base_link at that stamp; the objects are true relative to it
