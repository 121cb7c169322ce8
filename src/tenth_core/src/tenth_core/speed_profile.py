"""The fastest speeds along a path: a limit at each point, then a forward and a backward pass.

Cornering and braking share the tyres, so what is left for changing speed lies on an ellipse:
(a / a_max)^2 + (v^2 curvature / grip)^2 <= 1.
"""

from __future__ import annotations

import math

import numpy as np
import numpy.typing as npt

from tenth_core.car import Car
from tenth_core.geometry import Array
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.trajectory import Trajectory

_STEERING_RATE_SHARE = 0.8  # the rest is the tracker's, for corrections


def profiled(
    path: Trajectory,
    car: Car,
    cap: npt.ArrayLike = math.inf,
    start_speed: float = math.inf,
    end_speed: float = 0.0,
) -> Trajectory:
    """`path` at the highest speeds that the car's limits and `cap` (one, or one a row) allow.

    The start and end speeds bound an open path. Its start needs no bound for a car at rest,
    since the tracker ramps the speed up.
    """
    limits = car.limits
    top_speed = limits.reverse_speed if path.reverse else limits.top_speed
    speed = np.minimum(_cornering_speeds(path, car), np.minimum(cap, top_speed))
    if not path.closed:
        speed[0], speed[-1] = min(speed[0], start_speed), min(speed[-1], end_speed)
    motor = (car.motor.acceleration, car.motor.power_speed)
    tyres = (limits.grip, limits.acceleration, limits.braking)
    _passes(speed, np.diff(path.s), np.abs(path.curvature), path.closed, tyres, motor)
    return path.with_speeds(speed)


@kernel
def grip_left(speed: float, curvature: float, grip: float) -> float:
    """The share of straight-line braking or acceleration that cornering leaves."""
    return math.sqrt(max(1.0 - (speed * speed * curvature / grip) ** 2, 0.0))


@leaf_kernel
def rate_in_turn(rate: float, speed: float, curvature: float, grip: float, least: float) -> float:
    """What is left of a straight-line `rate`, but no less than the share `least` of it, m/s^2."""
    return rate * max(grip_left(speed, curvature, grip), least)


@leaf_kernel
def speed_after(speed: float, acceleration: float, distance: float) -> float:
    """One step of a pass; zero for a car that has stopped by then."""
    return math.sqrt(max(speed * speed + 2.0 * acceleration * distance, 0.0))


def _cornering_speeds(path: Trajectory, car: Car) -> Array:
    by_grip = np.sqrt(car.limits.grip / np.maximum(np.abs(path.curvature), 1e-9))
    steer = np.arctan(car.chassis.wheelbase * path.curvature)
    steer_per_metre = np.maximum(np.abs(np.diff(steer)) / np.diff(path.s), 1e-9)
    by_steering = _STEERING_RATE_SHARE * car.steering.rate / steer_per_metre
    return np.minimum(by_grip, np.append(by_steering, by_steering[0 if path.closed else -1]))


@kernel
def _passes(
    speed: Array,
    steps: Array,
    curvature: Array,
    closed: bool,
    tyres: tuple[float, float, float],
    motor: tuple[float, float],
) -> None:
    grip, acceleration, braking = tyres
    n = len(steps)
    # Nothing can slow a loop's slowest point further, so one lap each way from there is enough.
    first = int(np.argmin(speed[:n])) if closed else 0
    rows = n if closed else n + 1
    for k in range(n):
        i, j = (first + k) % rows, (first + k + 1) % rows
        power = motor[0] * min(1.0, motor[1] / max(speed[i], 1e-9))
        gain = min(rate_in_turn(acceleration, speed[i], curvature[i], grip, 0.0), power)
        speed[j] = min(speed[j], speed_after(speed[i], gain, steps[i]))
    for k in range(n - 1, -1, -1):
        i, j = (first + k) % rows, (first + k + 1) % rows
        loss = min(rate_in_turn(braking, speed[j], curvature[j], grip, 0.0), motor[0])
        speed[i] = min(speed[i], speed_after(speed[j], loss, steps[i]))
    if closed:
        speed[n] = speed[0]
