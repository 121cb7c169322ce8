"""The body and the base of a stock car.

A single track on magic-formula tyres with combined slip (Pacejka, Tire and Vehicle Dynamics).
One shaft drives both axles, and the motor's speed loop acts on the wheels and not on the body, so
they spin and lock when it asks for more than the floor gives.
"""

from __future__ import annotations

import math

import numpy as np

from tenth.plant_settings import PlantSettings
from tenth_core.car import Car
from tenth_core.geometry import GRAVITY, Array, Pose
from tenth_core.jit import kernel
from tenth_simulator.plants import Plant, SingleTrack, with_backlash
from tenth_simulator.stock_car import WHEEL_ACCELERATION, StockCar, draw_car

_CRAWL = 0.5  # m/s; the least speed against which slip is taken
_ALONG = 10.0  # the magic formula's b along the wheel, which puts the peak near a slip of 0.2
_STUTTER = (0.4, 1.0)  # s for which a sensorless motor fails to start
_STUTTER_SPEED = 0.1  # m/s
_SWAY = 18.0  # rad/s; the body's natural frequency on its springs
_SWAY_DAMPING = 0.5
_DIVE = 0.6  # pitch over roll, for the same acceleration
_WHEELS, _SERVO, _ROLL, _PITCH, _ROLL_RATE, _PITCH_RATE, _FORWARD, _SIDEWAYS = range(8)


def make_plant(car: Car, settings: PlantSettings, start: Pose, seed: int = 0) -> SingleTrack:
    """The plant that the settings name. Of the car file, a stock one takes the wheelbase alone."""
    if settings.kind == "stock":
        return StockPlant(draw_car(seed, settings), car.chassis.wheelbase, start, seed)
    return Plant(car, settings, start)


class StockPlant(SingleTrack):
    def __init__(self, drawn: StockCar, wheelbase: float, start: Pose, seed: int = 0) -> None:
        to_rear = drawn.mass_centre * wheelbase
        self.drawn, self.wheelbase = drawn, wheelbase
        self._inner = np.zeros(8)
        self._ramped = 0.0
        self._stutters_until = -math.inf
        self._rng = np.random.default_rng([seed, 8])
        body = (wheelbase - to_rear, to_rear, drawn.mass_height, drawn.inertia / drawn.mass)
        servo = (drawn.steer_lag, drawn.steer_rate, drawn.backlash)
        self._body = np.array([*body, *servo, drawn.speed_lag, drawn.lean])
        self._tyres = np.array([drawn.front, drawn.rear])
        super().__init__(start, to_rear, 0.005, drawn.steer_delay, drawn.timeout)

    def place(self, pose: Pose) -> None:
        super().place(pose)
        self._inner[_WHEELS] = self._ramped = 0.0

    @property
    def wheel_speed(self) -> float:
        """How fast the tyres' treads move, m/s."""
        return float(self._inner[_WHEELS])

    @property
    def commanded_steer(self) -> float:
        """The newest command within the servo's limits, from which a VESC works out its turn."""
        return self._limited(self._command.steer)

    @property
    def tilt(self) -> tuple[float, float]:
        """The body's roll (left side up) and pitch (nose down), rad."""
        return float(self._inner[_ROLL]), float(self._inner[_PITCH])

    @property
    def acceleration(self) -> tuple[float, float]:
        """Forwards and to the left, at the centre of mass, m/s^2."""
        return float(self._inner[_FORWARD]), float(self._inner[_SIDEWAYS])

    def _advance(self, now: float, steer: float, speed: float) -> None:
        drawn = self.drawn
        angle = drawn.steer_gain * self._limited(steer) + drawn.steer_offset
        wheels = drawn.odometry_scale * self._motor_target(now, speed)
        grip = float(self.grip_share)
        _step(self.state, self._inner, self._body, self._tyres, grip, angle, wheels, self.tick)

    def _limited(self, steer: float) -> float:
        return min(max(steer, -self.drawn.right_limit), self.drawn.left_limit)

    def _motor_target(self, now: float, speed: float) -> float:
        drawn = self.drawn
        stood = abs(self._ramped) < drawn.least_speed and abs(self.wheel_speed) < 0.02
        most = drawn.ramp * self.tick
        self._ramped += min(max(speed - self._ramped, -most), most)
        if abs(self._ramped) < drawn.least_speed:
            return 0.0
        if stood:
            slow = self._rng.random() < drawn.slow_starts
            self._stutters_until = now + slow * self._rng.uniform(*_STUTTER)
        if now < self._stutters_until:
            return math.copysign(_STUTTER_SPEED, self._ramped)
        return self._ramped


@kernel
def _tyre(tyre: Array, along: float, across: float, wheels: float) -> tuple[float, float]:
    """Force over load, along and across a wheel whose hub moves at these speeds."""
    rolling = max(abs(along), _CRAWL)
    spin = _ALONG * (wheels - along) / rolling
    slip = -tyre[0] * math.atan(across / rolling)
    both = math.sqrt(spin * spin + slip * slip) + 1e-12
    force = tyre[2] * math.sin(tyre[1] * math.atan(both)) / both
    return force * spin, force * slip


@kernel
def _step(
    state: Array,
    inner: Array,
    body: Array,
    tyres: Array,
    grip: float,
    steer_target: float,
    wheels_target: float,
    tick: float,
) -> None:
    x, y, yaw, forward, sideways, yaw_rate, steer = state
    wheels, servo, roll, pitch, roll_rate, pitch_rate, ahead, left = inner
    to_front, to_rear, height, gyration, steer_lag, steer_rate, backlash, speed_lag, lean = body
    wheelbase = to_front + to_rear
    stiffest = grip * GRAVITY * max(tyres[1, 0], _ALONG) * tyres[1, 1] * tyres[1, 2]
    settling = stiffest * max(to_front * to_rear / gyration, 1.0) / max(abs(forward), _CRAWL)
    substeps = max(3, math.ceil(tick * settling))
    dt = tick / substeps
    for _ in range(substeps):
        servo += dt * min(max((steer_target - servo) / steer_lag, -steer_rate), steer_rate)
        steer = with_backlash(steer, servo, backlash)
        urge = (wheels_target - wheels) / speed_lag
        wheels += dt * min(max(urge, -WHEEL_ACCELERATION), WHEEL_ACCELERATION)

        front_load = min(max((GRAVITY * to_rear - ahead * height) / wheelbase, 0.0), GRAVITY)
        on_front, on_rear = grip * front_load, grip * (GRAVITY - front_load)
        cos, sin = math.cos(steer), math.sin(steer)
        at_front = sideways + to_front * yaw_rate
        along, across = forward * cos + at_front * sin, at_front * cos - forward * sin
        pull, side = _tyre(tyres[0], along, across, wheels)
        push, rear = _tyre(tyres[1], forward, sideways - to_rear * yaw_rate, wheels)
        front = on_front * (side * cos + pull * sin)
        ahead = on_front * (pull * cos - side * sin) + on_rear * push
        left = front + on_rear * rear

        forward += dt * (ahead + sideways * yaw_rate)
        sideways += dt * (left - forward * yaw_rate)
        yaw_rate += dt * (to_front * front - to_rear * on_rear * rear) / gyration
        yaw += dt * yaw_rate
        x += dt * (forward * math.cos(yaw) - sideways * math.sin(yaw))
        y += dt * (forward * math.sin(yaw) + sideways * math.cos(yaw))

    damping = 2.0 * _SWAY_DAMPING * _SWAY
    roll_rate += tick * (_SWAY**2 * (lean * left - roll) - damping * roll_rate)
    pitch_rate += tick * (_SWAY**2 * (-_DIVE * lean * ahead - pitch) - damping * pitch_rate)
    state[0], state[1], state[2], state[3] = x, y, yaw, forward
    state[4], state[5], state[6] = sideways, yaw_rate, steer
    inner[_WHEELS], inner[_SERVO], inner[_FORWARD], inner[_SIDEWAYS] = wheels, servo, ahead, left
    inner[_ROLL], inner[_ROLL_RATE] = roll + tick * roll_rate, roll_rate
    inner[_PITCH], inner[_PITCH_RATE] = pitch + tick * pitch_rate, pitch_rate
