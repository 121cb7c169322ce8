"""Overtaking on the four tracks: two laps on the realistic plant, by lidar and odometry alone.

Each round has, on every track, one run against a car on our line at 70 % of the line's speeds, one
at 85 %, and one against awkward opponents. A run starts from rest at a random place, 3 to 7 m
behind. It is a success when it ends with no contact, a car's length clear ahead.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Iterator, NamedTuple

import numpy as np

from tenth.course import Course
from tenth.scenario import Scenario
from tenth.scenario_actors import CarRole, Manner
from tenth_core.files.lines import Line, read_line
from tenth_core.geometry import Pose
from tenth_evaluation.bench import Figure, real_data
from tenth_evaluation.parallel import run_all
from tenth_evaluation.referee import SAMPLE_PERIOD, Run
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.published import LAP_TIMES, track_course
from tenth_experiments.race import Race
from tenth_overtaking.overtaker import CLOSING_UP
from tenth_simulator.generator import race_track

_ROUNDS = 25
_PACES = {"70 %": (0.7, 95.0), "85 %": (0.85, 85.0)}  # with the share of successes that is sought
_AWKWARD = ("braking", "weaving", "three", "weaving on the centre line", "follow-the-gap")
_LAST = 0.4  # s before a contact, in which it is seen who moved across


class _Job(NamedTuple):
    track: str
    kind: str
    seed: int
    course: Course


class _Result(NamedTuple):
    kind: str
    success: bool
    contact: bool
    side_swiped: bool  # the contact came of an opponent steering into our side
    closing_up: float  # s spent in run-ups
    story: str


def measure(bench: Bench) -> Iterator[Figure | str]:
    slow = _drive(_Job("3 m wide", "2 m/s against 1 m/s", 0, _lindauers_case(bench)))
    yield Figure("Lindauer's case: successes", slow.success, at_least=1)
    courses = {name: track_course(bench, name, laps=2) for name in LAP_TIMES}
    centres = {name: read_line(real_data(f"tracks/{name}_centerline.csv")) for name in LAP_TIMES}
    results: list[_Result] = []
    rounds = 1 if bench.quick else _ROUNDS
    for number in range(rounds):
        jobs: list[_Job] = []
        for place, (name, course) in enumerate(courses.items()):
            for kind in (*_PACES, _AWKWARD[(number + place) % len(_AWKWARD)]):
                seed = len(results) + len(jobs)
                jobs.append(_Job(name, kind, seed, _staged(course, centres[name], kind, seed)))
        done = run_all(f"round {number + 1} of {rounds}", _drive, jobs, bench.jobs)
        results += done
        yield from (each.story for each in done)
        tally = (f"{kind}: {sum(r.success for r in results if r.kind == kind)}" for kind in _PACES)
        contacts = sum(each.contact for each in results)
        runs = len(results) // 3
        yield f"  successes in {runs} runs each at {', '.join(tally)}; contacts in all: {contacts}"
    yield from _figures(results)


def _figures(results: list[_Result]) -> Iterator[Figure]:
    for kind in (*_PACES, *_AWKWARD):
        if wins := [each.success for each in results if each.kind == kind]:
            least = _PACES[kind][1] if kind in _PACES else -math.inf
            share = 100.0 * float(np.mean(wins))
            yield Figure(f"{kind}: successes in {len(wins)} runs", share, "%", at_least=least)
    for kind in _PACES:
        seconds = np.mean([each.closing_up for each in results if each.kind == kind])
        yield Figure(f"{kind}: closing up, inside the safe gap, in a mean run", float(seconds), "s")
    plain = [each for each in results if each.kind in _PACES]
    awkward = [each for each in results if each.kind not in _PACES]
    yield Figure(f"contacts in {len(plain)} plain runs", sum(r.contact for r in plain), at_most=0)
    ours = sum(each.contact and not each.side_swiped for each in awkward)
    yield Figure(f"contacts in {len(awkward)} awkward runs", ours, at_most=0)
    yield Figure("and from a car that steered into our side", sum(r.side_swiped for r in awkward))


def _lindauers_case(bench: Bench) -> Course:
    grid, centre = race_track(seed=5, width=3.0)
    line, scenario = centre.with_speeds(2.0), Scenario(actors=(CarRole(4.0, 0.5),))
    return Course(bench.request.settings(), grid, line, line.at(0.0).pose, scenario)


def _staged(course: Course, centre: Line, kind: str, seed: int) -> Course:
    rng = np.random.default_rng(seed)
    start, ahead = course.line.at(rng.uniform(0.0, course.line.length)).pose, rng.uniform(3.0, 7.0)
    pace = _PACES[kind][0] if kind in _PACES else rng.uniform(0.6, 0.8)
    roles = [CarRole(ahead, pace)]
    if kind == "braking":
        # Some are quick enough, and steady for long enough, to be trusted with a run-up.
        pace, waits = rng.uniform(0.6, 0.85), [rng.uniform(2.0, 20.0), *rng.uniform(2.0, 9.0, 39)]
        stops = zip(np.cumsum(waits), rng.uniform(0.3, 2.0, 40))
        roles = [CarRole(ahead, pace, None, Manner(noise=0.02, brakes=tuple(stops)))]
    elif kind.startswith("weaving"):
        line = centre if kind.endswith("centre line") else None
        roles = [CarRole(ahead, pace, line, Manner(weave=rng.uniform(0.15, 0.35), noise=0.03))]
    elif kind == "three":
        roles = [CarRole(each, pace) for each in np.cumsum([ahead, *rng.uniform(2.0, 6.0, 2)])]
    elif kind == "follow-the-gap":
        roles = [CarRole(ahead, pace, centre, driver="gap")]
    return replace(course, start=start, scenario=replace(course.scenario, actors=tuple(roles)))


def _drive(job: _Job) -> _Result:
    run, length = Race(job.course, job.seed).run(), job.course.settings.car.body.length
    lead = min(run.leads.values(), default=-math.inf)
    swerves = job.kind.startswith(("weaving", "follow"))
    side_swiped = swerves and "touched actor" in run.outcome and _side_swiped(run, job.course)
    story = f"  {job.track}, {job.kind}, seed {job.seed}: {run.outcome}; lead {lead:.1f} m"
    story += "; it steered into our side" * side_swiped
    success = run.finished and lead >= length
    return _Result(job.kind, success, run.contacts > 0, side_swiped, _closing_up(run), story)


def _closing_up(run: Run) -> float:
    changes = [event for event in run.events if event.part == "switcher"]
    ends = [*(event.t for event in changes[1:]), run.trace[-1].t]
    return sum(end - event.t for event, end in zip(changes, ends) if event.name == CLOSING_UP)


def _side_swiped(run: Run, course: Course) -> bool:
    """Whether the one opponent was alongside, and closed more of the gap across than we did."""
    body, back = course.settings.car.body, min(round(_LAST / SAMPLE_PERIOD), len(run.trace))
    ours = [Pose(*run.trace[i][1:4]).compose(Pose(body.centre)) for i in (-back, -1)]
    theirs = [Pose(*run.actors[i][2:]) for i in (-back, -1)]
    (was, us), (their_was, them) = (
        [course.line.project(pose.x, pose.y).cross_track for pose in poses]
        for poses in (ours, theirs)
    )
    towards_us = math.copysign(1.0, us - them)
    alongside = abs(ours[1].relative(theirs[1]).x) < 0.9 * body.length
    return alongside and towards_us * (them - their_was) > max(towards_us * (was - us), 0.0)
