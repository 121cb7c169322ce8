"""Gradient descent by central differences, on each gain as a share of its first value
(Lindauer 2021, section 5.4).

The step has a length of its own, which grows after a success and halves after a failure. A fixed
rate would leap away wherever a difference straddles a run in which the car was lost.
"""

from __future__ import annotations

import numpy as np

from tenth_evaluation.tuning.search import Search

_DIFFERENCE = 0.1  # the thesis's epsilon, as a share of a gain's first value
_FIRST_STEP, _LEAST_STEP = 0.3, 0.01
_LEAST_UNIT = 0.02  # of a gain's range, for one that starts at or near zero


def descend(search: Search) -> None:
    """Go downhill until the trials are used up or no step helps."""
    first, low, high = np.array([(g.value, g.low, g.high) for g in search.gains], float).T
    unit = np.maximum(np.abs(first), _LEAST_UNIT * (high - low))
    here, loss, step = first, search.first_loss, _FIRST_STEP
    while search.trials_left > 2 * len(here):
        nudges = np.diag(0.5 * _DIFFERENCE * unit)
        above, below = np.reshape(search.trials([*(here + nudges), *(here - nudges)]), (2, -1))
        slope = above - below
        slope[((here <= low) & (slope > 0.0)) | ((here >= high) & (slope < 0.0))] = 0.0
        if not slope.any():
            return
        downhill = -unit * slope / np.linalg.norm(slope)
        while search.trials_left > 0:
            there = np.clip(here + step * downhill, low, high)
            if (new_loss := search.trials([there])[0]) < loss:
                here, loss, step = there, new_loss, 1.5 * step
                break
            step *= 0.5
            if step < _LEAST_STEP:
                return
