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

from tenth_avoidance.gains import AvoidanceGains
from tenth_core.car import Car
from tenth_core.clearance import Circles
from tenth_core.geometry import Array
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.surroundings import TrackedObject

_STRAIGHT = 1e-4  # 1/m; a straight line is taken as an arc of this curvature
_TIME_STEP = 0.08  # s, of the check against moving objects
_LEAST_CHECK = 0.6  # s
_REACTION = 0.12  # s


class Actuation(NamedTuple):
    speed: float
    steer: float


class Window(NamedTuple):
    """The available velocities, with a row for each speed and a column for each steering angle."""

    speeds: Array
    steers: Array
    safety: Array
    fitness: Array  # -inf for what must not be chosen

    @property
    def best(self) -> Actuation:
        row, column = divmod(int(self.fitness.argmax()), len(self.steers))
        return Actuation(float(self.speeds[row]), float(self.steers[column]))


@leaf_kernel
def fitness(
    actuation: Actuation,
    safety: float,
    target: Actuation,
    spans: Actuation,
    weights: tuple[float, float, float],
) -> float:
    """Equations 3.11, 3.12 and 3.14. `spans` are the whole ranges of speed and of steering."""
    by_speed = 1.0 - abs(actuation.speed - target.speed) / spans.speed
    by_direction = 1.0 - abs(actuation.steer - target.steer) / spans.steer
    total = weights[0] * by_speed + weights[1] * by_direction + weights[2] * safety
    return total / (weights[0] + weights[1] + weights[2])


@leaf_kernel
def safety_factor(collision_time: float, check_time: float) -> float:
    """Equation 3.13."""
    return min(collision_time / check_time, 1.0)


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
    free_behind: float,
) -> Window:
    """The window round the `present` actuation. The car may reverse by `free_behind` m."""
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
    free = static_distances(points, curvatures, body, own.kept_distance)
    free[1] = np.minimum(free[1], free_behind)
    horizon = gains.mover_horizon
    meetings = dynamic_times(movers, speeds, curvatures, body, gains.mover_gap, horizon)
    window = Window(speeds, steers, np.empty_like(meetings), np.empty_like(meetings))
    _rate(
        window,
        curvatures,
        free,
        meetings,
        (Actuation(*map(float, target)), Actuation(top + limits.reverse_speed, 2.0 * lock)),
        (own.speed_weight, own.direction_weight, own.safety_weight),
        (own.acceleration, limits.braking, limits.grip, horizon),
    )
    return window


def _axis(now: float, change: float, low: float, high: float, count: int, target: float) -> Array:
    """Even values within `change` of `now`, with the nearest to the target and to zero."""
    low, high = min(max(now - change, low), high), max(min(now + change, high), low)
    values = low + (high - low) / (count - 1) * np.arange(count + 2)
    values[count:] = min(max(target, low), high), min(max(0.0, low), high)
    return values


@kernel
def _rate(
    window: Window,
    curvatures: Array,
    free: Array,
    meetings: Array,
    aims: tuple[Actuation, Actuation],
    weights: tuple[float, float, float],
    numbers: tuple[float, float, float, float],
) -> None:
    acceleration, braking, grip, horizon = numbers
    overruns, least = np.empty_like(meetings), math.inf
    for i, speed in enumerate(window.speeds):
        pace = abs(speed)
        for j, steer in enumerate(window.steers):
            distance = free[int(speed < 0.0), j]
            time = distance / pace if pace > 0.0 else math.inf  # equation 3.4, mended
            safety = safety_factor(time, max(3.0 * pace / braking, _LEAST_CHECK))
            safety = window.safety[i, j] = min(safety, safety_factor(meetings[i, j], horizon))
            window.fitness[i, j] = fitness(
                Actuation(speed, steer), safety, aims[0], aims[1], weights
            )
            overruns[i, j] = max(pace * (_REACTION + 0.5 * pace / acceleration) - distance, 0.0)
            overruns[i, j] += 10.0 * max(pace * pace * abs(curvatures[j]) - grip, 0.0)
            least = min(least, overruns[i, j])
    for i in range(len(window.speeds)):
        for j in range(len(window.steers)):
            if overruns[i, j] > least:
                window.fitness[i, j] = -math.inf


@leaf_kernel
def _arc_to(x: float, y: float, ahead: float, turn: float, radius: float) -> tuple[float, float]:
    """How far `base_link` goes, forwards and backwards, until its circle `ahead` meets a point.

    It turns about a centre `turn` m to the left.
    """
    ours, theirs = math.sqrt(ahead**2 + turn**2), math.sqrt(x**2 + (turn - y) ** 2)
    if abs(ours - theirs) >= radius:
        return math.inf, math.inf
    sine = math.sqrt((radius**2 - (ours - theirs) ** 2) / (4.0 * ours * theirs))
    half = 2.0 * math.asin(min(sine, 1.0))
    lead = math.atan2(x * turn - (turn - y) * ahead, (turn - y) * turn + x * ahead)
    lead += math.tau * (lead < 0.0)
    return turn * max(lead - half, 0.0), turn * max(math.tau - lead - half, 0.0)


@kernel
def _static_distances(points: Array, curvatures: Array, body: Circles, kept: float) -> Array:
    # A point that is already nearer than the kept distance must only not come nearer.
    radii, apart = np.empty(len(points)), np.full(len(points), math.inf)
    for i in range(len(points)):
        for k in range(body.number):
            ahead = points[i, 0] - body.first - k * body.spacing
            apart[i] = min(apart[i], math.sqrt(ahead**2 + points[i, 1] ** 2))
        radii[i] = min(body.radius + kept, max(apart[i] - 0.005, body.radius))
    distances = np.full((2, len(curvatures)), math.inf)
    nose, most = body.first + (body.number - 1) * body.spacing, body.radius + kept
    for j, curvature in enumerate(curvatures):
        turn, side = 1.0 / max(abs(curvature), _STRAIGHT), math.copysign(1.0, curvature)
        inner, outer = max(turn - most, 0.0) ** 2, (math.sqrt(turn**2 + nose**2) + most) ** 2
        for i in range(len(points)):
            x, y = points[i, 0], side * points[i, 1]
            if not inner < x * x + (turn - y) ** 2 < outer:  # outside the ring that the body sweeps
                continue
            for k in range(body.number):
                forth, back = _arc_to(x, y, body.first + k * body.spacing, turn, radii[i])
                distances[0, j], distances[1, j] = (
                    min(distances[0, j], forth),
                    min(distances[1, j], back),
                )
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
            if dx * dx + dy * dy > (movers[m, 4] + body.radius + body.number * body.spacing) ** 2:
                continue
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
