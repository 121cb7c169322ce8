"""The two things that a sweep can repeat: a race, and the planning of a route.

Each is first staged where the user's files are, and can then be tried on any worker.
"""

from __future__ import annotations

import time
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Callable, NamedTuple, Sequence, Union

import numpy as np

from tenth.bundled import find_map, find_scenario
from tenth.course import Course, Request, load_course, parse_goal, parse_start
from tenth.scenario import Scenario, read_scenario
from tenth.settings import Settings
from tenth_core.collision import body_clearance
from tenth_core.errors import InputError, JobError
from tenth_core.files.maps import read_map
from tenth_core.geometry import Pose
from tenth_core.grid import Grid
from tenth_evaluation.bench import Stopwatch
from tenth_evaluation.referee import Sample
from tenth_evaluation.run_folder import summarise
from tenth_evaluation.sweep.results import Metric, Trial
from tenth_experiments.race import Race
from tenth_experiments.trips import trips
from tenth_planning.routes.floor import Goal
from tenth_planning.routes.router import Router


class Errand(NamedTuple):
    """Routes to plan. With no goals, each seed draws a start and a goal of its own."""

    grid: Grid
    start: Pose | None
    goals: tuple[Goal, ...]


Stage = Union[Course, Errand, JobError]  # the last is why the settings allow no run at all


class Job(NamedTuple):
    stage: Any
    settings: Settings
    seed: int
    true_pose: bool = False


class Kind(NamedTuple):
    """`stage` reads the files; of the settings, it may depend only on `sections`."""

    stage: Callable[[tuple[Request, Sequence[str]]], Stage]
    sections: tuple[str, ...]
    trial: Callable[[Job], Trial]
    metrics: tuple[Metric, ...]


def scenario_of(request: Request) -> Scenario:
    if not request.scenario:
        return Scenario()
    return read_scenario(find_scenario(request.scenario, Path(request.folder)))


def _course(asked: tuple[Request, Sequence[str]]) -> Stage:
    try:
        course = load_course(asked[0])
    except JobError as error:
        return error
    return replace(course, grid=replace(course.grid))  # without the distances, which are large


def _race(job: Job) -> Trial:
    if isinstance(job.stage, JobError):
        return Trial({"finished": 0.0}, str(job.stage))
    race = Race(replace(job.stage, settings=job.settings), job.seed, job.true_pose)
    watches = {"compute_time": Stopwatch.on(race.stack, "on_scan")}
    if race.stack.follower:
        watches["tracker_time"] = Stopwatch.on(race.stack.follower, "on_state")
    run = race.run()
    measured: dict[str, Any] = {}
    if run.finished:
        t, *_, steer, _ = run.trace.table(len(Sample._fields)).T
        measured = {
            **summarise(run),
            "lap_time": np.mean(run.lap_times),
            "standing_lap": run.lap_times[0],
            **({"flying_lap": np.mean(run.lap_times[1:])} if run.lap_times[1:] else {}),
            "steering_effort": np.sqrt(np.mean((np.diff(steer) / np.diff(t)) ** 2)),
        }
    measured.update(finished=run.finished, contacts=run.contacts, overtakes=run.overtakes)
    # The median, since a process loads each kernel at its first call.
    measured.update((name, np.median(w.seconds)) for name, w in watches.items() if len(w.seconds))
    names = (metric.name for metric in RACES.metrics if measured.get(metric.name) is not None)
    return Trial({name: float(measured[name]) for name in names}, run.outcome)


def _errand(asked: tuple[Request, Sequence[str]]) -> Stage:
    request, typed = asked
    scenario, start = scenario_of(request), None
    map_file = find_map(request.map, Path(request.folder)) if request.map else scenario.map
    if map_file is None:
        raise InputError("no map is given: name a map file, a bundled map, or a scenario")
    given = [parse_goal(each) for each in typed] or scenario.goals
    grid, goals = read_map(map_file), tuple(Goal(*goal) for goal in given)
    if goals or request.start:
        start = parse_start(request.start) if request.start else scenario.start
        if not (goals and start):
            raise InputError("give both --start and --goal, or neither for random ones")
    return Errand(grid, start, goals)


def _route(job: Job) -> Trial:
    (grid, start, goals), car, gains = job.stage, job.settings.car, job.settings.routes
    _warm_up()
    if not goals:
        # Drawn by the default settings, so that a seed is the same trip in every case.
        usual = Router(grid, car, Settings().routes)
        if not usual.floor.regions(usual.gains.margin).any():
            raise InputError("the map has no room for a random trip")
        start, *goals = trips(usual, 1, job.seed)[0]
    router = Router(grid, car, gains, job.seed)
    ends = (
        ",".join(f"{part:.6g}" for part in end if not np.isnan(part)) for end in (start, *goals)
    )
    trip = " to ".join(ends)
    try:
        router.check(goals, start)  # measures the map, which a car does once
        began = time.thread_time()
        route = router.plan(start, goals)
    except JobError as error:
        return Trial({"found": 0.0}, f"{trip}: {error}")
    seconds, walls = time.thread_time() - began, router.floor.distance
    gaps = [float(body_clearance(walls, leg.poses, car.body).min()) for leg in route.legs]
    scores = (1.0, route.length, route.duration, seconds, min(gaps, default=None))
    return Trial(
        {metric.name: each for metric, each in zip(ROUTES.metrics, scores)}, f"{trip}: found"
    )


@lru_cache(maxsize=1)
def _warm_up() -> None:
    """Loading the kernels must not count as a route's time."""
    Router(Grid(np.zeros((8, 8), np.int8), 0.1), Settings().car, Settings().routes).warm_up()


RACES = Kind(
    _course,
    ("car", "racing_line", "routes"),
    _race,
    (
        Metric("finished", "finished", "%", 100.0, share=True),
        Metric("contacts", "contact", "%", 100.0, share=True),
        Metric("lap_time", "mean lap", "s", shown=False),
        Metric("cross_track_rms", "off the line", "cm", 100.0),
        Metric("pose_error_median", "pose error", "cm", 100.0),
        Metric("overtakes", "overtakes"),
        Metric("standing_lap", "standing lap", "s"),
        Metric("flying_lap", "flying lap", "s"),
        Metric("cross_track_max", "worst off the line", "cm", 100.0),
        Metric("steering_effort", "steering", "rad/s"),
        Metric("tracker_time", "tracker's CPU", "ms", 1000.0),
        Metric("compute_time", "CPU a scan", "ms", 1000.0),
    ),
)
ROUTES = Kind(
    _errand,
    (),
    _route,
    (
        Metric("found", "found", "%", 100.0, share=True),
        Metric("length", "length", "m"),
        Metric("duration", "driving time", "s"),
        Metric("planning_time", "planning time", "ms", 1000.0),
        Metric("least_gap", "least gap", "cm", 100.0),
    ),
)
