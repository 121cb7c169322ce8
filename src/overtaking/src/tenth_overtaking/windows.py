"""Finds where a pass might fit, so that the lattice is searched only there.

A window is a stretch with room between the cars' forecast lines and the wall on one side. It is
worth a search if a car that entered it on their tail, and lost no speed, would leave it ahead.
"""

from __future__ import annotations

import math

from tenth_core.geometry import Array
from tenth_core.jit import leaf_kernel
from tenth_core.trajectory import SPEED
from tenth_overtaking.opponent import TIME
from tenth_overtaking.track import LEFTMOST, RIGHTMOST
from tenth_overtaking.trial import BEHIND, Rules

_OVERRUN = 0.2  # m that may still be gained on the way back
_TAIL = (0.15, 0.07)  # m and s more than the gap at rest: no run-up gets nearer


@leaf_kernel
def first_window(
    rows: Array, edge: Array, side: float, cars: tuple[Array, Array], rules: Rules
) -> tuple[int, int]:
    """The first and last station of the first such window; (0, 0) if there is none.

    `edge` is the nearest lane's distance from the line, towards `side` (1 is left). `cars` are the
    forecasts of the last and the first car to be passed.
    """
    (last, first), length = cars, round((rules.length + rules.margin) / rules.step)
    speed, time, opens, fits = rules.speed, rules.time, -1, False
    for k in range(len(rows) - length):
        speed = min(math.sqrt(speed**2 + 2.0 * rules.acceleration * rules.step), rows[k, SPEED])
        time += rules.step / max(speed, 0.1)
        if edge[k] < rows[k, LEFTMOST if side > 0.0 else RIGHTMOST]:
            opens = k if opens < 0 else opens
            fits |= time < first[BEHIND + k - length, TIME] + _OVERRUN / speed
        elif fits:
            return opens, k
        else:
            tail = round((rules.gap + _TAIL[0] + _TAIL[1] * speed) / rules.step)
            opens, time = -1, max(time, last[min(BEHIND + k + length + tail, len(last) - 1), TIME])
    return (opens, len(rows) - 1) if fits else (0, 0)
