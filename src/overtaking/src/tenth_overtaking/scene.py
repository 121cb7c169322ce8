"""What a rollout reckons with, and the columns of its tables."""

from __future__ import annotations

from typing import NamedTuple

from tenth_core.clearance import Clearance
from tenth_core.geometry import Array

BEHIND = 40  # stations that a forecast has before the path's first
# What is known of each car. `PASSED` is 1 for one that we mean to end up ahead of.
NOW, S_DEVIATION, SPREAD, LENGTH, WIDTH, PASSED = range(6)
# The columns of a drive. `WANTED` is the speed to ask for, and `DRIVEN` what comes of it.
WANTED, DRIVEN, ARRIVAL, LIMIT, STEP, BRAKED, AT_X, AT_Y, AT_YAW, CAP, SWING = range(11)
AMPLE = 0.25  # m to spare, beyond which more is no better
CRAWL = 0.5  # m/s


class Rules(NamedTuple):
    step: float  # m between stations
    time: float  # at the first station, which the car has passed
    speed: float
    length: float
    width: float
    centre: float
    grip: float
    acceleration: float
    braking: float
    tightest: float  # curvature, 1/m
    steering: float  # fastest change of curvature, 1/(m s)
    jerk: float  # fastest change of sideways acceleration, m/s^3
    least: float  # these three are `Margins`
    wall_time: float
    obstacle_time: float
    margin: float
    deviations: float
    gap: float
    standoff: float
    their_braking: float
    reaction: float  # to their braking
    giving_up: float  # and to a pass that no longer fits


class Scene(NamedTuple):
    rows: Array  # the stations
    forecasts: Array  # (cars, BEHIND + stations, 7)
    cars: Array  # (cars, 6)
    clearance: Clearance
    rules: Rules
