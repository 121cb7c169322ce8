"""Mends a base's odometry: what its own fields show to be wrong, and what the car file says is."""

from __future__ import annotations

import math
from collections import Counter, deque

from tenth_core.car import Base, Car
from tenth_core.geometry import Pose, arc
from tenth_core.signals import Odometry

_BASELINE = 0.03  # s; the least time over which a speed is taken from poses
_SLIP = 0.02  # a sideways speed below this share of the speed is rounding in wheel odometry
_WINDOW = 0.2  # s over which the twist is compared with the poses
_LEAST_MOVE = 0.03  # m, or rad, in a window that tells anything
_LONGEST_GAP = 1.0  # s across which a twist is integrated
_EVIDENCE = 10  # windows, before the fields are said to contradict each other
_CONTRADICTIONS = {
    "travel": "twist.twist.linear contradicts pose.pose.position, both as a velocity along the "
    "car's axes and as one in the odometry's frame",
    "turn": "twist.twist.angular.z contradicts pose.pose.orientation",
}


class OdometryMender:
    """Mends a VESC's odometry as the car file's `base` says.

    Such a base integrates the motor's speed, and a yaw rate of speed * tan(steering) / wheelbase.
    A motor speed of the wrong sign thus reverses both the travel and the turn, and a wrong
    wheelbase scales the turn. The path is integrated again from the mended steps.
    """

    def __init__(self, car: Car) -> None:
        base, wheelbase = car.base, car.chassis.wheelbase
        self._sign = -1.0 if base.odometry_reversed else 1.0
        self._turn = self._sign * (base.odometry_wheelbase or wheelbase) / wheelbase
        self._last: Odometry | None = None
        self._pose = Pose()

    @property
    def changes(self) -> str:
        """What it does, for the user; empty if nothing."""
        reversal = "its sign is reversed" * (self._sign < 0.0)
        scaling = f"its turns are scaled by {abs(self._turn):.2f}" * (abs(self._turn) != 1.0)
        return " and ".join(filter(None, (reversal, scaling)))

    def mend(self, raw: Odometry) -> Odometry | None:
        """None for a message that is not a number, or repeats a stamp."""
        last = self._last
        if not raw.finite or (last and raw.stamp == last.stamp):
            return None
        self._last = raw
        if self._sign == self._turn == 1.0:
            return raw  # which keeps it in step with a tf that the base sends
        if last:
            x, y, turn = last.pose.relative(raw.pose)
            travel = math.copysign(math.hypot(x, y), x)
            self._pose = self._pose.compose(arc(self._sign * travel, self._turn * turn))
        return Odometry(raw.stamp, self._pose, self._sign * raw.speed, self._turn * raw.yaw_rate)


def unused_settings(car: Car) -> str:
    """A warning about the settings of `base` that a live car would not follow, if there are any."""
    names = ("odom", "odometry_reversed", "odometry_wheelbase")
    changed = [f"base.{name}" for name in names if getattr(car.base, name) != getattr(Base(), name)]
    if car.base.mend_odometry or not changed:
        return ""
    return f"without base.mend_odometry, a live car takes no notice of {' and '.join(changed)}"


class OdometryFields:
    """Makes a message's pose and twist agree, as nav_msgs/Odometry defines them.

    Drivers leave out the pose, or the twist, or give the twist in the odometry's frame. Each short
    stretch of driving is a vote on that. Odometry that is right passes unchanged.
    """

    def __init__(self) -> None:
        self._votes: Counter[str] = Counter()
        self._has_pose = self._has_speed = self._has_yaw_rate = False
        self.rewind()

    def rewind(self) -> None:
        """Keep what is known of the driver, to hear the same messages again."""
        self._recent: deque[Odometry] = deque(maxlen=64)
        self._window: list[Odometry] = []
        self._integrated = Pose()

    @property
    def settled(self) -> bool:
        """Whether more driving would change nothing."""
        votes = self._votes
        told = votes["body"] + votes["world"] + votes["travel wrong"] + votes["one field"]
        return told >= 4 * _EVIDENCE

    @property
    def problem(self) -> str:
        """Which fields contradict each other, if any do."""
        for name, words in _CONTRADICTIONS.items():
            if self._votes[f"{name} wrong"] >= max(_EVIDENCE, 0.8 * self._votes[name]):
                return words
        return ""

    @property
    def note(self) -> str:
        """What is wrong and what is done about it, if anything."""
        if self._votes["one field"] and not self._has_pose:
            return "it has a twist and no pose, so the pose is integrated from the twist"
        if self._votes["one field"] and not self._has_speed:
            return "it has a pose and no twist, so the speeds are taken from the poses"
        if self._in_world:
            return "its twist is in the odometry's frame, so it is turned onto the car's axes"
        return ""

    @property
    def _in_world(self) -> bool:
        return self._votes["world"] > 2 * self._votes["body"]

    def complete(self, raw: Odometry) -> Odometry | None:
        """None while there is a `problem`. A message that is not a number passes as it is."""
        if not (self._has_pose or math.isfinite(sum(raw.pose))):
            raw = raw._replace(pose=Pose())
        if not raw.finite:
            return raw
        self._has_pose |= bool(raw.pose.x or raw.pose.y)
        self._has_speed |= raw.speed != 0.0
        self._has_yaw_rate |= raw.yaw_rate != 0.0
        self._vote(raw)
        last = self._recent[-1] if self._recent else raw
        self._recent.append(raw)
        if not self._has_pose:
            x, y, yaw = self._integrated.compose(_step(last, raw))
            self._integrated = Pose(x, y, raw.pose.yaw or yaw)  # some give a heading, from an IMU
            raw = raw._replace(pose=self._integrated)
            self._recent[-1] = raw
        elif self._in_world:
            raw = _on_own_axes(raw)
        if self._has_pose and not self._has_speed:
            raw = self._differenced(raw)
        elif not self._has_yaw_rate:
            raw = raw._replace(yaw_rate=self._differenced(raw).yaw_rate)
        return None if self.problem else raw

    def _differenced(self, odometry: Odometry) -> Odometry:
        recent = self._recent
        while len(recent) > 1 and not -1.0 < odometry.stamp - recent[1].stamp < _BASELINE:
            recent.popleft()
        dt = odometry.stamp - recent[0].stamp
        if dt <= 0.0:
            return odometry
        step = recent[0].pose.relative(odometry.pose)
        ahead, sideways, _ = Pose(yaw=0.5 * step.yaw).relative(step)
        sideways = sideways if abs(sideways) > _SLIP * abs(ahead) else 0.0
        return Odometry(odometry.stamp, odometry.pose, ahead / dt, step.yaw / dt, sideways / dt)

    def _vote(self, raw: Odometry) -> None:
        window = self._window
        if window and not 0.0 < raw.stamp - window[-1].stamp < _LONGEST_GAP:
            window.clear()
        window.append(raw)
        if raw.stamp - window[0].stamp < _WINDOW:
            return
        self._window = [raw]
        moved, body = window[0].pose.relative(raw.pose), _path(window)
        travel = max(moved.distance(Pose()), body.distance(Pose()))
        if travel < _LEAST_MOVE:
            return
        if not (self._has_pose and self._has_speed):
            self._votes["one field"] += 1
            return
        turn = max(abs(moved.yaw), abs(body.yaw))
        if turn > _LEAST_MOVE and self._has_yaw_rate:
            self._votes["turn"] += 1
            self._votes["turn wrong"] += int(abs(moved.yaw - body.yaw) > 0.7 * turn)
        body_error = moved.distance(body) / travel
        world_error = moved.distance(_path([_on_own_axes(each) for each in window])) / travel
        self._votes["travel"] += 1
        if min(body_error, world_error) > 0.5:
            self._votes["travel wrong"] += 1
        elif body_error < 0.5 * world_error - 0.02:
            self._votes["body"] += 1
        elif world_error < 0.5 * body_error - 0.02 and raw.lateral_speed:
            self._votes["world"] += 1


def _on_own_axes(odometry: Odometry) -> Odometry:
    velocity = Pose(yaw=odometry.pose.yaw).relative(Pose(odometry.speed, odometry.lateral_speed))
    sideways = velocity.y if abs(velocity.y) > _SLIP * abs(velocity.x) else 0.0
    return odometry._replace(speed=velocity.x, lateral_speed=sideways)


def _step(old: Odometry, new: Odometry) -> Pose:
    """The motion between two messages, by their twists."""
    half = 0.5 * (new.stamp - old.stamp) if 0.0 < new.stamp - old.stamp < _LONGEST_GAP else 0.0
    return arc(
        half * (old.speed + new.speed),
        half * (old.yaw_rate + new.yaw_rate),
        half * (old.lateral_speed + new.lateral_speed),
    )


def _path(messages: list[Odometry]) -> Pose:
    pose = Pose()
    for old, new in zip(messages, messages[1:]):
        pose = pose.compose(_step(old, new))
    return pose
