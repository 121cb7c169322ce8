"""The whole car as a library, with no ROS and no simulator. Start with `Driver`."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tenth.driver import Driver
    from tenth_core.errors import InputError, JobError
    from tenth_core.geometry import Pose
    from tenth_core.scan import Scan
    from tenth_core.signals import Command, Imu, Odometry

__all__ = ["Command", "Driver", "Imu", "InputError", "JobError", "Odometry", "Pose", "Scan"]


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that a program which wants one module does not wait for them all."""
    if name not in __all__:
        raise AttributeError(f"module 'tenth' has no attribute {name!r}")
    return getattr(importlib.import_module("tenth.driver"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
