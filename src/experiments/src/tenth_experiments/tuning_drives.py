"""The tracks and the drives by which `tenth tune` scores a tracker's gains."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple, Sequence

import numpy as np

from tenth.settings import Settings
from tenth_core.errors import JobError
from tenth_core.geometry import Pose
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory
from tenth_evaluation.parallel import Workers
from tenth_evaluation.tuning.loss import tracking_loss
from tenth_experiments.tracker_rollout import TrackerRollout
from tenth_planning.racing_line import racing_line
from tenth_simulator.generator import race_track
from tenth_tracking.own import TRACKER_FAILED

_FACTORS = ("mass", "grip", "delay")


class _Drive(NamedTuple):
    """The factors make the plant differ from the car file, so that gains keep some margin."""

    mass: float = 1.0
    grip: float = 1.0
    delay: float = 1.0
    shove: float = 0.0  # m
    top_speed: float = math.inf
    distance: float = math.inf


_DRIVES = (
    _Drive(mass=1.1, grip=0.9, delay=1.3),
    _Drive(mass=0.9, grip=1.1, delay=0.9),
    _Drive(delay=1.1, shove=0.25),
    _Drive(shove=-0.3, top_speed=2.0, distance=14.0),
)


def generated_lines(settings: Settings, seeds: Sequence[int]) -> list[Trajectory]:
    """Racing lines of narrow tracks, where a line has to bend as the track does."""
    width = min(settings.car.body.width + 2.0 * settings.racing_line.margin + 0.5, 3.0)
    tracks = [race_track(seed, max(width, 1.0)) for seed in seeds]
    starts = [Pose(*track.centre_line.poses[0].tolist()) for track in tracks]
    return [
        racing_line(track.grid, settings.car, settings.racing_line, start)
        for track, start in zip(tracks, starts)
    ]


def losses_of(
    trials: Sequence[Settings], lines: Sequence[Trajectory], workers: Workers
) -> list[float]:
    """Each mean over the drives, which take the lines in turn; 1 or more if any lost the car."""
    drives = range(len(_DRIVES))
    jobs = [(settings, lines[n % len(lines)], n) for settings in trials for n in drives]
    losses = []
    for own in np.reshape(workers.map(_drive, jobs), (len(trials), -1)).tolist():
        lost = (loss + drives[-1] - n for n, loss in enumerate(own) if loss >= 1.0)
        losses.append(next(lost, sum(own) / len(own)))
    return losses


def _drive(job: tuple[Settings, Trajectory, int]) -> float:
    settings, line, number = job
    drive, plant = _DRIVES[number], settings.plant
    if drive.top_speed < line.speed.max():
        line = profiled(line, settings.car, line.speed.clip(max=drive.top_speed))
    factors = {name: getattr(plant, name) * getattr(drive, name) for name in _FACTORS}
    world = replace(settings, plant=replace(plant, **factors))
    rollout = TrackerRollout(world, Pose(*line.poses[0].tolist()), seed=number)
    errors = rollout.drive(line, drive.distance, drive.shove)
    if (health := rollout.follower.health()).fault == TRACKER_FAILED:
        raise JobError(f"the tracker failed: {health.detail}")
    return tracking_loss(errors)
