"""What a line promises once the car's own caution is allowed for."""

from __future__ import annotations

import math

import numpy as np

from tenth.settings import Settings
from tenth_avoidance.route import WATCHED
from tenth_core.clearance import no_obstacles
from tenth_core.grid import Grid
from tenth_core.speed_profile import profiled
from tenth_core.stopping import sight_speeds
from tenth_core.trajectory import Trajectory


def as_driven(line: Trajectory, grid: Grid, settings: Settings) -> Trajectory:
    """`line` as the switcher hands it on, on an empty track: slowed to stop within sight."""
    avoidance, car = settings.avoidance, settings.car
    if avoidance.method == "none" or not avoidance.margins.stop_in_sight or line.reverse:
        return line
    view = (WATCHED, avoidance.margins.reaction)
    cap = sight_speeds(line, car, grid.wall_distance, no_obstacles(), *view)
    if (cap >= line.speed).all():
        return line
    return profiled(line, car, np.minimum(line.speed, cap), end_speed=math.inf)
