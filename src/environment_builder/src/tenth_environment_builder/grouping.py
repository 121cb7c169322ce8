"""Cuts a sweep into walls and groups of hits (Veszelovszki 2019, section 2.4.4).

Neighbouring hits form a run, and a run too long for an object is a wall. An object that touches a
wall keeps the hits that are fresh or lie on its predicted outline; the rest is the wall's tail.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tenth_core.geometry import Array
from tenth_core.jit import kernel, leaf_kernel
from tenth_environment_builder.body_filter import X, Y, gap_to, radius_of
from tenth_environment_builder.gains import DecomposerGains
from tenth_environment_builder.legs import LEG, STRIDE
from tenth_environment_builder.sweep import (
    BEARING_STEP,
    PROOF,
    Records,
    Sweep,
    centroid,
    is_full_circle,
)

GROUP = np.dtype(
    [
        ("x", "f8"),  # the centroid
        ("y", "f8"),
        ("size", "f8"),
        ("proofs", "i8"),  # fresh hits
        ("hints", "i8"),  # the same, with those whose proof is weak
        ("first", "i8"),  # its slice of the members
        ("last", "i8"),
        ("owner", "i8"),  # slot of the track on whose outline it lies, or -1
        ("known", "i8"),  # hits on a surface that was there before
        ("walled", "i8"),  # hits that are marked as wall
    ]
)
RECENT = 0.15  # s; a track unseen for longer is too unsure to claim hits that are not fresh
_DROPOUTS = (3, 0.06)  # with no return that a run may skip: beams, and at most rad
_SLANT = 3.0  # hits on one surface may lie this many beam spacings apart
_CLAIM_WALL, _CLAIM_BOX, _CLAIM_FRESH = 0.05, 0.06, 0.3  # m beyond a predicted outline


class Groups(NamedTuple):
    groups: Records
    members: Records  # beam indices, group after group


def mark_walls(sweep: Sweep, gains: DecomposerGains) -> None:
    _mark_walls(sweep.view, sweep.beams, gains.group_gap, gains.largest_object)


def find_groups(sweep: Sweep, tracks: Records, gains: DecomposerGains) -> Groups:
    """The groups in a sweep whose walls and fresh hits are marked, given the predicted tracks."""
    groups = np.zeros(len(sweep.beams) // 2 + 1, GROUP)
    members = np.empty(len(sweep.beams), np.int64)
    count = _group(sweep.view, sweep.beams, tracks, gains.group_gap, groups, members)
    return Groups(groups[:count], members)


@kernel
def may_have_arrived(group: Records, view: Array, mapped: bool) -> bool:
    """For kernels: whether a group could be a mover that has just come out of hiding."""
    hits = group.last - group.first
    if group.proofs >= 2 or (group.walled == 0 and (mapped or group.hints >= 3)):
        return True
    # The pieces that come off a wall are those seen at a grazing angle.
    spacing = math.hypot(group.x - view[0], group.y - view[1]) * abs(view[BEARING_STEP])
    return group.walled + group.known == 0 and hits >= 4 and group.size < 2.0 * hits * spacing


@leaf_kernel
def _joined(view: Array, beams: Records, i: int, j: int, gap: float) -> bool:
    """Whether hit `j` carries on the surface of the earlier hit `i`."""
    steps = j - i if j > i else j - i + len(beams)
    reach = gap + (_SLANT + steps - 1) * beams[i].range * abs(view[BEARING_STEP])
    apart = (beams[i].x - beams[j].x) ** 2 + (beams[i].y - beams[j].y) ** 2
    skipped = min(_DROPOUTS[0], _DROPOUTS[1] / abs(view[BEARING_STEP]))
    return steps <= skipped + 1 and apart < reach * reach


@kernel
def _hit_order(view: Array, beams: Records) -> Records:
    """The hits' indices. A full circle starts at its longest beam, so that no object is cut."""
    count, start = len(beams), 0
    for i in range(count if is_full_circle(view, count) else 0):
        if beams[i].hit and (beams[i].range > beams[start].range or not beams[start].hit):
            start = i
    order, hits = np.empty(count, np.int64), 0
    for k in range(start, start + count):
        order[hits] = k if k < count else k - count
        hits += beams[order[hits]].hit
        if hits == count:
            break
    return order[:hits]


@kernel
def _mark_walls(view: Array, beams: Records, gap: float, largest: float) -> None:
    order = _hit_order(view, beams)
    first, extent = 0, 0.0
    for k in range(len(order)):
        beam, head = beams[order[k]], beams[order[first]]
        extent = max(extent, (beam.x - head.x) ** 2 + (beam.y - head.y) ** 2)
        goes_on = k + 1 < len(order) and beams[order[k + 1]].mapped == beam.mapped
        if not (goes_on and _joined(view, beams, order[k], order[k + 1], gap)):
            for i in order[first : k + 1]:
                beams[i].wall = beam.mapped or extent > largest * largest
            first, extent = k + 1, 0.0


@kernel
def _owners(beams: Records, order: Records, tracks: Records) -> Records:
    """For each hit, the slot of the mover whose predicted outline it lies on, or -1."""
    owners, gaps = np.empty(len(order), np.int64), np.empty(len(order))
    for k in range(len(order)):
        owners[k], gaps[k] = -1, math.inf
    for slot in range(len(tracks)):
        track = tracks[slot]
        if track.id == 0 or not track.has_moved:
            continue
        x, y, radius = track.state[X], track.state[Y], radius_of(track)
        near = (radius + STRIDE) ** 2
        fresh_claim = 0.7 * STRIDE if track.round and 2.0 * radius < LEG else _CLAIM_FRESH
        for k in range(len(order)):
            beam = beams[order[k]]
            if (beam.x - x) ** 2 + (beam.y - y) ** 2 > near:
                continue
            if beam.fresh:
                claim = fresh_claim
            elif track.unseen > RECENT or beam.mapped or beam.known:
                continue
            else:
                claim = _CLAIM_WALL if beam.wall else _CLAIM_BOX
            gap = gap_to(track, beam.x, beam.y, 0.0 if beam.fresh or beam.wall else 2.0)
            if gap < min(claim, gaps[k]):
                owners[k], gaps[k] = slot, gap
    return owners


@kernel
def _group(
    view: Array, beams: Records, tracks: Records, gap: float, groups: Records, members: Records
) -> int:
    order = _hit_order(view, beams)
    owners = _owners(beams, order, tracks)
    count = first = last = 0
    for slot in range(len(tracks)):
        for k in range(len(order) if tracks[slot].id != 0 and tracks[slot].has_moved else 0):
            if owners[k] == slot:
                members[last], last = order[k], last + 1
        if last - first >= 2:
            _describe(groups[count], beams, members, first, last, slot)
            count, first = count + 1, last
        last = first
    for k in range(len(order) + 1):
        done = k == len(order)
        if not done and (
            owners[k] >= 0 or (beams[order[k]].wall and beams[order[k]].fresh < PROOF)
        ):
            continue
        if last > first and (done or not _joined(view, beams, members[last - 1], order[k], gap)):
            if last - first >= 2:
                _describe(groups[count], beams, members, first, last, -1)
                if count > 0 and _are_legs(groups[count - 1], groups[count]):
                    count, first = count - 1, groups[count - 1].first
                    _describe(groups[count], beams, members, first, last, -1)
                count, first = count + 1, last
            last = first
        if not done:
            members[last], last = order[k], last + 1
    return count


@kernel
def _are_legs(one: Records, other: Records) -> bool:
    """Two small things, close together, that have both just arrived."""
    for group in (one, other):
        arrived = 2 * group.hints >= group.last - group.first
        if group.owner >= 0 or group.walled or group.size > LEG or not arrived:
            return False
    return math.hypot(one.x - other.x, one.y - other.y) < STRIDE


@leaf_kernel
def _describe(
    group: Records, beams: Records, members: Records, first: int, last: int, owner: int
) -> None:
    group.first, group.last, group.owner = first, last, owner
    group.x, group.y = centroid(beams, members[first:last])
    group.proofs = group.hints = group.known = group.walled = 0
    for i in members[first:last]:
        group.proofs += beams[i].fresh == PROOF
        group.hints += beams[i].fresh > 0
        group.known += beams[i].known
        group.walled += beams[i].wall
    head, tail = beams[members[first]], beams[members[last - 1]]
    group.size = math.hypot(head.x - tail.x, head.y - tail.y)
