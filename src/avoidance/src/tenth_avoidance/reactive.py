"""The planner of the two methods that give commands instead of trajectories.

Both head for the guide's way. Seeing one arc ahead, they would otherwise take the side of an
obstacle that leads nowhere, which is how Veszelovszki's car was trapped (2019, figure 4.7).
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from tenth_avoidance import gap, states, velocity_obstacles
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.guide import Guide, guide_for
from tenth_avoidance.velocity_obstacles import Actuation, Window
from tenth_core.car_model import Model
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Field, march
from tenth_core.jit import kernel
from tenth_core.local_planning import Situation
from tenth_core.plans import CommandRequest, Plan

_GUIDED = 5.0  # m; the least length of the guide
_GAP_AIM, _GAP_VIEW = 0.9, 0.5  # m along the guide, and rad round the direction of that point
_GAP_DEPTH = 1.7  # m that count for a gap which reaches it
_CRAWL = 0.5  # m/s
_THINNED = 0.08  # m between the points that velocity obstacles check
_BLIND_RAYS, _BLIND_REACH = 40, 1.5  # and m


class ReactivePlanner:
    """Answers with a command: the wheels' angle, and the speed to get to."""

    def __init__(self, gains: AvoidanceGains) -> None:
        self.gains = gains
        self.gap: gap.Gap | None = None
        self.window: Window | None = None

    def plan(self, asked: CommandRequest, situation: Situation) -> Plan:
        """There is no command when no way leads on."""
        self.gap = self.window = None
        if asked.method == states.EXTERNAL:  # section 3.4.3
            best = self._fittest(asked, situation, Actuation(asked.speed, asked.steer), math.inf)
        else:
            speed = self._cruise(situation)
            guide = guide_for(situation, self.gains.detour, situation.movers, speed, _GUIDED)
            if guide.shut:
                return asked.request.answer(None, "", "no gap is wide enough")
            step = self._follow_gap if asked.method == states.GAP else self._choose_velocity
            best = step(asked, situation, guide)
        plan = asked.request.answer(None, asked.method)
        return plan._replace(steer=float(best.steer), speed=float(best.speed))

    def _follow_gap(self, asked: CommandRequest, situation: Situation, guide: Guide) -> Actuation:
        """A gap knows no body, so the dynamic window mends an arc that would graze something."""
        car, gains, motion = situation.car, self.gains.gap, asked.motion
        way = np.array([guide.point(share * _GAP_AIM) for share in (1.0, 0.4, 0.7, 1.4)])
        x, y, _ = motion.pose.relative(Pose(*way[0].tolist()))
        circles = [(each.x, each.y) for each in situation.movers]
        points = np.vstack([asked.hits, asked.request.obstacles, np.reshape(circles, (-1, 2))])
        points = motion.pose.inverse().apply(points)
        # A bubble that is wider than the guide's way would shut it.
        walls, obstacles, _ = situation.clearance
        width = float(min(walls.at(way).min(), obstacles.at(way).min()))
        own = replace(gains, bubble=min(gains.bubble, width - 0.05))
        reach = math.hypot(x, y) + 0.3
        self.gap = gap.find_gap(points, reach, own, car, math.atan2(y, x), _GAP_VIEW)
        if self.gap.depth >= reach:  # from there the guide's way leads on
            self.gap = self.gap._replace(depth=_GAP_DEPTH)
        steer, speed = gap.follow(self.gap, motion, car, Model.of(car), gains)
        speed = min(speed, self._cruise(situation))
        if _grazes(situation, points, steer):
            return self._fittest(asked, situation, Actuation(max(speed, _CRAWL), steer), 0.0)
        return Actuation(speed, steer)

    def _choose_velocity(
        self, asked: CommandRequest, situation: Situation, guide: Guide
    ) -> Actuation:
        """The fittest actuation, for a car that is pulled along the guide's way by a string."""
        car, string = situation.car, self.gains.velocity_obstacles.string
        x, y, _ = asked.motion.pose.relative(Pose(*guide.point(string * car.chassis.wheelbase)))
        distance = max(math.hypot(x, y), 0.1)
        curvature = 2.0 * (y if x > 0.0 else math.copysign(distance, y)) / distance**2
        curvature = min(max(curvature, -car.max_curvature), car.max_curvature)
        by_grip = math.sqrt(0.5 * car.limits.grip / max(abs(curvature), 1e-6))
        speed = min(self._cruise(situation), by_grip)
        target = Actuation(speed, math.atan(car.chassis.wheelbase * curvature))
        behind = math.inf if car.has_rear_lidar else asked.trail
        return self._fittest(asked, situation, target, behind)

    def _fittest(
        self, asked: CommandRequest, situation: Situation, target: Actuation, behind: float
    ) -> Actuation:
        car, motion, pose = situation.car, asked.motion, asked.motion.pose
        speed = max(self.gains.reactive_speed, abs(motion.speed))
        reach = car.body.front + 3.0 * speed**2 / car.limits.braking  # after equation 3.1
        walls, to_car = situation.grid.wall_distance, pose.inverse()
        points = _points_near(asked.hits, asked.request.obstacles, walls, *pose, reach)
        points = np.vstack([to_car.apply(points), situation.zones.fence(pose, reach)])
        movers = [each.moved(to_car) for each in situation.movers]
        present = Actuation(motion.speed, motion.steer)
        self.window = velocity_obstacles.evaluate(
            car, self.gains, present, target, points, movers, behind
        )
        return self.window.best

    def _cruise(self, situation: Situation) -> float:
        line_speed = situation.reference.at(situation.place.s).speed
        return min(max(line_speed, 0.3), self.gains.reactive_speed)


def _grazes(situation: Situation, points: Array, steer: float) -> bool:
    """Whether an arc comes too near `points` in `base_link`, before the car could stop on it."""
    car, speed, kept = situation.car, situation.start.speed, 2.0 * situation.margins.least
    curvatures = np.array([math.tan(steer) / car.chassis.wheelbase])
    free = velocity_obstacles.static_distances(points, curvatures, situation.clearance.body, kept)[
        0, 0
    ]
    return bool(free < 0.4 + speed * (0.1 + 0.5 * speed / car.limits.braking))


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
        cos, sin = math.cos(bearing), math.sin(bearing)
        gone = march(walls, x, y, cos, sin, _BLIND_REACH, 0.01, 0.01)
        if gone < math.inf:
            points[count, 0], points[count, 1] = x + gone * cos, y + gone * sin
            count += 1
    return points[:count]
