"""How the car answers its commands, as measured on this drive."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from tenth_core.car import Car


class Handling(NamedTuple):
    """The car file's numbers of the same names, and two that it does not have."""

    steer_gain: float
    steer_offset: float
    steer_delay: float
    steer_lag: float
    backlash: float
    front_stiffness: float
    rear_stiffness: float
    friction: float
    speed_lag: float
    braking_lag: float
    max_acceleration: float
    speed_gain: float = 1.0  # true speed over the commanded one
    uncertainty: float = 1.0  # of the steering for a bend: 1 as the car file has it, 0 when known

    @classmethod
    def of(cls, car: Car) -> Handling:
        """Before anything has been measured."""
        steering, chassis, motor = car.steering, car.chassis, car.motor
        return cls(
            *(steering.gain, steering.offset, steering.delay, steering.lag, steering.backlash),
            *(chassis.front_stiffness, chassis.rear_stiffness, chassis.friction),
            *(motor.lag, motor.braking_lag, motor.acceleration),
        )

    def applied_to(self, car: Car) -> Car:
        steering = replace(
            car.steering,
            gain=self.steer_gain,
            offset=self.steer_offset,
            delay=self.steer_delay,
            lag=self.steer_lag,
            backlash=self.backlash,
        )
        chassis = replace(
            car.chassis,
            front_stiffness=self.front_stiffness,
            rear_stiffness=self.rear_stiffness,
            friction=self.friction,
        )
        motor = replace(
            car.motor,
            lag=self.speed_lag,
            braking_lag=self.braking_lag,
            acceleration=self.max_acceleration,
        )
        return replace(car, steering=steering, chassis=chassis, motor=motor)
