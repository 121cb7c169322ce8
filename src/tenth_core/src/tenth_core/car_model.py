"""The car's model of itself: a single track with brush tyres, from the car file's numbers.

This is not the simulator's plant, whose tyres follow another law, share their grip with braking,
and may be given other numbers.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from tenth_core.car import Car
from tenth_core.geometry import GRAVITY, Array, Pose
from tenth_core.handling import Handling
from tenth_core.jit import kernel

_CRAWL = 0.6  # m/s; slip angles are taken against at least this speed, or they would be singular


class Model(NamedTuple):
    """The car's numbers in a form that kernels can take."""

    wheelbase: float
    to_rear: float  # from the centre of mass, m
    height: float
    gyration: float  # yaw inertia over mass, m^2
    friction: float
    front_stiffness: float
    rear_stiffness: float
    saturation: float  # 1 for tyres that level off, 0 for linear ones
    steer_limit: float
    steer_rate: float
    steer_delay: float
    steer_lag: float
    max_acceleration: float
    power_speed: float
    speed_lag: float
    braking_lag: float
    steer_gain: float = 1.0
    steer_offset: float = 0.0
    backlash: float = 0.0
    speed_gain: float = 1.0
    more_left: float = 0.0

    @classmethod
    def of(cls, car: Car) -> Model:
        chassis, steering, motor = car.chassis, car.steering, car.motor
        tyres = (chassis.front_stiffness, chassis.rear_stiffness, chassis.tyres_saturate)
        values = (
            *(chassis.wheelbase, chassis.mass_centre, chassis.mass_height),
            *(chassis.inertia / chassis.mass, chassis.friction, *tyres),
            *(steering.limit, steering.rate, steering.delay, steering.lag),
            *(motor.acceleration, motor.power_speed, motor.lag, motor.braking_lag),
            *(steering.gain, steering.offset, steering.backlash, 1.0, steering.more_left),
        )
        return cls(*map(float, values))

    def measured(self, handling: Handling) -> Model:
        """This model with the numbers that have been measured."""
        return self._replace(**dict(zip(handling._fields[:-1], map(float, handling))))


class Motion(NamedTuple):
    """The state of the model: `base_link`'s pose, its speeds along its own axes, the steering."""

    x: float
    y: float
    yaw: float
    speed: float
    lateral_speed: float
    yaw_rate: float
    steer: float

    @property
    def pose(self) -> Pose:
        return Pose(self.x, self.y, self.yaw)


@kernel
def model_from(n: Array) -> Model:
    """For kernels: the model in `np.array(model)`, which reaches them faster than a tuple."""
    return Model(
        n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7],
        n[8], n[9], n[10], n[11], n[12], n[13], n[14], n[15],
        n[16], n[17], n[18], n[19], n[20],
    )  # fmt: skip


@kernel
def axle_loads(model: Model, acceleration: float) -> tuple[float, float]:
    """The front and rear axles' loads per unit of the car's mass, m/s^2."""
    front = (GRAVITY * model.to_rear - acceleration * model.height) / model.wheelbase
    front = min(max(front, 0.0), GRAVITY)
    return front, GRAVITY - front


@kernel
def tyre_force(model: Model, stiffness: float, slip: float) -> float:
    """Sideways force per unit load at a slip angle."""
    demand = stiffness * slip
    if model.saturation > 0.0:
        demand = math.copysign(1.0 - (1.0 - min(abs(demand) / 3.0, 1.0)) ** 3, slip)
    return model.friction * demand


@kernel
def tyre_slip(model: Model, stiffness: float, force: float) -> float:
    """The inverse of `tyre_force`, held just short of the limit."""
    demand = force / model.friction
    if model.saturation > 0.0:
        demand = math.copysign(3.0 - 3.0 * (1.0 - min(abs(demand), 0.95)) ** (1.0 / 3.0), force)
    return demand / stiffness


@kernel
def steady_turn(
    model: Model, curvature: float, speed: float, acceleration: float
) -> tuple[float, float]:
    """The steering angle that holds a turn, and by how much the car then points into it."""
    sideways = speed * abs(speed) * curvature
    front_load, rear_load = axle_loads(model, acceleration)
    front_share = model.to_rear / model.wheelbase
    front = tyre_slip(model, model.front_stiffness, sideways * front_share / (front_load + 1e-6))
    rear_force = sideways * (1.0 - front_share) / (rear_load + 1e-6)
    rear = tyre_slip(model, model.rear_stiffness, rear_force)
    return math.atan(model.wheelbase * curvature - rear) + front, rear


@kernel
def wheel_angle(model: Model, command: float) -> float:
    """Where a steering command puts the wheels in the end, but for their play."""
    held = min(max(command, -model.steer_limit), model.steer_limit + model.more_left)
    return model.steer_gain * held + model.steer_offset


@kernel
def play_step(model: Model, wheels: float, servo: float) -> float:
    """The wheels' angle once the servo, which drags them along, has come to `servo`."""
    return min(max(wheels, servo - 0.5 * model.backlash), servo + 0.5 * model.backlash)


@kernel
def servo_step(model: Model, steer: float, target: float, dt: float) -> float:
    """The steering angle `dt` later, on its way to the angle `target`."""
    change = (target - steer) * (1.0 - math.exp(-dt / max(model.steer_lag, 1e-6)))
    return steer + min(max(change, -model.steer_rate * dt), model.steer_rate * dt)


@kernel
def motor_step(model: Model, speed: float, command: float, dt: float) -> float:
    """The speed `dt` later."""
    target = model.speed_gain * command
    slowing = (target - speed) * speed < 0.0
    lag = model.braking_lag if slowing else model.speed_lag
    most = model.max_acceleration * dt
    if not slowing and abs(speed) > model.power_speed:
        most *= model.power_speed / abs(speed)
    return speed + min(max((target - speed) * (1.0 - math.exp(-dt / lag)), -most), most)


@kernel
def model_step(model: Model, now: Motion, steer: float, acceleration: float, dt: float) -> Motion:
    """The state `dt` later (best 15 ms at most), with the wheels at `steer`."""
    to_front = model.wheelbase - model.to_rear
    pace = max(abs(now.speed), _CRAWL)
    front_load, rear_load = axle_loads(model, acceleration)
    cos, sin = math.cos(steer), math.sin(steer)
    across = (now.lateral_speed + model.wheelbase * now.yaw_rate) * cos - now.speed * sin
    front = front_load * cos * tyre_force(model, model.front_stiffness, -across / pace)
    rear = rear_load * tyre_force(model, model.rear_stiffness, -now.lateral_speed / pace)
    # Slow or stiff tyres settle within one step. Shortening the step for them keeps it stable.
    stiffness = model.friction * GRAVITY * max(model.front_stiffness, model.rear_stiffness)
    settling = stiffness * max(to_front * model.to_rear / model.gyration, 1.0) / pace
    step = min(dt, 1.0 / settling)
    turn = step * (to_front * front - model.to_rear * rear) / model.gyration
    slide = step * (front + rear - now.speed * now.yaw_rate) - model.to_rear * turn
    yaw = now.yaw + 0.5 * dt * (now.yaw_rate + 0.5 * turn)
    forward, sideways = now.speed + 0.5 * dt * acceleration, now.lateral_speed + 0.5 * slide
    return Motion(
        now.x + dt * (forward * math.cos(yaw) - sideways * math.sin(yaw)),
        now.y + dt * (forward * math.sin(yaw) + sideways * math.cos(yaw)),
        2.0 * yaw - now.yaw,
        now.speed + dt * acceleration,
        now.lateral_speed + slide,
        now.yaw_rate + turn,
        steer,
    )


@kernel
def slide_step(
    model: Model,
    lateral_speed: float,
    speed: float,
    yaw_rate: tuple[float, float],
    acceleration: float,
    dt: float,
) -> float:
    """The rear axle's sideways speed `dt` later, from the yaw rate before and after.

    Eliminating the front tyre's force from the two equations of motion leaves one that needs
    neither the steering angle nor a sensor beyond the odometry.
    """
    to_front = model.wheelbase - model.to_rear
    pace = max(abs(speed), _CRAWL)
    load = axle_loads(model, acceleration)[1] * model.wheelbase / to_front
    force = load * tyre_force(model, model.rear_stiffness, -lateral_speed / pace)
    change = dt * (force - speed * 0.5 * (yaw_rate[0] + yaw_rate[1]))
    change -= (model.to_rear - model.gyration / to_front) * (yaw_rate[1] - yaw_rate[0])
    settling = dt * load * model.friction * model.rear_stiffness / pace
    change /= max(1.0 + 0.5 * settling, settling)  # implicit, to stay stable at a crawl
    most = abs(speed) * 3.0 / model.rear_stiffness  # past the tyre's peak nothing is known
    return min(max(lateral_speed + change, -most), most)
