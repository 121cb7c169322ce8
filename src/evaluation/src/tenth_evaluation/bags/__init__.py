"""Reads ROS 1 and ROS 2 bags, and writes ROS 1 bags, with no ROS."""
