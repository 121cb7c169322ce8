"""Holds a command to the car's limits, and to a speed from which it stops short of obstacles."""

from __future__ import annotations

import math

from tenth_core.car import Car
from tenth_core.car_model import Motion, wheel_angle
from tenth_core.geometry import Array
from tenth_core.prediction import Predictor
from tenth_core.signals import Command, Health
from tenth_core.stopping import urgency
from tenth_core.trajectory import Cursor
from tenth_safety.awareness import Awareness
from tenth_safety.collision_monitor import braking_in_turn, safe_speed, way_ahead
from tenth_safety.gains import SafetyGains
from tenth_safety.mux import TELEOP, TRACKER

_AHEAD_OF_THE_WHEELS = 2.5  # m/s by which a command may exceed the car's speed
_AHEAD_AT_REST, _STARTED = 1.2, 0.3  # m/s: the same while it stands, and from where it does not
_STARTS_FROM = 1.3  # times the motor's least speed, which is only roughly known
_WALK = 1.5  # m/s
_LEFT_BEHIND = 1.5  # m/s by which the car is slower than its model, when the base does not follow


class SpeedGuard:
    def __init__(
        self, car: Car, gains: SafetyGains, predictor: Predictor, aware: Awareness
    ) -> None:
        self.car, self.gains = car, gains
        self._predictor, self._aware = predictor, aware

    def limited(
        self, source: str, wanted: Command, cursor: Cursor | None, now: float, most: float
    ) -> tuple[Health, Command]:
        """The wanted command, within `most` and the limits, and slow for what is in the way."""
        car, motion = self.car, self._aware.motion(now)
        steer = car.steering.limited(wanted.steer)
        gain = self._predictor.model.speed_gain  # speeds are the true ones until the ramp
        wanted = wanted._replace(speed=gain * wanted.speed)
        if self.gains.pace < 1.0:
            most = min(self.gains.pace * car.limits.top_speed, most)
        if abs(wanted.speed) > most:
            wanted = wanted._replace(speed=math.copysign(most, wanted.speed))
        reverse = (motion.speed if abs(motion.speed) > 0.2 else wanted.speed) < 0.0
        pace = max(abs(motion.speed), abs(wanted.speed))
        way = self._way(motion, cursor, steer, reverse, min(pace, abs(motion.speed) + 1.0))
        movers = self._aware.movers(now)
        limit, free = safe_speed(
            car,
            way,
            self._aware.points(now),
            reverse,
            abs(motion.speed),
            self.gains,
            movers,
        )

        braking = braking_in_turn(car, motion.speed, motion.yaw_rate)
        speed, reached = wanted.speed, self._predictor.speed_reached(now)
        top_speed = car.limits.reverse_speed if speed < 0.0 else car.limits.top_speed
        # The tracker leads the motor's lag, so it may ask for more until the car is that fast.
        if source == TELEOP or abs(reached) >= top_speed:
            speed = min(max(speed, -top_speed), top_speed)
        health = Health(True, "", f"{source} is driving")
        if limit < pace and (speed < 0.0) == reverse:
            allowed = (
                limit - car.motor.braking_lag * braking if limit < abs(motion.speed) else limit
            )
            if allowed < abs(speed):
                speed = math.copysign(max(allowed, 0.0), speed)
                health = Health(True, "obstacle", f"{free:.1f} m ahead")
        wheels = gain * abs(self._aware.odometry.speed)
        lead = _AHEAD_OF_THE_WHEELS if wheels > _STARTED else _AHEAD_AT_REST
        if self.gains.check_wheels and abs(speed) > wheels + lead:
            # Or a motor that stutters, or a dead-man pressed late, would leap off at full throttle.
            speed = math.copysign(wheels + lead, speed)
            if abs(reached) > wheels + min(_LEFT_BEHIND, 0.99 * lead):
                health = Health(True, "base_not_following", "the wheels are slower than told")
        # The tracker plans its own braking; anything else is eased, or the car would spin.
        eased = self._predictor.ramp(now, speed, 0.0, (math.inf, braking))
        if source == TRACKER:
            rates = (math.inf, 1.15 * car.limits.braking)
            its_own = self._predictor.ramp(now, wanted.speed if health.fault else speed, 0.0, rates)
            eased = min(eased, its_own, key=abs) if health.fault else its_own
        told_to_stop = cursor is not None and cursor.trajectory.stands
        if (told_to_stop or health.fault == "obstacle") and self._overruns_somebody(
            motion.speed, braking, told_to_stop
        ):
            urgent = self._predictor.ramp(now, 0.0, 0.0, (0.0, urgency(car) * braking))
            if 0.0 <= urgent < eased:
                eased, health = urgent, Health(True, "obstacle", "somebody is too near to the way")
        least = _STARTS_FROM * car.motor.least_speed
        if not health.fault and 0.25 * least < abs(eased) < least and abs(eased) > wheels:
            eased = math.copysign(least, eased)  # less would leave the car standing for good
        return health, Command(now, steer, eased)

    def _overruns_somebody(self, speed: float, braking: float, told_to_stop: bool) -> bool:
        """Whether what may be a person is too near for an ordinary stop.

        Safety goes by what it sees move. The switcher also fears what has only just appeared.
        """
        time = 0.2 + speed / braking
        reach = self.car.body.front + speed * (0.1 + 0.5 * time) + _WALK * time * told_to_stop
        return speed > 0.0 and any(gap < reach for gap in self._aware.gaps_to_people(told_to_stop))

    def _way(
        self, motion: Motion, cursor: Cursor | None, steer: float, reverse: bool, pace: float
    ) -> Array:
        car = self.car
        course = motion.yaw + math.pi * reverse
        steered = (
            math.tan(wheel_angle(self._predictor.model, float(steer)))
            / car.chassis.wheelbase
            * (-1.0 if reverse else 1.0)
        )
        joining = None
        if cursor and cursor.trajectory.reverse == reverse:
            joining = (cursor.trajectory, cursor.locate(motion.pose).s)
        if motion.speed > 1.0:
            course += math.atan(motion.lateral_speed / motion.speed)
            if joining:  # at speed the car answers the steering late
                steered = motion.yaw_rate / motion.speed
        return way_ahead(car, (motion.x, motion.y, course), pace, steered, self.gains, joining)
