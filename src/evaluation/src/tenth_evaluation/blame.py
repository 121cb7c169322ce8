"""Whose doing a contact was, from the last second of a run."""

from __future__ import annotations

from typing import NamedTuple

from tenth_core.car import Body
from tenth_core.collision import footprint, shape_gap
from tenth_core.geometry import Pose
from tenth_core.trajectory import Trajectory
from tenth_evaluation.referee import SAMPLE_PERIOD, Run

STANDING = 0.3  # m/s
_OVERLAP = 0.8  # of a car's length between the centres, within which two cars are alongside
_SWERVE, _SETTLED = 0.4, 1.0  # s in which it is seen who moved across, and that make a lane ours


class Blame(NamedTuple):
    ours: bool
    why: str


def blame(run: Run, line: Trajectory, body: Body) -> Blame | None:
    """None for a run with no contact."""
    if not run.contacts:
        return None
    last = run.trace[-1]
    us = footprint(Pose(last.x, last.y, last.yaw), body)
    touched = [number for number, shape in run.shapes.items() if shape_gap(us, shape) == 0.0]
    if not touched:
        return Blame(True, "we hit something that stands")
    if abs(last.speed) <= STANDING:
        return Blame(False, "we were standing")
    if run.shapes[touched[0]].length == 0.0:
        return Blame(True, "we hit a person")

    def poses(ago: float) -> tuple[Pose, Pose]:
        back = min(round(ago / SAMPLE_PERIOD) + 1, len(run.trace))
        ours = Pose(*run.trace[-back][1:4]).compose(Pose(body.centre))
        return ours, Pose(*run.actors[touched[0] - 1 - back * len(run.shapes)][2:])

    def offsets(ago: float) -> list[float]:
        return [line.project(pose.x, pose.y).cross_track for pose in poses(ago)]

    ours, theirs = poses(0.0)
    ahead = ours.relative(theirs).x
    if ahead > _OVERLAP * body.length:
        return Blame(True, "we ran into a car ahead")
    if ahead < -_OVERLAP * body.length:
        ours, theirs = poses(_SETTLED)
        if ours.relative(theirs).x < -body.length:
            return Blame(False, "a car ran into us from behind")
        return Blame(True, "we cut in")
    (our_was, their_was), (our_now, their_now) = offsets(_SWERVE), offsets(0.0)
    towards_us = 1.0 if our_now > their_now else -1.0
    if towards_us * (their_now - their_was) > max(towards_us * (our_was - our_now), 0.0):
        return Blame(False, "a car steered into our side")
    return Blame(True, "we steered into a car's side")
