"""Random faults at racing speed."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from typing import Iterator, NamedTuple

import numpy as np

from tenth.course import Course
from tenth.scenario_faults import GARBAGE, MISHAPS, Fault
from tenth_core.scan import Scan
from tenth_evaluation.bench import Figure
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.race import Race

_TRACKS = ("aut", "esp", "gbr", "mco")
_KINDS = (
    *((signal, mishap) for signal in ("scan", "odom", "command") for mishap in MISHAPS),
    ("clock", ""),
    ("slip", ""),
)
_RUN_UP = (1.6, 2.2)  # s from a standing start to the fault; top speed takes 1.4 s
_RECOVERY = 6.0  # s after the fault's end, in which the car must be going again
_MILD = ("ok", "obstacle")


class Outcome(NamedTuple):
    fault: Fault
    speed: float  # when it struck, m/s
    contact: bool
    names: tuple[str, ...]  # what safety called it
    blind: float  # s from the last good scan's stamp to the first command of the stop
    off_line: float  # the furthest from the line after it, m
    distance: float  # driven from then to rest or contact, m
    went_on: bool


def measure(bench: Bench) -> Iterator[Figure | str]:
    courses = [bench.course(f"tracks/{name}.yaml") for name in _TRACKS]
    count = 56 if bench.quick else 1000
    kinds = [_KINDS[seed // len(courses) % len(_KINDS)] for seed in range(count)]
    kinds += [("drive", "drop")] * (count // 25)
    jobs = [(courses[seed % len(courses)], kind, seed) for seed, kind in enumerate(kinds)]
    outcomes = run_all("faults", strike, jobs, bench.jobs)
    runs, cut_off = outcomes[:count], outcomes[count:]

    yield f"  {'':16} runs contacts went on  off line, m  first named as"
    for kind in _KINDS:
        own = [run for run, its in zip(runs, kinds) if its == kind]
        names = Counter((*run.names, "nothing")[0] for run in own).most_common()
        yield (
            f"  {' '.join(kind):16} {len(own):4} {sum(run.contact for run in own):8} "
            f"{sum(run.went_on for run in own):7} {max(run.off_line for run in own):12.2f}  "
            + ", ".join(f"{name} {times}" for name, times in names)
        )
    yield Figure("median speed at the fault", float(np.median([run.speed for run in runs])), "m/s")
    yield Figure(f"contacts in {count} runs", sum(run.contact for run in runs), at_most=0)
    yield Figure("went on by itself", sum(run.went_on for run in runs), at_least=count)
    blind = max(run.blind for run in runs if run.fault.signal == "scan" and run.names)
    yield Figure("last good scan to braking, at worst", 1000.0 * blind, "ms", at_most=150.0)
    yield Figure(f"base cut off: contacts in {len(cut_off)}", sum(run.contact for run in cut_off))
    for name, share in (("median", 50), ("at worst", 100)):
        distance = float(np.percentile([run.distance for run in cut_off], share))
        yield Figure(f"base cut off: run to rest or contact, {name}", distance, "m")


def random_fault(kind: tuple[str, str], rng: np.random.Generator) -> Fault:
    signal, mishap = kind
    at, duration = rng.uniform(*_RUN_UP), 3.0 if signal == "drive" else rng.uniform(0.2, 2.5)
    if signal == "clock":
        jump = float(rng.choice([-1.0, 1.0]) * 10.0 ** rng.uniform(-1.0, 3.5))
        return Fault(at, math.inf, signal, amount=jump)
    amount = rng.uniform(0.1, 1.0) if signal == "slip" else 0.02 * 30.0 ** rng.random()
    return Fault(at, duration, signal, mishap or "drop", amount, str(rng.choice(GARBAGE)))


def strike(job: tuple[Course, tuple[str, str], int]) -> Outcome:
    """Start anywhere on the line, meet one fault, and drive until the car is fast again."""
    course, kind, seed = job
    rng = np.random.default_rng([seed, 9])
    start, fault = course.line.at(rng.uniform(0.0, course.line.length)), random_fault(kind, rng)
    over_at = fault.at + (fault.duration if math.isfinite(fault.duration) else 0.0)
    scenario = replace(course.scenario, laps=99, timeout=over_at + _RECOVERY, faults=(fault,))
    stamps: list[float] = []

    def hear(message: object, _: float) -> None:
        if isinstance(message, Scan):
            stamps.append(message.stamp)

    race = Race(replace(course, start=start.pose, scenario=scenario), seed, listeners=[hear])
    world, simulator, went_on = race.world, race.world.simulator, False
    troubled_at, braked_at = over_at, math.inf
    while not (world.over or went_on):
        race.step()
        if race.stack.supervisor.health().fault not in ("", *_MILD):
            troubled_at = max(troubled_at, simulator.run_time)
            if simulator.run_time >= fault.at:
                braked_at = min(braked_at, simulator.now)
        went_on = simulator.run_time > troubled_at + 0.8 and simulator.truth.speed > 2.0

    run, struck_at = world.referee.run, simulator.now - simulator.run_time + fault.at
    after = [sample for sample in run.trace if sample.t >= fault.at] or [run.trace[-1]]
    rest = next((k for k, each in enumerate(after) if abs(each.speed) < 0.05), len(after) - 1)
    path = np.array([(sample.x, sample.y) for sample in after[: rest + 1]])
    said = [each for each in run.events if each.part == "safety" and each.name not in _MILD]
    return Outcome(
        fault,
        after[0].speed,
        run.contacts > 0,
        tuple(each.name for each in said),
        braked_at - max(stamp for stamp in stamps if stamp < struck_at),
        max(abs(sample.cross_track) for sample in after),
        float(np.hypot(*np.diff(path, axis=0).T).sum()),
        went_on,
    )
