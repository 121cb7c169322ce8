"""Steps of the two methods that give commands instead of trajectories, for the switcher.

Both head for the guide's way. Seeing one arc ahead, they would otherwise take the side of an
obstacle that leads nowhere, which is how Veszelovszki's car was trapped (2019, figure 4.7).
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from tenth_avoidance import gap, velocity_obstacles
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.guide import Guide, guide_for
from tenth_avoidance.movers import first_meeting
from tenth_avoidance.observer import Observer
from tenth_avoidance.velocity_obstacles import Actuation, Window
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, sample_field
from tenth_core.jit import kernel
from tenth_core.local_planning import Situation
from tenth_core.signals import Command
from tenth_core.trajectory import Trajectory

_GUIDED = 5.0  # m; the least length of the guide
_GAP_AIM, _GAP_VIEW = 0.9, 0.5  # m along the guide, and rad round the direction of that point
_GAP_DEPTH = 1.7  # m that count for a gap which reaches it
_CRAWL = 0.5  # m/s
_THINNED = 0.08  # m between the points that velocity obstacles check
_BLIND_RAYS = 40


class Reactor:
    def __init__(self, observer: Observer) -> None:
        self.gap: gap.Gap | None = None
        self.window: Window | None = None
        self._observer = observer

    def guide(self, situation: Situation, gains: AvoidanceGains) -> Guide:
        speed = self._cruise(situation, gains)
        return guide_for(situation, gains.detour, situation.movers, speed, _GUIDED)

    def follow_gap(
        self, situation: Situation, guide: Guide, gains: AvoidanceGains, now: float
    ) -> Command:
        """A gap knows no body, so the dynamic window mends an arc that would graze something."""
        car, observer, motion = situation.car, self._observer, self._observer.motion
        way = np.array([guide.point(share * _GAP_AIM) for share in (1.0, 0.4, 0.7, 1.4)])
        x, y = self._local(way[0].tolist())
        circles = [(each.x, each.y) for each in situation.movers]
        points = np.vstack([observer.hits, observer.memory.points, np.reshape(circles, (-1, 2))])
        points = motion.pose.inverse().apply(points)
        # A bubble that is wider than the guide's way would shut it.
        room = min(situation.room.walls.at(way).min(), situation.room.obstacles.at(way).min())
        own = replace(gains.gap, bubble=min(gains.gap.bubble, float(room) - 0.05))
        reach = math.hypot(x, y) + 0.3
        self.gap = gap.find_gap(points, reach, own, car, math.atan2(y, x), _GAP_VIEW)
        if self.gap.depth >= reach:  # from there the guide's way leads on
            self.gap = self.gap._replace(depth=_GAP_DEPTH)
        steer, speed = gap.follow(self.gap, motion, car, observer.predictor.model, gains.gap)
        speed = min(speed, self._cruise(situation, gains))
        if _grazes(situation, points, steer):
            return self._fittest(situation, Actuation(max(speed, _CRAWL), steer), 0.0, gains, now)
        return Command(now, steer, gap.ramped(observer.predictor, now, speed, motion, car))

    def choose_velocity(
        self, situation: Situation, guide: Guide, gains: AvoidanceGains, now: float
    ) -> Command:
        """The fittest actuation, for a car that is pulled along the guide's way by a string."""
        car = situation.car
        x, y = self._local(guide.point(gains.velocity_obstacles.string * car.chassis.wheelbase))
        distance = max(math.hypot(x, y), 0.1)
        curvature = 2.0 * (y if x > 0.0 else math.copysign(distance, y)) / distance**2
        curvature = min(max(curvature, -car.max_curvature), car.max_curvature)
        by_grip = math.sqrt(0.5 * car.limits.grip / max(abs(curvature), 1e-6))
        speed = min(self._cruise(situation, gains), by_grip)
        target = Actuation(speed, math.atan(car.chassis.wheelbase * curvature))
        behind = math.inf if car.has_rear_lidar else self._observer.trail.length
        return self._fittest(situation, target, behind, gains, now)

    def assist(
        self, situation: Situation, wanted: Command, gains: AvoidanceGains, now: float
    ) -> Command:
        """The fittest actuation for a target that comes from outside (section 3.4.3)."""
        return self._fittest(situation, Actuation(wanted.speed, wanted.steer), math.inf, gains, now)

    def _fittest(
        self,
        situation: Situation,
        target: Actuation,
        behind: float,
        gains: AvoidanceGains,
        now: float,
    ) -> Command:
        car, observer, motion = situation.car, self._observer, self._observer.motion
        pose = motion.pose
        speed = max(gains.reactive_speed, abs(motion.speed))
        reach = car.body.front + 3.0 * speed**2 / car.limits.braking  # after equation 3.1
        walls = situation.grid.wall_distance
        points = _points_near(observer.hits, observer.memory.points, walls, *pose, reach)
        to_car = pose.inverse()
        movers = [each.moved(to_car) for each in situation.movers]
        present = Actuation(motion.speed, motion.steer)
        self.window = velocity_obstacles.evaluate(
            car, gains, present, target, to_car.apply(points), movers, behind
        )
        best = self.window.best
        return Command(now, best.steer, best.speed)

    def _local(self, point: tuple[float, float]) -> tuple[float, float]:
        return self._observer.motion.pose.relative(Pose(*point))[:2]

    def _cruise(self, situation: Situation, gains: AvoidanceGains) -> float:
        line_speed = situation.reference.at(situation.place.s).speed
        return min(max(line_speed, 0.3), gains.reactive_speed)


def _grazes(situation: Situation, points: Array, steer: float) -> bool:
    """Whether an arc comes too near `points` in `base_link`, before the car could stop on it."""
    car, speed, kept = situation.car, situation.start.speed, 2.0 * situation.margins.least
    curvatures = np.array([math.tan(steer) / car.chassis.wheelbase])
    free = velocity_obstacles.static_distances(points, curvatures, situation.room.body, kept)[0, 0]
    return bool(free < 0.4 + speed * (0.1 + 0.5 * speed / car.limits.braking))


def can_hand_over(
    path: Trajectory, situation: Situation, gains: AvoidanceGains, run: float
) -> bool:
    """Whether `path` will not call a reactive method back at once, or within `run` m."""
    here, length, reference = situation.start.pose, situation.car.body.length, situation.reference
    if any(here.distance(Pose(o.x, o.y)) < o.radius + 1.5 * length for o in situation.movers):
        return False
    arrives = not reference.closed and math.dist(path.points[-1], reference.points[-1]) < 0.3
    if path.speed[-1] == 0.0 and not arrives and path.length < run + 1.0:
        return False
    return not first_meeting(path, situation, gains, spare=0.2)


@kernel
def _points_near(
    hits: Array, remembered: Array, walls: Field, x: float, y: float, yaw: float, reach: float
) -> Array:
    """Thinned hits, remembered points, and the map's walls behind, where a lidar may be blind."""
    points, count = np.empty((len(hits) + len(remembered) + _BLIND_RAYS, 2)), 0
    for source in (hits, remembered):
        last_x = last_y = math.inf
        for i in range(len(source)):
            px, py = source[i, 0], source[i, 1]
            apart = (px - last_x) ** 2 + (py - last_y) ** 2 > _THINNED**2
            if apart and (px - x) ** 2 + (py - y) ** 2 < reach**2:
                points[count, 0], points[count, 1], last_x, last_y = px, py, px, py
                count += 1
    for ray in range(_BLIND_RAYS):
        bearing = yaw + math.pi * (0.5 + ray / (_BLIND_RAYS - 1))
        cos, sin, gone = math.cos(bearing), math.sin(bearing), 0.0
        while gone < 1.5:
            free = sample_field(walls, x + gone * cos, y + gone * sin)
            if free < 0.01:
                points[count, 0], points[count, 1] = x + gone * cos, y + gone * sin
                count += 1
                break
            gone += free
    return points[:count]
