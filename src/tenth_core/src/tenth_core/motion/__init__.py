"""The motion estimator: how the car moves, and how it answers its commands."""

from tenth_core.motion.estimator import MotionEstimator, MotionGains

__all__ = ["MotionEstimator", "MotionGains"]
