"""The tests that need rclpy run only under scripts/test-ros2, where no real car can hear."""

import os
import sys
from pathlib import Path

if os.environ.get("TENTH_ROS2_TESTS"):
    sys.path.append(str(Path(__file__).parent))
else:
    collect_ignore_glob = ["test_live_*.py"]
