"""Follows every group from scan to scan, and decides which of them move.

Groups go to tracks by least total cost (the Hungarian method). Still groups are followed too, so
that they keep their hits from a mover that passes, and so that one that sets off is known at once.
"""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np
import scipy  # which loads `optimize` on use: the scan filter's node never needs it

from tenth_core.car import Body
from tenth_core.geometry import Array, wrap
from tenth_core.jit import kernel
from tenth_core.surroundings import TrackedObject
from tenth_environment_builder import body_filter
from tenth_environment_builder.body_filter import LENGTH, TRACK, VX, VY, WIDTH, YAW, X, Y
from tenth_environment_builder.evidence import (
    believed_speed,
    demand_proof,
    extend_trail,
    is_moving,
    is_proved,
    weigh_evidence,
)
from tenth_environment_builder.gains import DecomposerGains
from tenth_environment_builder.grouping import RECENT, find_groups, may_have_arrived
from tenth_environment_builder.legs import LEG, STRIDE, measure_walker
from tenth_environment_builder.outline import measure
from tenth_environment_builder.sweep import PROOF, Records, Sweep, margins_between, proof_of_absence

_SLOTS = 96
_FAR = 1e3  # the cost of a pair that cannot be
_GATE = 12.0  # squared standard deviations
_CENTROID_NOISE = 0.1  # m
_FLEETING = 0.3  # s; how long an unseen track is kept if it is not an object
_A_WHILE = 0.5  # s; what has moved for this long stays an object when it stops
_ENOUGH_UNMAPPED = _ENOUGH_MISSES = 3  # scans
_SURPRISED = 4.0  # mean squared standard deviations, at which an outline is wrong
_LOST = 1.0  # m of deviation, beyond which a hidden object is no longer reported
_CROWD = 0.7  # m
_STRAYING = (0.6, 0.6)  # m, and share of its way, that a hidden object may be from its guess


class Tracker:
    def __init__(self, body: Body) -> None:
        self.tracks = np.zeros(_SLOTS, TRACK)
        self._aspect = body.length / body.width  # other cars are taken to be shaped like ours
        self._stamp = math.nan
        self._next_id = self._next_name = 1

    def clear(self) -> None:
        """Forget every track. Ids are not used again."""
        self.tracks["id"] = 0
        self._stamp = math.nan

    def update(
        self, sweep: Sweep, earlier: Sequence[Sweep], gains: DecomposerGains, mapped: bool
    ) -> None:
        """Take in a marked sweep. `mapped` says that the map's walls are among its marks."""
        tracks, view, beams = self.tracks, sweep.view, sweep.beams
        dt = float(sweep.stamp - self._stamp) if sweep.stamp > self._stamp else 0.0
        self._stamp = sweep.stamp
        _predict(tracks, dt, float(gains.agility), float(gains.memory))
        groups, members = find_groups(sweep, tracks, gains)
        slots = scipy.optimize.linear_sum_assignment(_costs(tracks, view, groups, mapped))[1]
        margin = float(gains.change_margin)
        self._next_id = _correct(tracks, view, beams, groups, members, slots, self._next_id, mapped)
        for past in earlier:
            if not _count_vacated(tracks, view, beams, past.view, past.beams, margin):
                break
        limits = (float(gains.moving_speed), float(gains.largest_object))
        _judge(tracks, view, beams, dt, limits, self._aspect)
        _merge(tracks)
        self._next_name = _name(tracks, self._next_name)

    def objects(self) -> list[TrackedObject]:
        """What moves, has moved, or is not on the map; in the sweeps' frame."""
        found = []
        for id, moving, *body, yaw, length, width in _report(self.tracks).tolist():
            x, y, vx, vy, radius, unseen, deviation = body
            rest = (bool(moving), unseen, deviation, wrap(yaw), length, width)
            found.append(TrackedObject(int(id), x, y, vx, vy, radius, *rest))
        return sorted(found)


@kernel
def _is_object(track: Records) -> bool:
    return track.has_moved or track.unmapped >= _ENOUGH_UNMAPPED


@kernel
def _predict(tracks: Records, dt: float, agility: float, memory: float) -> None:
    for track in tracks:
        track.unseen += dt
        track.hits = track.proofs = track.hints = 0
        if track.unseen > (memory if _is_object(track) else _FLEETING):
            track.id = 0
        if track.id == 0:
            continue
        if track.unseen > max(RECENT, 1.5 * dt) and not track.moving:
            for part in range(VX, YAW):
                track.state[part] = 0.0  # what stood still when last seen is not sent drifting
        body_filter.predict(track, dt, agility)


@kernel
def _distance(track: Records, x: float, y: float) -> tuple[float, float]:
    """Squared standard deviations from the centre to (x, y), and the log of the ellipse's area."""
    dx, dy, covariance = x - track.state[X], y - track.state[Y], track.covariance
    xx, yy = covariance[X, X] + _CENTROID_NOISE**2, covariance[Y, Y] + _CENTROID_NOISE**2
    area = xx * yy - covariance[X, Y] ** 2
    squared = (yy * dx * dx - 2.0 * covariance[X, Y] * dx * dy + xx * dy * dy) / area
    way = track.unseen * max(math.hypot(track.state[VX], track.state[VY]), 1.0)
    if track.has_moved and math.hypot(dx, dy) > _STRAYING[0] + _STRAYING[1] * way:
        squared = _FAR
    return squared, math.log(area / _CENTROID_NOISE**4)


@kernel
def _costs(tracks: Records, view: Array, groups: Records, mapped: bool) -> Array:
    """A row for each group. A column for each slot, then one for each group to stay unpaired."""
    costs = np.empty((len(groups), len(tracks) + len(groups)))
    for row in range(len(groups)):
        group = groups[row]
        likely = may_have_arrived(group, view, mapped)
        for slot in range(costs.shape[1]):
            costs[row, slot] = _FAR if slot < len(tracks) else 2.0 * _GATE
        for slot in range(len(tracks)):
            track = tracks[slot]
            if track.id == 0 or group.owner not in (-1, slot):
                continue
            squared, vagueness = _distance(
                track, group.x - track.offset_x, group.y - track.offset_y
            )
            # A lost mover must not settle on the first piece of wall that comes into view.
            lost = track.moving and track.unseen > RECENT
            plausible = likely and (group.hints >= 2 or mapped or not track.walker)
            if group.owner == slot:
                costs[row, slot] = -_GATE
            elif squared < _GATE and (plausible or not lost):
                costs[row, slot] = squared + vagueness
    return costs


@kernel
def _correct(
    tracks: Records,
    view: Array,
    beams: Records,
    groups: Records,
    members: Records,
    slots: Records,
    next_id: int,
    mapped: bool,
) -> int:
    """Measure each paired track, and start one for each group left over. Gives the next id."""
    for row in range(len(groups)):
        group, slot = groups[row], slots[row]
        if slot >= len(tracks):
            slot = 0
            while slot < len(tracks) and tracks[slot].id != 0:
                slot += 1
            if group.last - group.first < 3 or slot == len(tracks):
                continue
            _start(tracks[slot], group, next_id)
            next_id += 1
        track, hits = tracks[slot], members[group.first : group.last]
        if track.unseen > RECENT and not mapped:
            demand_proof(track)  # what it has found again may be a piece of wall
        if track.surprise > _SURPRISED and track.sightings % 4 == 0 and not track.walker:
            body_filter.forget_outline(track)
        if not measure_walker(track, view, beams, hits):
            measure(track, view, beams, hits)
        extend_trail(track, group.x, group.y, track.sightings == 0 or track.unseen > _FLEETING)
        track.unseen, track.misses, track.sightings = 0.0, 0, track.sightings + 1
        track.hits, track.walled = len(hits), group.walled
        track.proofs, track.hints = group.proofs, group.hints
        if mapped:
            step = 1 if group.walled == 0 and len(hits) >= 3 else -1
            track.unmapped = min(max(track.unmapped + step, 0), 3 * _ENOUGH_UNMAPPED)
        for i in hits:
            beams[i].track = track.id
    return next_id


@kernel
def _start(track: Records, group: Records, id: int) -> None:
    body_filter.start(track, group.x, group.y, max(group.size, body_filter.SMALLEST))
    track.id, track.name, track.sightings, track.unmapped = id, 0, 0, 0
    track.roundness = track.evidence = track.suspicion = track.surprise = track.followed = 0.0
    track.first_x, track.first_y = group.x, group.y
    track.gait, track.walker = 0.0, False
    track.round = track.oriented = track.moving = track.has_moved = False


@kernel
def _count_vacated(
    tracks: Records, view: Array, beams: Records, past_view: Array, earlier: Records, margin: float
) -> bool:
    """Count each track's earlier hits whose places are empty now. True if one lacks proof still."""
    id, slot, margins = 0, -1, margins_between(view, past_view, margin)
    for past in earlier:
        if past.track == 0:
            continue
        if past.track != id:
            id, slot = past.track, len(tracks) - 1
            while slot >= 0 and tracks[slot].id != id:
                slot -= 1
        if slot >= 0 and tracks[slot].hits and not is_proved(tracks[slot]):
            proof = proof_of_absence(view, beams, past.x, past.y, margins)
            tracks[slot].proofs += proof == PROOF
            tracks[slot].hints += proof > 0
    wanting = False
    for track in tracks:
        wanting |= track.id != 0 and track.hits > 0 and not is_proved(track)
    return wanting


@kernel
def _judge(
    tracks: Records,
    view: Array,
    beams: Records,
    dt: float,
    limits: tuple[float, float],
    aspect: float,
) -> None:
    for track in tracks:
        if track.id == 0:
            continue
        if track.hits == 0:
            x, y = track.state[X], track.state[Y]
            track.misses += proof_of_absence(view, beams, x, y, (0.1, 0.02)) > 0
            continue
        weigh_evidence(track, dt)
        track.moving = is_moving(track, limits[0], limits[1], _is_crowded(track, tracks))
        track.followed += dt * track.moving
        track.has_moved = track.moving or track.followed > _A_WHILE
        if track.moving and not track.round:
            body_filter.steer_like_a_car(track, aspect)


@kernel
def _is_crowded(track: Records, tracks: Records) -> bool:
    for other in tracks:
        if other.id != 0 and other.id != track.id and _is_object(other) and not other.moving:
            dx, dy = other.state[X] - track.state[X], other.state[Y] - track.state[Y]
            if dx * dx + dy * dy < _CROWD**2:
                return True
    return False


@kernel
def _merge(tracks: Records) -> None:
    """Give a lost mover's id to a new one on its way, and make one track of two on one body."""
    for young in tracks:
        if young.id == 0 or not young.moving or young.hits == 0:
            continue
        for old in tracks:
            if not (0 < old.id < young.id and old.has_moved):
                continue
            x, y = young.state[X], young.state[Y]
            apart = math.hypot(x - old.state[X], y - old.state[Y])
            legs = 2.0 * body_filter.radius_of(young) < LEG and apart < STRIDE
            if old.hits == 0:
                if young.sightings < 10 and _distance(old, x, y)[0] < _GATE:
                    young.id, young.name, old.id = old.id, old.name, 0
                    young.followed = max(young.followed, old.followed)
            elif legs or body_filter.gap_to(old, x, y, 0.0) < 0.05:
                young.id = 0


@kernel
def _name(tracks: Records, next_name: int) -> int:
    for track in tracks:
        if track.id != 0 and track.name == 0 and _is_object(track):
            track.name, next_name = next_name, next_name + 1
    return next_name


@kernel
def _report(tracks: Records) -> Array:
    rows, count = np.empty((len(tracks), 12)), 0
    for track in tracks:
        if track.id == 0 or not _is_object(track) or track.misses >= _ENOUGH_MISSES:
            continue
        state, moving = track.state, 1.0 if track.moving else 0.0
        deviation = math.sqrt(0.5 * (track.covariance[X, X] + track.covariance[Y, Y]))
        if track.moving and (
            track.unseen > max(track.followed - _FLEETING, 0.0) or deviation > _LOST
        ):
            continue  # a glimpse is no ground for a long guess
        yaw = math.atan2(state[VY], state[VX]) if track.round else state[YAW]
        share = moving * believed_speed(track) / max(math.hypot(state[VX], state[VY]), 1e-9)
        motion = (
            float(track.name),
            moving,
            state[X],
            state[Y],
            share * state[VX],
            share * state[VY],
        )
        length = state[WIDTH if track.round else LENGTH]
        shape = (body_filter.radius_of(track), track.unseen, deviation, yaw, length, state[WIDTH])
        for column, value in enumerate(motion + shape):
            rows[count, column] = value
        count += 1
    return rows[:count]
