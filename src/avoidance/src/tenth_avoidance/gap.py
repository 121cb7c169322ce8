"""Follow-the-gap (Granov 2023, section 2), with a safety bubble and three speed laws.

Every hit has a bubble, not only the nearest, so a direction's depth is how far a disc gets along
it. The car steers on the arc to a point in the chosen direction, where Granov uses the bearing as
the steering angle, which a fast car cannot hold.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_avoidance.gains import GapGains
from tenth_core.car import Car
from tenth_core.car_model import Model, Motion, steady_turn
from tenth_core.geometry import Array, Pose
from tenth_core.handling import Handling
from tenth_core.jit import kernel, leaf_kernel
from tenth_core.prediction import Predictor
from tenth_core.scan import Scan
from tenth_core.signals import CarState, Command, Health, Odometry
from tenth_core.speed_profile import grip_left
from tenth_core.stopping import RESERVE

_BIN = math.radians(0.5)
_OF_THE_DEEPEST = 0.8  # the threshold falls to this share of the deepest direction
_FEWEST_BINS = 3
_LEAST_LOOKAHEAD = 0.8  # m
_REACTION = 0.1  # s
_STOP_GAP = 0.3  # m


class Gap(NamedTuple):
    right: float  # the bearings of its sides, rad
    left: float
    aim: float
    depth: float  # along `aim`, m


def find_gap(
    points: Array, reach: float, gains: GapGains, car: Car, centre: float = 0.0, view: float = 0.0
) -> Gap:
    """The gap among `points` (n, 2) in `base_link`, within `view` of the bearing `centre`.

    The widest gap is aimed at in its middle, and the deepest at its deepest.
    """
    half = round((view or gains.view) / _BIN)
    first = centre - half * _BIN
    radii = (0.5 * car.body.width + 0.03, gains.bubble)
    depths = _depths(points, float(first), 2 * half + 1, float(reach), radii)
    threshold = min(gains.threshold, _OF_THE_DEEPEST * float(depths.max()))
    right, left, aim = _choose(depths, threshold, gains.choice == "widest")
    return Gap(first + right * _BIN, first + left * _BIN, first + aim * _BIN, float(depths[aim]))


def nagy_speed(steer: float) -> float:
    """Three speeds by the steering angle (Nagy 2021, equation 5.2)."""
    degrees = abs(math.degrees(steer))
    return 2.3 if degrees <= 3.0 else 1.9 if degrees <= 10.0 else 1.5


def granov_speed(steer: float, top_speed: float) -> float:
    """1 m/s less for every 50 degrees of steering (Granov 2023, equation 1)."""
    return max(top_speed - abs(math.degrees(steer)) / 50.0, 0.0)


def follow(
    gap: Gap, motion: Motion, car: Car, model: Model, gains: GapGains
) -> tuple[float, float]:
    """The steering angle and the speed for a gap. No law may be too fast to stop within it."""
    speed, limits = max(motion.speed, 0.0), car.limits
    lookahead = max(min(gains.lookahead_time * speed, gap.depth), _LEAST_LOOKAHEAD)
    slip = math.atan(motion.lateral_speed / max(speed, 1.0))
    wanted = 2.0 * math.sin(min(max(gap.aim - slip, -0.5 * math.pi), 0.5 * math.pi)) / lookahead
    most = min(RESERVE * limits.grip / max(speed * speed, 0.1), car.max_curvature)
    curvature = min(max(wanted, -most), most)
    steer = steady_turn(model, curvature, speed, 0.0)[0]
    steer += gains.damping * min(speed / 6.0, 1.0) * (speed * curvature - motion.yaw_rate)
    steer = min(max(steer, -car.steering.limit), car.steering.limit)

    free = gap.depth - car.body.front - _STOP_GAP - _REACTION * speed
    allowed = min(
        math.sqrt(1.6 * limits.braking * max(free, 0.0)),
        math.sqrt(limits.grip / max(abs(wanted), 1e-6)),
        limits.top_speed,
    )
    laws = {"nagy": nagy_speed(steer), "granov": granov_speed(steer, gains.granov_speed)}
    return steer, min(allowed, laws.get(gains.speed_law, math.inf))


def ramped(predictor: Predictor, now: float, speed: float, motion: Motion, car: Car) -> float:
    """The command that leads to `speed` with the grip that cornering leaves."""
    limits = car.limits
    share = max(grip_left(1.0, motion.speed * motion.yaw_rate, RESERVE * limits.grip), 0.4)
    return predictor.ramp(now, speed, 0.0, (share * limits.acceleration, share * limits.braking))


class GapDriver:
    """Drives by the scan and the odometry alone: no map, line or localization."""

    def __init__(self, car: Car, gains: GapGains) -> None:
        self.gains = gains
        self.gap: Gap | None = None
        self._car, self._predictor = car, Predictor(car)
        self._odometry: Odometry | None = None
        self._stopped = False

    def warm_up(self) -> None:
        """Make the first call of every kernel, on a twin."""
        twin = GapDriver(self._car, self.gains)
        twin.on_odometry(Odometry(0.0, Pose(), 0.0, 0.0))
        twin.on_drive(Command(0.0))
        twin.on_scan(Scan(0.0, np.ones(20), -1.0, 0.1, 0.0, 9.0), 0.0)

    def on_odometry(self, odometry: Odometry) -> None:
        if odometry.finite:
            self._odometry = odometry

    def on_handling(self, handling: Handling) -> None:
        self._car = handling.applied_to(self._car)
        self._predictor.on_handling(handling)

    def on_drive(self, command: Command) -> None:
        self._predictor.on_drive(command)

    def on_scan(self, scan: Scan, now: float) -> Command | None:
        odometry, car, predictor = self._odometry, self._car, self._predictor
        sweep = abs(scan.angle_increment) * (len(scan.ranges) - 1)
        if odometry is None or not sweep > 0.1:
            return None
        speeds = (odometry.speed, odometry.lateral_speed, odometry.yaw_rate)
        then = now + car.steering.delay + car.steering.lag
        motion = predictor.predict(CarState(scan.stamp, Pose(), *speeds), then)
        points = motion.pose.inverse().apply(scan.points(odometry.speed, odometry.yaw_rate))
        view = min(self.gains.view, 0.5 * sweep)
        self.gap = find_gap(points, min(scan.range_max, 30.0), self.gains, car, view=view)
        steer, speed = follow(self.gap, motion, car, predictor.model, self.gains)
        self._stopped = speed == 0.0
        return Command(
            now, predictor.steering_command(steer), ramped(predictor, now, speed, motion, car)
        )

    def health(self) -> Health:
        if self.gap is None:
            return Health(False, "waiting", "for a scan and odometry")
        if self._stopped:
            return Health(True, "shut", "there is no gap ahead")
        return Health(True, "", f"following a gap {self.gap.depth:.1f} m deep")


@kernel
def _depths(
    points: Array, first: float, count: int, reach: float, radii: tuple[float, float]
) -> Array:
    depths = np.full(count, reach)
    for i in range(len(points)):
        distance = math.sqrt(points[i, 0] ** 2 + points[i, 1] ** 2) + 1e-9
        # Close by, the bubble shrinks towards the body, or a narrow way would look shut.
        radius = max(min(radii[1], 0.7 * distance), radii[0])
        spread = math.asin(min(radius / distance, 1.0))
        bearing = math.atan2(points[i, 1], points[i, 0]) - first
        low, high = math.ceil((bearing - spread) / _BIN), math.floor((bearing + spread) / _BIN)
        for k in range(max(low, 0), min(high + 1, count)):
            depths[k] = min(depths[k], distance)
    return depths


@leaf_kernel
def _choose(depths: Array, threshold: float, widest: bool) -> tuple[int, int, int]:
    """The first and last direction of the best gap, and the one to aim at."""
    middle = len(depths) // 2
    best, merit, start = (middle, middle, middle), -math.inf, 0
    for end in range(len(depths) + 1):
        if end < len(depths) and depths[end] >= threshold:
            continue
        if end > start:
            aim = (start + end - 1) // 2
            for k in range(start, start if widest else end):  # of equal depths, the straightest
                if depths[k] - 1e-3 * abs(k - middle) > depths[aim] - 1e-3 * abs(aim - middle):
                    aim = k
            score = (end - start if widest else depths[aim]) - 1e-3 * abs(aim - middle)
            score -= 1e3 * (end - start < _FEWEST_BINS)
            if score > merit:
                best, merit = (start, end - 1, aim), score
        start = end + 1
    return best
