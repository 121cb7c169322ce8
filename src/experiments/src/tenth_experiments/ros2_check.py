"""Whether ROS 2 is at hand. A catkin workspace lacks even `tenth_ros2`, so this lives here."""

from __future__ import annotations

import importlib

from tenth_core.errors import JobError

_MESSAGES = ("ackermann", "diagnostic", "geometry", "nav", "sensor", "std", "tf2", "visualization")
_SOURCE = "source /opt/ros/humble/setup.bash, or /opt/ros/jazzy/setup.bash"


def require_ros() -> None:
    """Raise a `JobError` that says what to source or install, unless all of it can be imported."""
    try:
        importlib.import_module("rclpy")
    except ImportError as error:
        raise JobError(
            f"this needs ROS 2 ({error}): {_SOURCE}, and install Tenth for that system's python3"
        ) from None
    for module in (*(f"{each}_msgs.msg" for each in _MESSAGES), "std_srvs.srv"):
        package = module.partition(".")[0]
        try:
            loaded = importlib.import_module(module)
        except ImportError:
            cure = f"sudo apt install ros-$ROS_DISTRO-{package.replace('_', '-')}"
            raise JobError(f"this needs {package}: {cure}, and {_SOURCE}") from None
        if any(hasattr(each, "_md5sum") for each in vars(loaded).values()):
            raise JobError(f"{package} is ROS 1's here: open a new shell, and only {_SOURCE}")
