"""Where to pass, and on which path.

An opening is a stretch with space between the cars' reach and the wall on one side. It is worth a
path if a car that entered it at the safe gap, and lost no speed, would leave it ahead. Beside the
cars no gap need be kept, so the path is in the opening as early as it can be: in a slow bend the
safe gap is short, and the run out of that bend is made in a lane of our own. Between the cars
and the walls, the path departs from the line as little and as smoothly as it can.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.contingency import stopping_distance
from tenth_core.geometry import Array
from tenth_core.jit import leaf_kernel
from tenth_core.speed_profile import speed_after
from tenth_core.trajectory import SPEED
from tenth_overtaking import gradient
from tenth_overtaking.gains import OvertakingGains
from tenth_overtaking.gradient import Corridor
from tenth_overtaking.lanes import spliced
from tenth_overtaking.opponent import PACE, TIME
from tenth_overtaking.rollout import SETTLED
from tenth_overtaking.scene import BEHIND, Rules
from tenth_overtaking.search import Outcome, Search
from tenth_overtaking.track import LEFTMOST, NO_PASSING, RIGHTMOST, smooth

_IN_TIME = (2.0, 1.5)  # m and s before an opening, from which a pass through it is planned
_SPARE = (0.02, 0.08)  # m beyond the margin to the cars: the least, and where there is space
_HOLD = (0.6, 0.25)  # m and s for which the lane is kept after the pass, if the opening lasts
_SLOWER = 1.7  # times the estimate, that a pass may take on its own path
_PULL = 0.01  # 1/m^4; of a path towards the line, which is the quickest way round
_STRAIGHT = 0.5  # the share of the line's own curvature that a path tries to be rid of
_GRACE = 2.0  # m in which a car that is too near a wall already may leave it


class Opening(NamedTuple):
    side: float  # 1 for the cars' left
    edge: Array  # how far from the line, towards that side, a path is clear of them
    opens: int  # the station from which a path should be so
    past: int  # and at which it is ahead, at the soonest
    closes: int


def find_opening(
    search: Search, side: float, edge: Array, cars: tuple[Array, Array], held: float
) -> Opening | None:
    """The first opening that is worth a path, if it is at hand.

    `cars` are the forecasts of the last and the first car to be passed. Staying behind would hold
    us up after `held` s.
    """
    rows, rules = search.scene.rows, search.scene.rules
    space = rows[:, LEFTMOST if side > 0.0 else RIGHTMOST] - edge - _SPARE[0]
    space[rows[:, NO_PASSING] > 0.0] = -1.0
    opens, past, closes = _first_opening(rows, space, cars, rules)
    # The gap is kept only until the last car is beyond the place where we are clear of it.
    needed = (
        int(np.searchsorted(cars[0][:, TIME], held)) - BEHIND - round(rules.length / rules.step)
    )
    opens = max(opens, min(needed, past - search.changes(0)[0]))
    at_hand = opens * rules.step < _IN_TIME[0] + _IN_TIME[1] * max(rules.speed, rows[0, SPEED])
    spare = np.clip(0.4 * space, *_SPARE)
    smooth(spare, 6.0)
    return Opening(side, edge + spare, opens, past, closes) if closes and at_hand else None


def pass_through(
    search: Search, opening: Opening, patience: float, gains: OvertakingGains
) -> Outcome | None:
    """A whole pass, which is clear of the cars `patience` s later than it might be."""
    if gains.paths != "frenet":  # the thesis's own lattice, with lanes beside the forecast
        lane = opening.side * np.maximum(opening.edge, 0.0)
        smooth(lane, 3.0)
        return search.best([lane], search.ways_in([0], opening.opens, opening.closes))
    rules, offset = search.scene.rules, opening.side * search.offset
    speed = max(rules.speed, 2.0)
    across = max(opening.edge[min(opening.opens + 5, search.count - 1)] - offset, 0.0)
    # Half of the grip takes the car across, and back to straight.
    soonest = search.at_car + speed * math.sqrt(8.0 * across / rules.grip) / rules.step
    clear = round(max(opening.opens, soonest) + patience * speed / rules.step)
    hold = round((_HOLD[0] + _HOLD[1] * speed) / rules.step)
    last = min(opening.closes - 2, search.count - 2 - search.changes(0)[-1])
    leaves = min(round(_SLOWER * opening.past) + 2 * hold, last)
    outcome = _drawn(search, opening, clear, leaves) if clear < leaves else None
    if outcome and (settled := outcome.verdict[SETTLED] + hold) < leaves - hold:
        sooner = _drawn(search, opening, clear, max(int(settled), clear + 1))
        if sooner and (sooner.fits() or not outcome.fits()):
            return sooner
    return outcome


def _drawn(search: Search, opening: Opening, clear: int, leaves: int) -> Outcome | None:
    """Between the walls, and beside the cars from station `clear` until it `leaves`."""
    rows, body, side = search.rows, search.scene.clearance.body, opening.side
    start = max(search.at_car, clear - 2 * search.changes(0)[-1])
    end = min(leaves + search.changes(leaves)[-1], search.count - 1)
    nose = body.first + (body.number - 1) * body.spacing
    swing = 0.5 * nose * nose * search.bends  # of the nose, to the outside of a bend
    grace = np.maximum(1.0 - search.step * np.arange(search.count) / _GRACE, 0.0) * search.offset
    low = np.minimum(np.maximum(swing, 0.0) - rows[:, RIGHTMOST], grace)
    high = np.maximum(np.minimum(swing, 0.0) + rows[:, LEFTMOST], grace)
    beside = slice(clear, leaves + 1)
    if side > 0.0:
        low[beside] = np.maximum(low, opening.edge)[beside]
    else:
        high[beside] = np.minimum(high, -opening.edge)[beside]
    middle, part = 0.5 * (low + high), slice(start, end + 1)
    corridor = Corridor(
        np.minimum(low, middle)[part], np.maximum(high, middle)[part], nose, _STRAIGHT, _PULL
    )

    guess = search.base.copy()
    guess[end:, :], guess[end:, gradient.BEND] = 0.0, search.bends[end:]
    if search.strayed or not search.on_line:  # the present path may end elsewhere, or not join up
        guess[start + 1 : end, :] = 0.0
        guess[start + 1 : end, gradient.BEND] = search.bends[start + 1 : end]
    offsets = np.clip(guess[part, gradient.OFFSET], corridor.low, corridor.high)
    smooth(offsets, 5.0)
    guess[start + 1 : end, gradient.OFFSET] = offsets[1:-1]
    given = np.zeros(guess[part].shape, bool)
    given[0] = given[-1] = True
    within = gradient.along(
        search.bends[part], search.step, guess[part], given, search.smoothing, corridor
    )
    path = spliced(guess, part, within)
    return None if path is None else search.outcome(path, np.array([0, start, clear, leaves, end]))


@leaf_kernel
def _first_opening(
    rows: Array, space: Array, cars: tuple[Array, Array], rules: Rules
) -> tuple[int, int, int]:
    """The stations at which it opens, at which we are ahead, and at which it closes; else zeros."""
    (last, first), length = cars, round((rules.length + rules.margin) / rules.step)
    speed, time, opens, past = rules.speed, rules.time, -1, -1
    for k in range(len(rows) - length):
        speed = min(speed_after(speed, rules.acceleration, rules.step), rows[k, SPEED])
        time += rules.step / max(speed, 0.1)
        if space[k] > 0.0:
            opens = k if opens < 0 else opens
            if past < 0 and time < first[BEHIND + k - length, TIME]:
                past = k
        elif past >= 0:
            return opens, past, k
        else:
            pace = last[BEHIND + k, PACE]
            gap = stopping_distance(pace, rules.braking) + rules.reaction * pace
            gap -= stopping_distance(pace, rules.their_braking)
            tail = length + round(0.5 * gap / rules.step)  # a hopeful guess: the rollout decides
            opens, time = -1, max(time, last[min(BEHIND + k + tail, len(last) - 1), TIME])
    return (opens, past, len(rows) - 1) if past >= 0 else (0, 0, 0)
