"""Slips of the operator's hand at racing speed: a wrong pose, a line set aside, wild gains."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, Iterator, NamedTuple

import numpy as np

from tenth.course import Course, load_course
from tenth.scenario_faults import Fault
from tenth_core.geometry import Pose
from tenth_core.parameters import describe
from tenth_evaluation.bench import Figure
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.stock import CONDITIONS
from tenth_experiments.race import Race
from tenth_tracking.follower import TRACKERS, TrackingGains

KINDS = ("initialpose", "move_line", "known gains", "random gains")
MAPS = ("circuit", "tracks/aut", "tracks/gbr", "maps/porto", "races/Milan1")
PLANTS = ("default", "stock")
_KNOWN = (
    {"tracker": "mpc", "mpc.steps": 5, "mpc.calm": 3.0, "mpc.calm_time": 1.0},
    {"tracker": "stanley", "stanley.cross_track": 15.0, "stanley.softening": 0.0},
)
_RUN_UP = {"default": (1.6, 2.2), "stock": (3.0, 3.6)}  # s from a standing start to the slip
_AFTER = 6.0  # s for which it is left uncorrected


class Outcome(NamedTuple):
    speed: float  # when the slip was made, m/s
    contact: str  # in words; empty for none
    goes: bool  # whether the car is driving in the last second


def measure(bench: Bench) -> Iterator[Figure | str]:
    count = 20 if bench.quick else 300
    for plant in PLANTS:
        courses = courses_for(bench, plant)
        jobs = [(courses[seed % len(MAPS)], seed) for seed in range(count)]
        outcomes = run_all(f"slips, {plant} plant", strike, jobs, bench.jobs)
        yield f"  {plant + ' plant':16} runs contacts  driving at the end"
        for number, kind in enumerate(KINDS):
            own = outcomes[number :: len(KINDS)]
            contacts, going = sum(bool(o.contact) for o in own), sum(o.goes for o in own)
            yield f"  {kind:16} {len(own):4} {contacts:8} {going:8}"
        for seed, outcome in enumerate(outcomes):
            if outcome.contact:
                where = f"{KINDS[seed % len(KINDS)]} on {MAPS[seed % len(MAPS)]}"
                yield f"  seed {seed}, {where}: {outcome.contact}"
        speed = float(np.median([each.speed for each in outcomes]))
        yield Figure("median speed at the slip", speed, "m/s")
        yield Figure(f"contacts in {count} runs", sum(bool(o.contact) for o in outcomes), at_most=0)


def courses_for(bench: Bench, plant: str) -> list[Course]:
    request, stock = bench.request, plant == "stock"
    if stock:
        request = replace(request, car=request.car or "f1tenth", set=(*CONDITIONS, *request.set))
    return [
        bench._replace(request=request).course(f"{name}.yaml")
        if "/" in name
        else load_course(replace(request, map=name))
        for name in MAPS
    ]


def random_slip(kind: str, at: float, rng: np.random.Generator) -> Fault:
    if kind == "initialpose":
        distance, bearing = rng.uniform(2.0, 3.0), rng.uniform(-math.pi, math.pi)
        offset = Pose(
            distance * math.cos(bearing), distance * math.sin(bearing), rng.normal(0, 0.3)
        )
        return Fault(at, math.inf, kind, offset=offset)
    if kind == "move_line":
        return Fault(at, math.inf, kind, offset=Pose(0.0, float(rng.choice([-1.0, 1.0]))))
    gains: dict[str, Any] = dict(_KNOWN[rng.integers(len(_KNOWN))])
    if kind == "random gains":  # three of one tracker's, each at an end of its range
        tracker = str(rng.choice(TRACKERS))
        its = describe(getattr(TrackingGains(), tracker), f"{tracker}.")
        ranged = [each for each in its if each.low is not None]
        chosen = (ranged[i] for i in rng.permutation(len(ranged))[:3])
        gains = {"tracker": tracker, **{g.name: (g.low, g.high)[rng.integers(2)] for g in chosen}}
    return Fault(at, math.inf, "set", settings=(("tracking", gains),))


def slipped(course: Course, seed: int) -> Course:
    """The course of one run: it starts anywhere on the line, and meets one slip."""
    rng = np.random.default_rng([seed, 18])
    start = course.line.at(rng.uniform(0.0, course.line.length)).pose
    at = rng.uniform(*_RUN_UP["stock" if course.settings.plant.kind == "stock" else "default"])
    fault = random_slip(KINDS[seed % len(KINDS)], at, rng)
    scenario = replace(course.scenario, laps=99, timeout=at + _AFTER, faults=(fault,))
    return replace(course, start=start, scenario=scenario)


def strike(job: tuple[Course, int]) -> Outcome:
    course = slipped(*job)
    run, at = Race(course, job[1]).run(), course.scenario.faults[0].at
    after = [sample for sample in run.trace if sample.t >= at] or list(run.trace)[-1:]
    if not after:
        return Outcome(0.0, "", False)
    end = after[-1]
    contact = f"at {abs(end.speed):.1f} m/s, {end.t - at:.2f} s after it" * run.contacts
    goes = not contact and max(abs(each.speed) for each in after if each.t > end.t - 1.0) > 0.5
    return Outcome(after[0].speed, contact, goes)
