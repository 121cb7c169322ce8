"""What every part of the car shares. Nothing here knows ROS."""
