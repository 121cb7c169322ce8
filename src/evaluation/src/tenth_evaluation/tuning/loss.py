"""How well a drive kept to its line, and the one number that the tuners make least."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tenth_core.geometry import Array

_WORST_WEIGHT = 0.1
_STEERING_WEIGHT = 0.02  # m for each rad/s


class Errors(NamedTuple):
    """One value for each command of a drive."""

    cross_track: Array  # m
    course: Array  # the direction of travel less the line's, rad
    steering_rate: Array  # rad/s
    share_driven: float  # below 1 when the car was lost on the way

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.cross_track**2)))

    @property
    def worst(self) -> float:
        return float(np.abs(self.cross_track).max())


def tracking_loss(errors: Errors) -> float:
    """Lindauer's loss (2021, section 5.4, equation 9), with two more terms.

    It is the worst error that hits a wall, and without a price on steering the best gains make the
    servo chatter. Losing the car costs 1 or more, and the more the sooner.
    """
    if errors.share_driven < 1.0:
        return 2.0 - errors.share_driven
    thesis = (2.0 * np.abs(errors.cross_track).mean() + np.abs(errors.course).mean()) / 3.0
    steering = np.sqrt(np.mean(errors.steering_rate**2))
    return float(thesis + _WORST_WEIGHT * errors.worst + _STEERING_WEIGHT * steering)
