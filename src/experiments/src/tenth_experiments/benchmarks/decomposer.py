"""Moving objects, on three real two-car bags and behind a simulated opponent at racing speed."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Iterator, Sequence

import numpy as np

from tenth.course import Course, Request
from tenth.scenario import Scenario
from tenth.scenario_actors import CarRole
from tenth.settings import Settings
from tenth_core import wiring
from tenth_core.messages import pose_from
from tenth_core.scan import Scan
from tenth_core.signals import CarState, MotionEstimate
from tenth_environment_builder.decomposer import Decomposer
from tenth_evaluation.bags.bag import Bag, stamp_of
from tenth_evaluation.bags.choices import Choices
from tenth_evaluation.bags.recording import Recording
from tenth_evaluation.bench import Figure, Stopwatch, real_data
from tenth_evaluation.replay.scoring import MoverScore
from tenth_experiments.benchmarks import Bench
from tenth_experiments.race import Race
from tenth_experiments.replay import car_for

_BAGS = ("intersection", "overtake_ego", "overtakes")
_TRACKS = ("tracks/aut.yaml", "tracks/gbr.yaml", "maps/levine_slam.yaml")
_OPPONENTS = (CarRole(ahead=4.0, pace=0.8), CarRole(ahead=2.0, pace=0.95))
_NEAR = 6.0  # m
_OFF_WALL = 0.06  # m; nearer hits are a wall's, and do not show the opponent
_SPAN = 0.05  # s each way, over which motion capture gives the true velocity


def measure(bench: Bench) -> Iterator[Figure | str]:
    score = MoverScore()
    for name in _BAGS:
        alone = MoverScore()
        score_bag(name, bench.request.settings(), (score, alone))
        yield (
            f"  {name}: detected {alone.detected:.2f} of {alone.chances}, "
            f"{alone.position_rmse:.3f} m, {alone.velocity_rmse:.2f} m/s, "
            f"{alone.false_movers:.3f} false movers a scan"
        )
    yield from _accuracy("real bags", score, (0.92, 0.12, 0.25))
    yield Figure("real bags: false movers a scan", score.false_movers, at_most=0.1)

    empty, chased = [MoverScore(), MoverScore()], [MoverScore(), MoverScore()]
    seconds = []
    for track in _TRACKS[:1] if bench.quick else _TRACKS:
        course = bench.course(track, "", "avoidance.method=none")  # so that we stay behind
        seconds += score_race(course, Scenario(timeout=25.0), empty)
        for opponent in _OPPONENTS:
            seconds += score_race(
                course, Scenario(actors=(opponent,), laps=2, timeout=25.0), chased
            )
    for title, alone, behind in zip(("racing, with the map", "racing, no map"), empty, chased):
        yield from _accuracy(title, behind, (0.99, 0.08, 0.15))
        yield Figure(f"{title}: false movers a scan, alone", alone.false_movers, at_most=0.01)
    yield Figure("a 1081-beam scan, mean", 1000.0 * float(np.mean(seconds)), "ms", at_most=0.5)
    yield Figure(
        "a 1081-beam scan, 99th percentile", 1000.0 * float(np.percentile(seconds, 99)), "ms"
    )


def score_bag(name: str, settings: Settings, scores: Sequence[MoverScore]) -> None:
    """One of the two-car bags, read and decomposed just as `tenth replay` does."""
    with Bag(real_data(f"bags/two_cars_{name}.bag")) as bag:
        poses = [
            (stamp_of(message, arrival), *pose_from(message.pose)[:2])
            for _, arrival, message in bag.read(["/red_pose"])
        ]
        stamps, *places = np.array(poses).T
        choices = Choices(base_frame="ego_pose", odom_frame="map", laser="-0.12,0,0")
        recording = Recording(bag, settings.car, choices)
        car = car_for(Request(), replace(settings, car=recording.car), None)
        for message, now in recording:
            if seen := car.hear(message, now).seen:
                hits = seen.pose.apply(car.host.latest[wiring.FILTERED_SCAN].points())
                times = seen.stamp + np.array([-_SPAN, 0.0, _SPAN])
                x, y = (np.interp(times, stamps, each) for each in places)
                truth = (x[1], y[1], 0.5 * (x[2] - x[0]) / _SPAN, 0.5 * (y[2] - y[0]) / _SPAN)
                for score in scores:
                    score.add(seen.objects, hits, truth)


def score_race(course: Course, scenario: Scenario, scores: Sequence[MoverScore]) -> list[float]:
    """Score a decomposer with the map and one without. Gives the CPU time of each scan."""
    car, gains = course.settings.car, course.settings.decomposer
    decomposers = (Decomposer(car, gains, course.grid), Decomposer(car, gains))
    decomposers[0].warm_up()
    heard: list[object] = []
    race = Race(replace(course, scenario=scenario))
    for signal in (wiring.FILTERED_SCAN, wiring.MOTION, wiring.STATE):
        race.stack.host.listen(signal, lambda each, _: heard.append(each))
    simulator, truths = race.world.simulator, {}
    while not race.world.over:
        race.step()
        truths[round(simulator.now, 6)] = (simulator.truth.pose, simulator.actors)
    for i in range(len(heard) - 2, -1, -1):  # a part gets a scan after the motion that it gave
        if isinstance(heard[i], Scan) and isinstance(heard[i + 1], MotionEstimate):
            heard[i], heard[i + 1] = heard[i + 1], heard[i]
    ticks = {stamp: index for index, stamp in enumerate(truths)}
    others = np.array([actors[0][:2] if actors else (0.0, 0.0) for _, actors in truths.values()])
    velocities = np.gradient(others, simulator.plant.tick, axis=0)

    seconds: list[float] = []
    for decomposer, score in zip(decomposers, scores):
        on_scan = Stopwatch(decomposer.on_scan)
        for message in heard:
            if isinstance(message, MotionEstimate):
                decomposer.on_motion(message)
            elif isinstance(message, CarState) and decomposer.grid:
                decomposer.on_state(message)
            elif isinstance(message, Scan) and (seen := on_scan(message)):
                (pose, actors), tick = truths[seen.stamp], ticks[seen.stamp]
                objects = [each.moved(seen.frame_in(pose)) for each in seen.objects]
                (x, y), (vx, vy) = others[tick], velocities[tick]
                near = math.hypot(x - pose.x, y - pose.y) < _NEAR
                hits = pose.apply(message.points())
                hits = hits[course.grid.wall_distance.at(hits) > _OFF_WALL]
                score.add(objects, hits, (x, y, vx, vy) if actors else None, near)
        seconds += on_scan.seconds.tolist()
    return seconds


def _accuracy(title: str, score: MoverScore, targets: Sequence[float]) -> Iterator[Figure]:
    yield Figure(f"{title}: detected, of {score.chances}", score.detected, at_least=targets[0])
    yield Figure(f"{title}: position RMSE", score.position_rmse, "m", at_most=targets[1])
    yield Figure(f"{title}: velocity RMSE", score.velocity_rmse, "m/s", at_most=targets[2])
