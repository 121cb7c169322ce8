"""Velocity obstacles in a dynamic window (Veszelovszki 2019, chapter 3).

Each speed and steering angle that the car can soon reach is held in thought, and gets a time to
collision with still points and with moving objects. The fittest is driven. All is in `base_link`.
Departures: an actuation that cannot stop short of a still point is never chosen while another can,
and moving objects are checked over a fixed time, since by equation 3.8 standing is always safe.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np
import numpy.typing as npt

from tenth_avoidance.gains import AvoidanceGains, VelocityObstacleGains
from tenth_core.car import Car
from tenth_core.geometry import Array
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.room import Circles
from tenth_core.surroundings import TrackedObject

_TIME_STEP = 0.06  # s, of the check against moving objects
_LEAST_CHECK = 0.6  # s
_REACTION = 0.12  # s


class Actuation(NamedTuple):
    speed: float
    steer: float


class Window(NamedTuple):
    """The available velocities. Each array has a row for each speed and a column for each angle."""

    speeds: Array
    steers: Array
    safety: Array
    fitness: Array  # -inf for what must not be chosen

    @property
    def best(self) -> Actuation:
        index = int(np.argmax(self.fitness))
        return Actuation(float(self.speeds.flat[index]), float(self.steers.flat[index]))


def fitness(
    speed: npt.ArrayLike,
    steer: npt.ArrayLike,
    safety: npt.ArrayLike,
    target: Actuation,
    spans: Actuation,
    gains: VelocityObstacleGains,
) -> Array:
    """Equations 3.11, 3.12 and 3.14. `spans` are the whole ranges of speed and of steering."""
    by_speed = 1.0 - np.abs(np.subtract(speed, target.speed)) / spans.speed
    by_direction = 1.0 - np.abs(np.subtract(steer, target.steer)) / spans.steer
    total = gains.speed_weight * by_speed + gains.direction_weight * by_direction
    total += np.multiply(gains.safety_weight, safety)
    return total / (gains.speed_weight + gains.direction_weight + gains.safety_weight)


def safety_factor(collision_time: npt.ArrayLike, check_time: npt.ArrayLike) -> Array:
    """Equation 3.13."""
    return np.minimum(np.divide(collision_time, check_time), 1.0)


def static_distances(points: Array, curvatures: Array, body: Circles, kept: float) -> Array:
    """How far the car gets (2, n) on each arc, forwards and backwards (equations 3.2 and 3.3)."""
    return _static_distances(points, curvatures, body, float(kept))


def dynamic_times(
    movers: Sequence[TrackedObject],
    speeds: Array,
    curvatures: Array,
    body: Circles,
    kept: float,
    horizon: float,
) -> Array:
    """When each actuation (speeds, curvatures) meets a mover that holds its course; else inf."""
    tracks = np.array([(*each[1:5], each.radius + kept) for each in movers], float).reshape(-1, 5)
    return _dynamic_times(tracks, speeds, curvatures, body, float(horizon))


def evaluate(
    car: Car,
    gains: AvoidanceGains,
    present: Actuation,
    target: Actuation,
    points: Array,
    movers: Sequence[TrackedObject],
    room_behind: float,
) -> Window:
    """The window round the `present` actuation. The car may reverse by `room_behind` m."""
    own, limits, lock = gains.velocity_obstacles, car.limits, car.steering.limit
    top = min(gains.reactive_speed, limits.top_speed)
    speed_change, steer_change = (
        own.acceleration * own.window_time,
        car.steering.rate * own.window_time,
    )
    # A car that is too fast has a window of its own, from which it slows down.
    fastest = max(top, present.speed - speed_change)
    slowest = min(-limits.reverse_speed, present.speed + speed_change)
    speeds = _axis(present.speed, speed_change, slowest, fastest, own.speeds, target.speed)
    steers = _axis(present.steer, steer_change, -lock, lock, own.angles, target.steer)
    curvatures = np.tan(steers) / car.chassis.wheelbase

    body = Circles.covering(car.body)
    ahead, behind = static_distances(points, curvatures, body, own.kept_distance)
    pace = np.abs(speeds)[:, None]
    free = np.where(speeds[:, None] < 0.0, np.minimum(behind, room_behind), ahead)
    static = np.where(pace > 0.0, free / np.maximum(pace, 1e-9), math.inf)  # equation 3.4, mended
    dynamic = dynamic_times(movers, speeds, curvatures, body, gains.mover_gap, gains.mover_horizon)
    safety = np.minimum(
        safety_factor(static, np.maximum(3.0 * pace / limits.braking, _LEAST_CHECK)),
        safety_factor(dynamic, gains.mover_horizon),
    )
    speeds, steers = np.broadcast_arrays(speeds[:, None], steers)
    spans = Actuation(top + limits.reverse_speed, 2.0 * lock)
    fit = fitness(speeds, steers, safety, target, spans, own)

    overrun = pace * (_REACTION + 0.5 * pace / own.acceleration) - free
    overrun = np.where(pace**2 * np.abs(curvatures) > limits.grip, math.inf, overrun)
    allowed = overrun <= max(overrun.min(), 0.0)
    return Window(speeds, steers, safety, np.where(allowed, fit, -math.inf))


def _axis(now: float, change: float, low: float, high: float, count: int, target: float) -> Array:
    """Even values within `change` of `now`, with the nearest to the target and to zero."""
    low, high = min(max(now - change, low), high), max(min(now + change, high), low)
    values = low + (high - low) / (count - 1) * np.arange(count + 2)
    values[count:] = min(max(target, low), high), min(max(0.0, low), high)
    return values


@leaf_kernel
def _arc_to(
    x: float, y: float, ahead: float, curvature: float, radius: float
) -> tuple[float, float]:
    """How far `base_link` goes, forwards and backwards, until its circle `ahead` meets a point."""
    if abs(curvature) < 1e-4:
        if abs(y) >= radius:
            return math.inf, math.inf
        lead, half = x - ahead, math.sqrt(radius * radius - y * y)
        return (
            (max(lead - half, 0.0), math.inf) if lead > 0.0 else (math.inf, max(-lead - half, 0.0))
        )
    # About the centre of the turn, mirrored to be on the left.
    turn = 1.0 / abs(curvature)
    y = turn - y * math.copysign(1.0, curvature)
    ours, theirs = math.sqrt(ahead * ahead + turn * turn), math.sqrt(x * x + y * y)
    if abs(ours - theirs) >= radius:
        return math.inf, math.inf
    half = 2.0 * math.asin(
        min(math.sqrt((radius**2 - (ours - theirs) ** 2) / (4.0 * ours * theirs)), 1.0)
    )
    lead = math.atan2(x * turn - y * ahead, y * turn + x * ahead) % math.tau
    return turn * max(lead - half, 0.0), turn * max(math.tau - lead - half, 0.0)


@kernel
def _static_distances(points: Array, curvatures: Array, body: Circles, kept: float) -> Array:
    distances = np.full((2, len(curvatures)), math.inf)
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        # A point that is already nearer than the kept distance must only not come nearer.
        radius = body.radius + kept
        for k in range(body.number):
            now = math.sqrt((x - body.first - k * body.spacing) ** 2 + y * y)
            radius = min(radius, max(now - 0.005, body.radius))
        for j in range(len(curvatures)):
            for k in range(body.number):
                ahead, behind = _arc_to(x, y, body.first + k * body.spacing, curvatures[j], radius)
                distances[0, j] = min(distances[0, j], ahead)
                distances[1, j] = min(distances[1, j], behind)
    return distances


@leaf_kernel
def _meeting_time(
    movers: Array, speed: float, curvature: float, body: Circles, horizon: float
) -> float:
    step = speed * _TIME_STEP
    half_cos, half_sin = math.cos(0.5 * step * curvature), math.sin(0.5 * step * curvature)
    x, y, cos, sin = 0.0, 0.0, 1.0, 0.0
    for tick in range(1, int(horizon / _TIME_STEP) + 1):
        cos, sin = cos * half_cos - sin * half_sin, sin * half_cos + cos * half_sin
        x, y = x + step * cos, y + step * sin
        cos, sin = cos * half_cos - sin * half_sin, sin * half_cos + cos * half_sin
        time = tick * _TIME_STEP
        for m in range(len(movers)):
            dx, dy = movers[m, 0] + time * movers[m, 2] - x, movers[m, 1] + time * movers[m, 3] - y
            for k in range(body.number):
                ahead = body.first + k * body.spacing
                squared = (dx - ahead * cos) ** 2 + (dy - ahead * sin) ** 2
                at_first = (movers[m, 0] - ahead) ** 2 + movers[m, 1] ** 2
                if squared < min((body.radius + movers[m, 4]) ** 2, at_first):
                    return time
    return math.inf


@kernel
def _dynamic_times(
    movers: Array, speeds: Array, curvatures: Array, body: Circles, horizon: float
) -> Array:
    times = np.full((len(speeds), len(curvatures)), math.inf)
    for i in range(len(speeds) if len(movers) else 0):
        for j in range(len(curvatures)):
            times[i, j] = _meeting_time(movers, speeds[i], curvatures[j], body, horizon)
    return times
