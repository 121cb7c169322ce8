"""Two laps past a blind walker, who paces from wall to wall for 25 s and then leaves.

The place, the side to start from and the speed (0.6 to 1.4 m/s) are drawn by the seed. In every
second run the plans come 50 ms late.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Iterator, NamedTuple

import numpy as np

from tenth.course import Course
from tenth.scenario_actors import WalkerRole
from tenth_core.geometry import Pose
from tenth_evaluation.bench import Figure
from tenth_evaluation.blame import Blame, blame
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.overtaking import LATE, Venue, venues
from tenth_experiments.race import Race

_RADIUS, _STAYS = 0.2, 25.0  # m and s
_CLEAR = 2.0  # m of the lap on each side of the start, where the walker is not put
_WIDEST = 3.0  # m to each side of the line


class Result(NamedTuple):
    finished: bool
    contact: Blame | None
    story: str


def measure(bench: Bench) -> Iterator[Figure | str]:
    for stock in (False, True):
        yield from table(bench, stock, 20 if bench.quick else 200)


def table(bench: Bench, stock: bool, count: int) -> Iterator[Figure | str]:
    title, tracks = "Stock cars" if stock else "The default plant", venues(bench, stock, laps=2)
    jobs = [(tracks[seed % len(tracks)], seed) for seed in range(count)]
    results = run_all(title, drive, jobs, bench.jobs)
    yield f"{title}, {count} runs"
    yield from (each.story for each in results if not each.finished)
    contacts = [each.contact for each in results if each.contact]
    yield Figure("contacts while moving", sum(each.ours for each in contacts), at_most=0)
    yield Figure("walked into while standing", sum(not each.ours for each in contacts))
    finished = 100.0 * sum(each.finished for each in results) / count
    yield Figure("finished", finished, "%", at_least=75.0)


def staged(course: Course, seed: int) -> Course:
    rng, line = np.random.default_rng([seed, 7]), course.line
    first = rng.uniform(0.0, line.length)
    place = line.at(first + rng.uniform(_CLEAR, line.length - _CLEAR)).pose
    ends = []
    for side in rng.permutation([1.0, -1.0]):
        points = Pose(*place).apply(np.outer(np.arange(0.0, _WIDEST, 0.02), (0.0, side)))
        free = np.append(course.grid.free_distance.at(points) > _RADIUS, False)
        ends.append(points[max(int(free.argmin()) - 1, 0)])
    walker = WalkerRole(np.array(ends), rng.uniform(0.6, 1.4), _RADIUS, _STAYS)
    scenario = replace(course.scenario, actors=(walker,))
    return replace(course, start=line.at(first).pose, scenario=scenario)


def drive(job: tuple[Venue, int]) -> Result:
    venue, seed = job
    course = staged(venue.course, seed)
    race = Race(course, seed)
    if seed % 2:
        race.stack.host.delay_plans(LATE)
    run = race.run()
    story = f"  {venue.name}, seed {seed}: {run.outcome}, at {run.trace[-1].speed:.1f} m/s"
    return Result(run.finished, blame(run, course.line, course.settings.car.body), story)
