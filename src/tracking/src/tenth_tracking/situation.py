"""What every tracker is given. A tracker is a function from this and its gains to an angle."""

from __future__ import annotations

import math
from typing import NamedTuple

from tenth_core.car import Car
from tenth_core.car_model import Model, Motion
from tenth_core.trajectory import Trajectory


class Situation(NamedTuple):
    car: Car
    model: Model
    motion: Motion  # as it will be when the command takes effect
    trajectory: Trajectory
    s: float  # where `base_link` then is along the trajectory, m
    cross_track: float  # and how far left of it, m
    acceleration: float = 0.0  # how fast the car is being sped up, m/s^2
    speed_share: float = 1.0  # of the trajectory's speeds, that the car aims for
    speed_cap: float = math.inf  # what safety is holding the car to, m/s
