"""The ROS 2 host. It needs rclpy and the standard messages, and no message or build of its own."""
