"""What all plants share, and the two that the car file describes.

Each is a single track that shifts load between the axles as the car speeds up or brakes.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from tenth.plant_settings import PlantSettings
from tenth_core.car import Car
from tenth_core.geometry import GRAVITY, Array, Pose, wrap
from tenth_core.jit import kernel
from tenth_core.signals import BASE_TIMEOUT, CarState, Command

_SUBSTEPS = 5
_CRAWL = 0.2  # m/s; the least speed against which the realistic plant takes slip angles
_KINEMATIC_BELOW = 0.5  # m/s; the benchmark plant's slip equations are singular at rest


class _Numbers(NamedTuple):
    to_front: float
    to_rear: float
    height: float
    gyration: float  # yaw inertia over mass, m^2
    friction: float
    front_stiffness: float
    rear_stiffness: float
    steer_limit: float
    steer_rate: float
    steer_lag: float
    max_acceleration: float
    power_speed: float
    speed_lag: float
    braking_lag: float
    backlash: float


class SingleTrack:
    """A body, and a base that takes commands.

    The state is x, y, yaw, two speeds, yaw rate and the wheels' angle, at the centre of mass.
    """

    def __init__(
        self, start: Pose, to_rear: float, tick: float, steer_delay: float, timeout: float
    ) -> None:
        self.tick = tick
        self.grip_share = 1.0  # of the grip that the floor gave at first; may be set at any time
        self._to_rear, self._delay, self._timeout = to_rear, steer_delay, timeout
        self._on_the_way: deque[Command] = deque()
        self._command = Command(-math.inf)
        self._steer_target = 0.0
        self.state = np.zeros(7)
        self.place(start)

    def place(self, pose: Pose) -> None:
        """Put `base_link` at `pose`, at rest."""
        self.state[:3], self.state[3:6] = pose.compose(Pose(self._to_rear)), 0.0

    def command(self, command: Command) -> None:
        """Take a command at its stamp. Like a real base, ignore one that is not a number."""
        if command.finite:
            self._command = command
            self._on_the_way.append(command)

    def step(self, now: float) -> None:
        """Advance from `now` by one tick."""
        if now - self._command.stamp > self._timeout - 1e-9:
            self.command(Command(now))
        while self._on_the_way and self._on_the_way[0].stamp + self._delay < now + 0.5 * self.tick:
            self._steer_target = float(self._on_the_way.popleft().steer)
        self._advance(now, self._steer_target, float(self._command.speed))

    @property
    def steer(self) -> float:
        return float(self.state[6])

    def truth(self, now: float) -> CarState:
        """The true state of `base_link`."""
        x, y, yaw, forward, sideways, yaw_rate, _ = self.state.tolist()
        forward, sideways = self._speeds(forward, sideways)
        back = self._to_rear
        pose = Pose(x - back * math.cos(yaw), y - back * math.sin(yaw), wrap(yaw))
        return CarState(now, pose, forward, sideways - back * yaw_rate, yaw_rate, now)

    def _speeds(self, first: float, second: float) -> tuple[float, float]:
        """The state's two speeds, as forwards and to the left."""
        return first, second

    def _advance(self, now: float, steer: float, speed: float) -> None:
        raise NotImplementedError


class Plant(SingleTrack):
    """The `realistic` or the `benchmark` plant: the car that the car file describes."""

    def __init__(self, car: Car, settings: PlantSettings, start: Pose) -> None:
        chassis, steering, motor = car.chassis, car.steering, car.motor
        self._realistic = settings.kind != "benchmark"
        numbers = (
            *(chassis.wheelbase - chassis.mass_centre, chassis.mass_centre, chassis.mass_height),
            chassis.inertia / (chassis.mass * settings.mass),
            *(chassis.friction * settings.grip, chassis.front_stiffness, chassis.rear_stiffness),
            *(steering.limit, steering.rate, steering.lag),
            *(motor.acceleration / settings.mass, motor.power_speed),
            *(motor.lag * settings.mass, motor.braking_lag * settings.mass, steering.backlash),
        )
        self._numbers = _Numbers(*map(float, numbers))
        self._steering, self._least_speed = steering, motor.least_speed
        self._servo = 0.0
        tick, delay = 0.005 if self._realistic else 0.01, steering.delay * settings.delay
        super().__init__(start, chassis.mass_centre, tick, delay, BASE_TIMEOUT)

    def _speeds(self, first: float, second: float) -> tuple[float, float]:
        if self._realistic:
            return first, second
        return first * math.cos(second), first * math.sin(second)  # the speed and the slip angle

    def _advance(self, now: float, steer: float, speed: float) -> None:
        numbers, steering = self._numbers, self._steering
        if self.grip_share != 1.0:
            numbers = numbers._replace(friction=numbers.friction * float(self.grip_share))
        if not self._realistic:
            _benchmark_step(self.state, numbers, steer, speed, self.tick)
            return
        angle = steering.gain * min(max(steer, -steering.limit), steering.limit) + steering.offset
        speed = speed if abs(speed) >= self._least_speed else 0.0
        servo = self._servo if steering.backlash else self.steer
        self._servo = _realistic_step(self.state, numbers, servo, angle, speed, self.tick)


@kernel
def with_backlash(wheels: float, servo: float, backlash: float) -> float:
    """The wheels' angle: they stay where they are until the servo has taken up the play."""
    return min(max(wheels, servo - 0.5 * backlash), servo + 0.5 * backlash)


@kernel
def _motor(car: _Numbers, speed: float, target: float) -> float:
    """The acceleration that the speed loop asks for, within the motor's limits."""
    slowing = (target - speed) * speed < 0.0
    most = car.max_acceleration
    if not slowing and abs(speed) > car.power_speed:
        most *= car.power_speed / abs(speed)
    return min(max((target - speed) / (car.braking_lag if slowing else car.speed_lag), -most), most)


@kernel
def _loads(car: _Numbers, acceleration: float) -> tuple[float, float]:
    """Front and rear loads per unit of mass."""
    wheelbase, shift = car.to_front + car.to_rear, acceleration * car.height
    front, rear = GRAVITY * car.to_rear - shift, GRAVITY * car.to_front + shift
    return max(front, 0.0) / wheelbase, max(rear, 0.0) / wheelbase


@kernel
def _realistic_step(
    state: Array, car: _Numbers, servo: float, steer_target: float, speed_target: float, tick: float
) -> float:
    """Tyres that level off as tanh, within what four-wheel drive leaves of the friction circle.

    Returns the servo's new angle.
    """
    x, y, yaw, forward, sideways, yaw_rate, steer = state
    stiffest = car.friction * GRAVITY * max(car.front_stiffness, car.rear_stiffness)
    settling = stiffest * max(car.to_front * car.to_rear / car.gyration, 1.0) / _CRAWL
    substeps = max(_SUBSTEPS, math.ceil(tick * settling))
    dt = tick / substeps
    traction = 0.95 * car.friction * GRAVITY
    for _ in range(substeps):
        rate = (steer_target - servo) / max(car.steer_lag, dt)
        servo += dt * min(max(rate, -car.steer_rate), car.steer_rate)
        steer = with_backlash(steer, servo, car.backlash)
        drive = min(max(_motor(car, forward, speed_target), -traction), traction)
        front_load, rear_load = _loads(car, drive)
        peak = math.sqrt(car.friction**2 - (drive / GRAVITY) ** 2)

        cos, sin = math.cos(steer), math.sin(steer)
        at_front = sideways + car.to_front * yaw_rate
        rolling = max(abs(forward * cos + at_front * sin), _CRAWL)
        front_slip = math.atan((forward * sin - at_front * cos) / rolling)
        rear_slip = math.atan((car.to_rear * yaw_rate - sideways) / max(abs(forward), _CRAWL))
        front = (
            front_load * peak * math.tanh(car.friction * car.front_stiffness * front_slip / peak)
        )
        rear = rear_load * peak * math.tanh(car.friction * car.rear_stiffness * rear_slip / peak)

        # The speed loop's integral action takes up the drag of cornering.
        forward += dt * drive
        sideways += dt * (front * cos + rear - forward * yaw_rate)
        yaw_rate += dt * (car.to_front * front * cos - car.to_rear * rear) / car.gyration
        yaw += dt * yaw_rate
        x += dt * (forward * math.cos(yaw) - sideways * math.sin(yaw))
        y += dt * (forward * math.sin(yaw) + sideways * math.cos(yaw))
    state[0], state[1], state[2], state[3] = x, y, yaw, forward
    state[4], state[5], state[6] = sideways, yaw_rate, steer
    return servo


@kernel
def _benchmark_step(
    state: Array, car: _Numbers, steer_target: float, speed_target: float, tick: float
) -> None:
    """One Euler step of CommonRoad's single-track model, with linear tyres."""
    x, y, yaw, speed, slip, yaw_rate, steer = state
    error = steer_target - steer
    rate = math.copysign(car.steer_rate, error) if abs(error) > 1e-4 else 0.0
    drive = _motor(car, speed, speed_target)
    state[3] = speed + tick * drive
    state[6] = min(max(steer + tick * rate, -car.steer_limit), car.steer_limit)
    if speed < _KINEMATIC_BELOW:
        wheelbase = car.to_front + car.to_rear
        slip, yaw_rate = 0.0, speed * math.tan(steer) / wheelbase
        state[4], state[5] = 0.0, state[3] * math.tan(state[6]) / wheelbase
    else:
        front_load, rear_load = _loads(car, drive)
        front_slip = steer - slip - car.to_front * yaw_rate / speed
        rear_slip = car.to_rear * yaw_rate / speed - slip
        front = front_load * car.friction * car.front_stiffness * front_slip
        rear = rear_load * car.friction * car.rear_stiffness * rear_slip
        state[4] = slip + tick * ((front + rear) / speed - yaw_rate)
        state[5] = yaw_rate + tick * (car.to_front * front - car.to_rear * rear) / car.gyration
    state[0] = x + tick * speed * math.cos(yaw + slip)
    state[1] = y + tick * speed * math.sin(yaw + slip)
    state[2] = yaw + tick * yaw_rate
