"""Builds the switcher with its planners, in the same way for both hosts."""

from __future__ import annotations

import numpy as np

from tenth.settings import Settings
from tenth_avoidance.switcher import Switcher
from tenth_core.grid import Grid
from tenth_overtaking.overtaker import Overtaker


def build_switcher(settings: Settings, grid: Grid, seed: int = 0) -> Switcher:
    rng, traffic = np.random.default_rng([seed, 2]), Overtaker(settings.overtaking)
    return Switcher(settings.car, settings.avoidance, grid, rng, traffic)


def drives_alone(settings: Settings) -> bool:
    """Whether follow-the-gap has the car to itself, with no map, line or localization."""
    return settings.avoidance.method == "gap" and settings.avoidance.gap.alone
