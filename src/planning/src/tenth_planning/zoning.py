"""What zones do to a line: it goes round the keep-outs, and has braked before each slow zone."""

from __future__ import annotations

import contextlib
import itertools
import math
from dataclasses import replace
from typing import Sequence

import numpy as np

from tenth_core.car import Car
from tenth_core.errors import InputError, JobError
from tenth_core.geometry import Array, Pose
from tenth_core.grid import Grid, Mask
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory, X, Y
from tenth_core.zones import Zone, Zones
from tenth_planning.racing_line import RacingLineGains, racing_line
from tenth_planning.racing_line.detour import NoWayError
from tenth_planning.racing_line.fitting import Fitter
from tenth_planning.racing_line.space import place
from tenth_planning.routes.floor import Goal
from tenth_planning.routes.gains import RouteGains
from tenth_planning.routes.router import Route, Router

_LEAD_TIME = 0.15  # s before a slow zone, in which the speed loop settles
_SLOWEST = 0.1  # m/s; a pace slows no further


def slowed(line: Trajectory, zones: Zones, car: Car) -> Trajectory:
    """`line`, slow while any of the car is in a slow zone. The same, if it meets none."""
    cap = line.speed
    for zone in zones.zones:
        if zone.speed < math.inf or zone.pace < 1.0:
            paced = np.maximum(zone.pace * line.speed, _SLOWEST)
            speed = np.minimum(paced, zone.speed)
            inside = _meets(line, zone, car, 0.0, _LEAD_TIME * speed)
            cap = np.where(inside, np.minimum(cap, speed), cap)
    if (cap == line.speed).all():
        return line
    # A learnt line may ask more of a bend than the car's limits do, and keeps that.
    grip = max(car.limits.grip, float((line.speed**2 * np.abs(line.curvature)).max()))
    car = replace(car, limits=replace(car.limits, grip=grip))
    return profiled(line, car, cap, end_speed=math.inf)


def in_the_way(line: Trajectory, zones: Zones, car: Car, gap: float) -> list[Zone]:
    """The keep-outs that the car's body comes within about `gap` m of."""
    return [zone for zone in zones.keep_outs if _meets(line, zone, car, gap).any()]


def round_keep_outs(
    line: Trajectory, grid: Grid, zones: Zones, car: Car, gains: RacingLineGains, own: bool
) -> Trajectory:
    """`line`, clear of the keep-outs; InputError if one closes the track.

    Our `own` racing line is optimised again, also for what the zones clear from `grid`. Somebody
    else's changes only where it must.
    """
    fenced, met = zones.applied_to(grid), in_the_way(line, zones, car, gains.margin)
    start = line.at(0.0).pose
    if own and zones.cleared(grid) is not grid:
        with contextlib.suppress(JobError):
            line = racing_line(zones.cleared(grid), car, gains, start)
            met = in_the_way(line, zones, car, gains.margin)
    if not met:
        return line
    try:
        fit = Fitter(line, fenced, car, replace(gains, keep_given=False), not own).fit()
    except NoWayError as error:
        raise _closed(met, error.point) from None
    if own:
        with contextlib.suppress(InputError, JobError):
            fit = fit._replace(
                line=racing_line(fenced, car, gains, fit.line.at(0.0).pose, fit.line)
            )
            fit = fit._replace(left=())
    for flaw in fit.left:
        near = any(zone.covers(flaw.point[None], 2.0 * car.body.length)[0] for zone in met)
        if near and not flaw.passable:
            raise _closed(met, flaw.point)
    return fit.line


def plan_route(
    grid: Grid,
    zones: Zones,
    car: Car,
    gains: RouteGains,
    start: Pose,
    goals: Sequence[Goal],
    seed: int = 0,
) -> Route:
    """A route that keeps to the zones. Where only the keep-outs leave none, it names them."""
    check_outside(zones, car, [start], "the start")
    check_outside(zones, car, goals, "the goal")
    try:
        route = Router(zones.applied_to(grid), car, gains, seed).plan(start, goals)
    except JobError as error:
        legs = Router(grid, car, gains, seed).plan(start, goals).legs if zones.keep_outs else ()
        if met := [zone for leg in legs for zone in in_the_way(leg, zones, car, gains.gap)]:
            raise InputError(f"{met[0]} closes the way: {error}") from None
        raise
    return route._replace(legs=tuple(slowed(leg, zones, car) for leg in route.legs))


def check_outside(zones: Zones, car: Car, places: Sequence[Pose | Goal], name: str) -> None:
    """Refuse a place to stand that is in a keep-out."""
    for zone, each in itertools.product(zones.keep_outs, places):
        if zone.covers(np.array([each[:2]]), 0.5 * car.body.width)[0]:
            raise InputError(f"{name} {place(Pose(*each))} is in {zone}, which is a keep-out")


def _closed(zones: list[Zone], point: Array) -> InputError:
    reaches = np.arange(0.0, 10.0, 0.1)
    zone = max(zones, key=lambda each: sum(each.covers(point[None], r)[0] for r in reaches))
    return InputError(f"{zone} closes the track: the car cannot get past it at {place(point)}")


def _meets(line: Trajectory, zone: Zone, car: Car, gap: float, lead: Array | float = 0.0) -> Mask:
    """At which rows the body, with `lead` m more before it, is within `gap` m of the zone."""
    body = car.body
    back, ahead = (body.front, body.rear) if line.reverse else (body.rear, body.front)
    reach = 0.5 * body.width
    met = np.zeros(len(line.s), bool)
    for along in np.linspace(np.minimum(reach - back, 0.0), np.add(ahead - reach, lead), 5):
        met |= zone.covers(line.sample(line.s + along)[:, X : Y + 1], reach + gap)
    return met
