"""Decides whether a track moves.

Two things must agree: its filter gives it a speed, and beams have shown that it is where nothing
was, or is gone from where it was. A piece of wall between two shadows can pass the first test,
but not the second. The filter assumes a rigid outline, which legs and chairs do not have, so where
that fits badly its speed is held to the pace of the hits themselves.
"""

from __future__ import annotations

import math

from tenth_core.jit import kernel
from tenth_environment_builder.body_filter import VX, VY, X, Y, radius_of
from tenth_environment_builder.sweep import Records

_FADING = 0.5  # s
_FULL_PROOF = 6.0  # hits that make one scan's worth of evidence
_LEAST_SHARE = 0.1  # of the hits, below which proofs are noise
_BESIDE_WALL = 0.6  # evidence counts for this much where it may be a wall's
_TO_START, _TO_START_WEAKLY, _TO_GO_ON = 1.5, 3.3, 0.6  # scans' worth
_A_STEP, _FAR_ENOUGH = 0.07, 0.5  # m that a track must have come: with proof, and with weak proof
_STEADY = 1.6  # mean squared standard deviations of the filter's innovations
_TRAIL = (0.08, 0.4)  # s; time constants of the centroid's two running means
_VAGUE = 1.0  # m/s; standard deviation of a velocity that is still a guess
_YOUNG = 6  # sightings
_AN_OUTLINE = 4  # hits
_SPURT = 1.5  # m/s that a rigid body may have gained on the pace of its hits
_LEEWAY = (1.2, 0.3)  # by which a speed may exceed the hits' pace: a factor, and m/s


@kernel
def extend_trail(track: Records, x: float, y: float, afresh: bool) -> None:
    """Take in the centroid of the hits, `track.unseen` after the last."""
    for k in range(2):
        mean = track.trail[k]
        kept = 0.0 if afresh else math.exp(-track.unseen / _TRAIL[k])
        mean[0], mean[1] = x + kept * (mean[0] - x), y + kept * (mean[1] - y)
        mean[2] = kept * (mean[2] + track.unseen)


@kernel
def believed_speed(track: Records) -> float:
    speed = math.hypot(track.state[VX], track.state[VY])
    pace = _pace(track)
    if pace == 0.0:  # it has only just been found again
        return speed
    if track.surprise < _STEADY and track.hits >= _AN_OUTLINE:
        return min(speed, _LEEWAY[0] * pace + _SPURT)
    return min(speed, _LEEWAY[0] * pace + _LEEWAY[1] * min(pace, 1.0))


@kernel
def _pace(track: Records) -> float:
    """How fast the hits' centroid has been moving; zero until that is known."""
    quick, slow = track.trail[0], track.trail[1]
    span = slow[2] - quick[2]
    return math.hypot(quick[0] - slow[0], quick[1] - slow[1]) / span if span > 0.005 else 0.0


@kernel
def weigh_evidence(track: Records, dt: float) -> None:
    """Add this scan's proofs and hints to the running counts."""
    fading, worth = math.exp(-dt / _FADING), _BESIDE_WALL if track.walled else 1.0
    least = max(2.0, _LEAST_SHARE * track.hits)
    track.evidence *= fading
    track.suspicion *= fading
    if track.proofs >= least:
        track.evidence += worth * min(track.proofs / _FULL_PROOF, 1.0)
    if track.hints >= least:
        track.suspicion += worth * min(track.hints / _FULL_PROOF, 1.0)


@kernel
def demand_proof(track: Records) -> None:
    """Leave a mover so little evidence that it stops being one unless new proof comes soon."""
    track.suspicion = min(track.suspicion, 1.5 * _TO_GO_ON)


@kernel
def is_proved(track: Records) -> bool:
    """Whether more proof in this scan would add nothing."""
    return track.proofs >= max(_FULL_PROOF, _LEAST_SHARE * track.hits)


@kernel
def is_moving(track: Records, moving_speed: float, largest: float, crowded: bool) -> bool:
    """A `crowded` track is among other still things, from one to the next of which it may slip."""
    state, covariance = track.state, track.covariance
    speed = believed_speed(track)
    erratic = max(track.surprise / _STEADY, 1.0) ** 2  # what fits no one body needs more proof
    if radius_of(track) > 0.75 * largest:
        return False
    if track.moving:
        return speed > 0.75 * moving_speed and track.suspicion > _TO_GO_ON * erratic
    if speed < moving_speed or track.hits < 3:
        return False
    if track.has_moved:
        return track.suspicion >= _TO_START
    deviation = math.sqrt(0.5 * (covariance[VX, VX] + covariance[VY, VY]))
    x, y = state[X] + track.offset_x, state[Y] + track.offset_y
    come = math.hypot(x - track.first_x, y - track.first_y)
    if track.sightings < 3 or deviation > min(0.5 * speed, _VAGUE) or come < _A_STEP:
        return False
    young = track.sightings < _YOUNG
    if (young and _pace(track) < 0.5 * speed) or (crowded and (young or come < _FAR_ENOUGH)):
        return False
    if track.evidence >= _TO_START * erratic:
        return True
    # With nothing in range behind it, a mover has weak proof only. So has a dark wall that shows
    # a different piece to each scan, but that fits no one body.
    return come > _FAR_ENOUGH and track.suspicion >= _TO_START_WEAKLY and erratic == 1.0
