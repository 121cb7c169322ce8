"""What the things that move leave of a route: how fast, how far, and whether to dodge."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Container, NamedTuple

import numpy as np

from tenth_avoidance.evasion import Evasion, evade
from tenth_avoidance.gains import AvoidanceGains
from tenth_avoidance.movers import first_meeting
from tenth_avoidance.people import People
from tenth_core.contingency import braking_of, speeds_behind
from tenth_core.geometry import Array
from tenth_core.local_planning import Situation, stopping
from tenth_core.plans import Plan
from tenth_core.trajectory import Trajectory

_YIELD_GAP = 0.5  # m short of a meeting
_IN_A_BEND = 0.9  # of the braking, which leaves the tracker some in hand


class Traffic(NamedTuple):
    slowed: Trajectory | None = None  # the way, where its own speeds would leave no way out
    free: float = math.inf  # m along it, after which the car must give way
    reason: str = ""
    dodge: bool = False  # whether velocity obstacles should take over
    evasion: Evasion | None = None


def traffic_on(
    way: Trajectory,
    situation: Situation,
    people: People,
    race: Plan | None,
    gains: AvoidanceGains,
    spare: float,
) -> Traffic:
    """`race` is the overtaker's plan, if `way` is a piece of it. `spare` m widen `mover_gap`."""
    others = situation.movers
    if race:  # it has its own way out from the cars that it names
        reach = situation.car.body.length + (situation.time - race.stamp) * situation.start.speed
        cars = race.cars[:, 1:].tolist()
        others = [
            each
            for each in others
            if people.is_person(each.id)
            or all(math.dist(car, (each.x, each.y)) >= reach for car in cars)
        ]
    if not (others or people):
        return Traffic()
    threats = people.threats(situation.time, gains.people)
    among, ids = replace(situation, objects=tuple(others)), {each.id for each in threats}
    alone = race is None and all(each.id in ids for each in situation.movers)
    if evasion := evade(way, threats, situation, alone and not situation.reference.reverse):
        path = evasion.path
        if not evasion.brakes:
            path = (
                _held_to(path, way_out_speeds(path, among, people, gains, ids), situation) or path
            )
        reason = f"object {threats[0].id} is too near for an ordinary stop"
        return Traffic(path, 0.0 if evasion.brakes else math.inf, reason, evasion=evasion)
    slowed = _held_to(way, way_out_speeds(way, among, people, gains), situation)
    crossing, crossers = people.crossing(way, situation, gains.people)
    rest = replace(situation, objects=tuple(each for each in others if each.id not in crossers))
    dodges = gains.method == "velocity_obstacles" and not situation.reference.reverse
    # Slowing down hides a meeting that dodging would have avoided.
    meeting = first_meeting(way if dodges else slowed or way, rest, gains, spare)
    if crossing and not (meeting and meeting.distance < crossing.distance):
        return Traffic(slowed, crossing.distance, f"object {crossing.id} walks across the way")
    if meeting is None:
        return Traffic(slowed)
    free, reason = (
        meeting.distance - _YIELD_GAP,
        f"object {meeting.id} would be met in {meeting.time:.1f} s",
    )
    head_on = meeting.heads_for_us or bool(
        first_meeting(stopping(way, situation, free), rest, gains)
    )
    dodges |= gains.method == "auto" and head_on and not situation.reference.reverse and not race
    dodges &= people.is_steady(meeting.id)
    if meeting.from_behind:  # stopping would not help
        return Traffic(slowed, math.inf, reason, dodges)
    return Traffic(slowed, 0.0 if dodges and head_on else free, reason, dodges)


def way_out_speeds(
    way: Trajectory,
    situation: Situation,
    people: People,
    gains: AvoidanceGains,
    but: Container[int] = (),
) -> Array:
    """The highest speeds along a way from the start that leave a way out, `but` from these ids."""
    cars = [each for each in situation.movers if not (people.is_person(each.id) or each.id in but)]
    behind = speeds_behind(way, cars, situation, gains.mover_gap)
    return np.minimum(behind, people.speeds(way, situation, gains.people, but))


def _held_to(way: Trajectory, speeds: Array, situation: Situation) -> Trajectory | None:
    if not (speeds < way.speed).any():
        return None
    # The way's own speeds allow for its bends already, so these need only be braked for.
    braking = 2.0 * _IN_A_BEND * braking_of(situation.car) * way.s
    squares = np.minimum.accumulate((speeds**2 + braking)[::-1])[::-1] - braking
    return way.with_speeds(np.minimum(way.speed, np.sqrt(np.maximum(squares, 0.0))))
