"""Turns a group of hits into measurements of a body: its near faces and its two silhouettes.

The faces come from the best split of the hits into two lines at a right angle (as Shen, Pendleton
and Ang 2015). A body that a disc fits better, or that no box fits, is a disc.
"""

from __future__ import annotations

import math

import numpy as np

from tenth_core.geometry import Array
from tenth_core.jit import kernel, leaf_kernel
from tenth_environment_builder import sweep
from tenth_environment_builder.body_filter import (
    LENGTH,
    STATES,
    VX,
    VY,
    WIDTH,
    YAW,
    X,
    Y,
    forget_outline,
    update,
)
from tenth_environment_builder.sweep import BEARING, BEARING_STEP, TIME_STEP, Records

_NOISE = 0.015  # m; the least that is assumed of a hit
_ROUGHNESS = 0.004  # m; how far a face is from flat, however many hits it has
_ROUGH_BOX = 0.04  # m; hits further than this from the best box are not on one
_BEHIND = 0.1  # m; a beam that ends this far past an edge has missed the body
_GRAZING = 0.6  # rad; a side seen at less than this may give few returns or none
_QUARTER = 0.5 * math.pi


@kernel
def measure(track: Records, view: Array, beams: Records, members: Records) -> None:
    """Correct `track` by its hits, the beams `members` in sweep order."""
    count = len(members)
    middle = members[count // 2]
    delay = middle * view[TIME_STEP]
    eye_x = view[sweep.X] + middle * view[sweep.X_STEP]
    eye_y = view[sweep.Y] + middle * view[sweep.Y_STEP]
    sums = _running_moments(beams, members, eye_x, eye_y)
    _, x, y, _, _, _ = _scatter(sums, 0, count)
    distance = math.hypot(x, y)
    back_x, back_y = -x / distance, -y / distance  # towards the lidar
    spacing = distance * abs(view[BEARING_STEP])
    width = spacing * ((members[-1] - members[0]) % len(beams) + 1)
    clear = (_is_edge(view, beams, members[0], -1), _is_edge(view, beams, members[-1], 1))

    corner, normal, misfit, sharpness = _fit_corner(sums, count)
    noise = max(math.sqrt(misfit / max(count - 3, 1)), _NOISE)
    if count >= 6 and clear[0] and clear[1]:
        disc = _disc_misfit(beams, members, back_x, back_y, width)
        _weigh_shapes(track, misfit / (count - 3), disc / (count - 2), count)

    if track.round and track.sightings > 3 and not (clear[0] and clear[1]):
        _on_arc(track, beams, members, delay, noise / math.sqrt(count) + 0.01)
    elif track.round:
        deviation = noise / math.sqrt(count) + (0.01 if clear[0] and clear[1] else 0.06)
        # The hits on a disc lie pi/4 of its radius in front of its centre, on average.
        inset = (1.0 - 0.25 * math.pi) * 0.5 * width
        place = (eye_x + x + inset * back_x, eye_y + y + inset * back_y)
        _reaches(track, (back_x, back_y), place, delay, deviation, False)
    elif count >= 4 and noise < 0.3 * math.sqrt(sharpness):
        _turn_to(track, normal, noise / math.sqrt(sharpness) + 0.02)
        for first, last, facing in ((0, corner, normal), (corner, count, normal + _QUARTER)):
            if last > first:
                hits, face_x, face_y, _, _, _ = _scatter(sums, first, last)
                facing += _quarter_turn_error(track.state[YAW] - facing)
                if math.cos(facing) * face_x + math.sin(facing) * face_y > 0.0:
                    facing += math.pi
                deviation = noise / math.sqrt(hits) + _ROUGHNESS
                _on_face(track, facing, (eye_x + face_x, eye_y + face_y), delay, deviation)
    else:
        _reaches(track, (back_x, back_y), (eye_x + x, eye_y + y), delay, 0.05, False)

    extents = _extents(beams, members, track.state[YAW])
    for end, outwards in enumerate((-1, 1)):
        beam = members[-end]
        bearing = view[BEARING] + (beam + 0.5 * outwards) * view[BEARING_STEP]
        side = outwards * math.copysign(1.0, view[BEARING_STEP])
        cos, sin, reach = math.cos(bearing), math.sin(bearing), beams[beam].range
        deviation = 0.4 * spacing + _ROUGHNESS + (noise - _NOISE if track.round else 0.0)
        place = (eye_x + reach * cos, eye_y + reach * sin)
        facing = bearing + side * _QUARTER
        slant = _quarter_turn_error(track.state[YAW] - facing)
        axis = 1 if abs(math.cos(facing - track.state[YAW])) > math.sqrt(0.5) else 0
        unseen = extents[axis] < 0.7 * track.state[LENGTH + axis] or extents[axis] < 6.0 * noise
        if track.round or abs(slant) > _GRAZING or not unseen:
            _reaches(track, (-side * sin, side * cos), place, delay, deviation, not clear[end])
        elif clear[end]:
            # The far corner was not seen, so the edge tells where this side is, not how long.
            _on_face(track, facing + slant, place, delay, deviation + abs(slant) * noise)
    track.offset_x, track.offset_y = eye_x + x - track.state[X], eye_y + y - track.state[Y]


@kernel
def _reaches(
    track: Records,
    direction: tuple[float, float],
    place: tuple[float, float],
    delay: float,
    deviation: float,
    at_least: bool,
) -> None:
    """In `direction` the body reaches as far as `place`, `delay` after the scan's stamp."""
    state, (nx, ny) = track.state, direction
    gradient = np.zeros(STATES)
    gradient[X], gradient[Y], gradient[VX], gradient[VY] = nx, ny, nx * delay, ny * delay
    cos, sin = math.cos(state[YAW]), math.sin(state[YAW])
    along, across = nx * cos + ny * sin, ny * cos - nx * sin
    gradient[LENGTH] = 0.0 if track.round else 0.5 * abs(along)
    gradient[WIDTH] = 0.5 if track.round else 0.5 * abs(across)
    innovation = nx * place[0] + ny * place[1]
    for i in range(STATES):
        innovation -= gradient[i] * state[i]
    if not track.round:
        # Which corner sticks out is in doubt when a side lies nearly along the beam.
        sway = math.sqrt(track.covariance[YAW, YAW])
        by_length, by_width = 0.5 * state[LENGTH] * across, -0.5 * state[WIDTH] * along
        sure_along, sure_across = math.tanh(along / sway), math.tanh(across / sway)
        gradient[YAW] = by_length * sure_along + by_width * sure_across
        unsure = abs(by_length) * (1.0 - abs(sure_along)) + abs(by_width) * (1.0 - abs(sure_across))
        deviation += 0.6 * min(sway, 0.3) * unsure
    if innovation > 0.0 or not at_least:
        update(track, gradient, innovation, deviation)


@kernel
def _on_face(
    track: Records, facing: float, place: tuple[float, float], delay: float, deviation: float
) -> None:
    """`place` lies on the face of the box whose outward normal is `facing`."""
    state, nx, ny = track.state, math.cos(facing), math.sin(facing)
    size = LENGTH if abs(math.cos(facing - state[YAW])) > 0.5 else WIDTH
    dx, dy = place[0] - state[X] - delay * state[VX], place[1] - state[Y] - delay * state[VY]
    gradient = np.zeros(STATES)
    gradient[X], gradient[Y], gradient[VX], gradient[VY] = nx, ny, nx * delay, ny * delay
    gradient[size], gradient[YAW] = 0.5, ny * dx - nx * dy
    update(track, gradient, nx * dx + ny * dy - 0.5 * state[size], deviation)


@kernel
def _on_arc(
    track: Records, beams: Records, members: Records, delay: float, deviation: float
) -> None:
    """The hits lie on some part of the disc's rim, the rest being hidden."""
    state, gradient, innovation = track.state, np.zeros(STATES), -0.5 * track.state[WIDTH]
    x, y = state[X] + delay * state[VX], state[Y] + delay * state[VY]
    for i in members:
        dx, dy = beams[i].x - x, beams[i].y - y
        distance = math.hypot(dx, dy) + 1e-9
        innovation += distance / len(members)
        gradient[X] += dx / distance / len(members)
        gradient[Y] += dy / distance / len(members)
    gradient[WIDTH] = 0.5
    update(track, gradient, innovation, deviation)


@kernel
def _turn_to(track: Records, normal: float, deviation: float) -> None:
    gradient = np.zeros(STATES)
    gradient[YAW] = 1.0
    update(track, gradient, _quarter_turn_error(normal - track.state[YAW]), deviation)


@kernel
def _quarter_turn_error(angle: float) -> float:
    return angle - _QUARTER * np.floor(angle / _QUARTER + 0.5)


@leaf_kernel
def _is_edge(view: Array, beams: Records, index: int, outwards: int) -> bool:
    """Whether the body ends at this beam, rather than going on behind something or out of view."""
    for step in (1, 2):
        beside = index + step * outwards
        if not (0 <= beside < len(beams) or sweep.is_full_circle(view, len(beams))):
            return False
        if beams[beside % len(beams)].range < beams[index].range + _BEHIND:
            return False
    return True


@kernel
def _weigh_shapes(track: Records, box: float, disc: float, count: int) -> None:
    """Choose between box and disc, by the mean squared misfits of this scan and earlier ones."""
    floor = 0.01**2
    vote = 0.25 * count * math.log((box + floor) / (disc + floor))
    vote = 1.0 if box > _ROUGH_BOX**2 else min(max(vote, -1.0), 1.0)
    track.roundness = min(max(track.roundness + vote, -8.0), 8.0)
    needed = 3.0 if track.sightings > 3 else 0.5
    if track.roundness * (-1.0 if track.round else 1.0) > needed:
        track.round = not track.round
        track.state[LENGTH] = track.state[WIDTH]
        forget_outline(track)


@leaf_kernel
def _extents(beams: Records, members: Records, yaw: float) -> tuple[float, float]:
    """How far the hits spread along and across a heading."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    back = right = math.inf
    front = left = -math.inf
    for i in members:
        along, across = cos * beams[i].x + sin * beams[i].y, cos * beams[i].y - sin * beams[i].x
        back, front = min(back, along), max(front, along)
        right, left = min(right, across), max(left, across)
    return front - back, left - right


@kernel
def _running_moments(beams: Records, members: Records, x: float, y: float) -> Array:
    sums = np.zeros((len(members) + 1, 5))
    for k in range(len(members)):
        dx, dy = beams[members[k]].x - x, beams[members[k]].y - y
        for column, term in enumerate((dx, dy, dx * dx, dx * dy, dy * dy)):
            sums[k + 1, column] = sums[k, column] + term
    return sums


@leaf_kernel
def _scatter(sums: Array, first: int, last: int) -> tuple[float, float, float, float, float, float]:
    """The count, mean and scatter matrix (xx, xy, yy) of the hits from `first` up to `last`."""
    n = max(float(last - first), 1.0)
    x, y = (sums[last, 0] - sums[first, 0]) / n, (sums[last, 1] - sums[first, 1]) / n
    xx = sums[last, 2] - sums[first, 2] - n * x * x
    xy = sums[last, 3] - sums[first, 3] - n * x * y
    return n, x, y, xx, xy, sums[last, 4] - sums[first, 4] - n * y * y


@leaf_kernel
def _fit_corner(sums: Array, count: int) -> tuple[int, float, float, float]:
    """Where the second face starts, the first one's normal, the squared misfit, and its growth
    per squared radian of turn. One face is preferred unless two fit clearly better."""
    best, best_score = (count, 0.0, 0.0, 0.0), math.inf
    for corner in range(count, 0, -1):
        _, ax, ay, axx, axy, ayy = _scatter(sums, 0, corner)
        _, bx, by, bxx, bxy, byy = _scatter(sums, corner, count)
        xx, xy, yy = axx + byy, axy - bxy, ayy + bxx
        sharpness = math.sqrt((xx - yy) ** 2 + 4.0 * xy * xy)
        misfit = max(0.5 * (xx + yy - sharpness), 0.0)
        score = misfit + (0.0 if corner == count else 8.0 * max(_NOISE**2, misfit / count))
        if score < best_score:
            normal = 0.5 * math.atan2(2.0 * xy, xx - yy) + _QUARTER
            cos, sin = math.cos(normal), math.sin(normal)
            # Each face lies behind the other, as on the outside of a box.
            behind_first = (cos * (bx - ax) + sin * (by - ay)) * (cos * ax + sin * ay) > 0.0
            behind_second = (cos * (ay - by) - sin * (ax - bx)) * (cos * by - sin * bx) > 0.0
            if corner == count or (behind_first and behind_second):
                best, best_score = (corner, normal, misfit, sharpness), score
    return best


@leaf_kernel
def _disc_misfit(
    beams: Records, members: Records, back_x: float, back_y: float, width: float
) -> float:
    """The squared misfit of the disc that is as wide as the hits."""
    x, y = sweep.centroid(beams, members)
    x, y = x - 0.125 * math.pi * width * back_x, y - 0.125 * math.pi * width * back_y
    total = squares = 0.0
    for i in members:
        error = math.hypot(beams[i].x - x, beams[i].y - y) - 0.5 * width
        total, squares = total + error, squares + error * error
    return squares - 0.5 * total * total / len(members)
