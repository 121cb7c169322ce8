"""Four laps behind other cars, by lidar and odometry, on the default plant and on stock cars.

A run starts from rest at a random place, 4 m behind. It counts as a pass when it ends with no
contact, a car's length clear ahead. In every second run the plans come 50 ms late. A quick
benchmark has one run on each track, and ends it 3 m ahead, before the other car is met again.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Iterator, NamedTuple

import numpy as np

from tenth.bundled import TRACKS
from tenth.course import Course, load_course
from tenth.scenario_actors import CarRole, Manner
from tenth_core.files.lines import Line, read_line
from tenth_evaluation.bench import Figure, Stopwatch, real_data
from tenth_evaluation.blame import Blame, blame
from tenth_evaluation.parallel import run_all
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.stock import CONDITIONS
from tenth_experiments.race import Race

BUNDLED, REAL = ("circuit", "oval"), ("Milan1", "hangar9", "RCA2")
LATE = 0.05  # s
_AWAY = 3.0  # m
# Each kind of opponent: its pace, the share of passes that is sought, and its runs on each plant.
KINDS = {
    "the team's line, 70 %": (0.7, 75.0, 125),
    "the team's line, 85 %": (0.85, 75.0, 125),
    "our line, 70 %": (0.7, 99.0, 50),
    "our line, 85 %": (0.85, 90.0, 50),
    "our line, 90 %": (0.9, 70.0, 50),
    **dict.fromkeys(("weaving", "blocking", "brake-testing", "three cars"), (0.7, -math.inf, 20)),
    **dict.fromkeys(("a 12 cm box", "Tenth", "follow-the-gap"), (0.7, -math.inf, 10)),
}


class Venue(NamedTuple):
    name: str
    course: Course
    team: Line  # on a bundled track, its centre line


class Result(NamedTuple):
    passed: bool
    contact: Blame | None
    story: str
    replans: list[float]  # s of CPU


def measure(bench: Bench) -> Iterator[Figure | str]:
    for stock in (False, True):
        counts = {kind: 5 if bench.quick else runs for kind, (_, _, runs) in KINDS.items()}
        yield from table(bench, stock, counts)


def table(bench: Bench, stock: bool, counts: dict[str, int]) -> Iterator[Figure | str]:
    yield "Stock cars" if stock else "The default plant"
    tracks, replans = venues(bench, stock, laps=4), []
    for kind, count in counts.items():
        jobs = [(tracks[seed % len(tracks)], kind, seed, bench.quick) for seed in range(count)]
        results = run_all(kind, drive, jobs, bench.jobs)
        replans += [seconds for each in results for seconds in each.replans]
        yield from (each.story for each in results if each.contact)
        share = 100.0 * sum(each.passed for each in results) / count
        yield Figure(f"{kind}: passed, of {count}", share, "%", at_least=KINDS[kind][1])
        contacts = [each.contact for each in results if each.contact]
        ours = sum(each.ours for each in contacts)
        yield Figure(f"{kind}: contacts ({ours} our doing)", len(contacts), at_most=0)
    worst = 1e3 * float(np.percentile(replans, 99))
    yield Figure(f"a replan, 99th percentile of {len(replans)}", worst, "ms", 10.0)


def venues(bench: Bench, stock: bool, laps: int) -> list[Venue]:
    request = replace(bench.request, laps=str(laps))
    if stock:
        request = replace(request, car=request.car or "f1tenth", set=(*CONDITIONS, *request.set))
    files = {name: (name, TRACKS / f"{name}.csv") for name in BUNDLED}
    for name in REAL:
        files[name] = (str(real_data(f"races/{name}.yaml")), real_data(f"races/{name}_wp.csv"))
    found = []
    for name, (map, line) in files.items():
        team = read_line(line)._replace(has_speeds=False)  # as fast as our car could drive it
        start = ",".join(
            str(each) for each in team.path.at(0.0).pose
        )  # so that we run the same way
        found.append(Venue(name, load_course(replace(request, map=map, start=start)), team))
    return found


def staged(venue: Venue, kind: str, seed: int) -> Course:
    course, pace, rng = venue.course, KINDS[kind][0], np.random.default_rng(seed)
    line = venue.team if "team" in kind or (kind in list(KINDS)[5:] and seed % 4 > 1) else None
    role = CarRole(4.0, pace, line)
    manners = {
        "weaving": Manner(weave=rng.uniform(0.15, 0.35), noise=0.03),
        "blocking": Manner(blocks=rng.uniform(0.3, 0.8)),
        "brake-testing": Manner(brake_test=rng.uniform(0.5, 3.5)),
    }
    driver = {"Tenth": "tenth", "follow-the-gap": "gap"}.get(kind, "line")
    role = role._replace(
        manner=manners.get(kind, Manner()), driver=driver, box=0.12 * ("box" in kind)
    )
    places = np.cumsum([4.0, *rng.uniform(2.0, 6.0, 2 * (kind == "three cars"))])
    roles = tuple(role._replace(ahead=each) for each in places.tolist())
    start = course.line.at(rng.uniform(0.0, course.line.length)).pose
    return replace(course, start=start, scenario=replace(course.scenario, actors=roles))


def drive(job: tuple[Venue, str, int, bool]) -> Result:
    venue, kind, seed, quick = job
    course = staged(venue, kind, seed)
    race, body = Race(course, seed), course.settings.car.body
    if seed % 2:
        race.stack.host.delay_plans(LATE)
    part = race.stack.host.parts["overtaker"]
    part.warm_up()
    replans = Stopwatch.on(part.overtaker, "plan")  # type: ignore[attr-defined]
    run, lead = race.world.referee.run, -math.inf
    while not (race.world.over or (quick and lead > _AWAY)):
        race.step()
        lead = min(run.leads.values(), default=-math.inf)
    contact, ended = blame(run, course.line, body), run.finished or not race.world.over
    story = f"  {venue.name}, {kind}, seed {seed}: {run.outcome}; lead {lead:.1f} m"
    story += f"; {contact.why}" if contact else ""
    return Result(ended and lead >= body.length, contact, story, replans.seconds.tolist())
