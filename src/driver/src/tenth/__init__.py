"""The whole car as a library, with no ROS and no simulator."""
