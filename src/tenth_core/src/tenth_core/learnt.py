"""What learning has found that the car may be asked to do."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from tenth_core.car import Car


class Learnt(NamedTuple):
    """Limits that replace the car file's. They have their margins already; top speeds stay."""

    stamp: float
    lap: int  # laps finished so far
    grip: float  # m/s^2, as are the next three
    acceleration: float
    braking: float
    ramp: float  # the most that the base gives or takes
    friction: float  # the best estimate of the tyres' peak, with no margin
    planned_time: float = 0.0  # s for a lap at these limits

    @property
    def valid(self) -> bool:
        limits = (self.grip, self.acceleration, self.braking, self.ramp, self.friction)
        return math.isfinite(sum(self)) and min(limits) > 0.0

    def applied_to(self, car: Car) -> Car:
        limits = replace(
            car.limits, grip=self.grip, acceleration=self.acceleration, braking=self.braking
        )
        share = car.chassis.friction / self.friction  # so that the tyres' slopes stay
        chassis = replace(
            car.chassis,
            friction=self.friction,
            front_stiffness=share * car.chassis.front_stiffness,
            rear_stiffness=share * car.chassis.rear_stiffness,
        )
        motor = replace(car.motor, acceleration=self.ramp)
        return replace(car, limits=limits, chassis=chassis, motor=motor)
