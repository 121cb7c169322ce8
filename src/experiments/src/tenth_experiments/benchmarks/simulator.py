"""The simulator's speed, beside the stated figures for range_libc and f1tenth_gym."""

from __future__ import annotations

from dataclasses import replace
from typing import Iterator

import numpy as np

from tenth.course import Course
from tenth.scenario import Scenario
from tenth.scenario_actors import CarRole
from tenth_core.geometry import Pose
from tenth_evaluation.bench import Figure, Stopwatch
from tenth_experiments.benchmarks import Bench
from tenth_experiments.race import Race

_GYM_TWO_CARS = 1613.0  # us for a 10 ms step with a scan for each car
_COURSES = {
    "levine_slam": ("maps/levine_slam.yaml", "maps/levine_centerline.csv"),
    "pingpong": ("maps/pingpong.yaml", "maps/pingpong_clean.csv"),
    "esp": ("tracks/esp.yaml", "tracks/esp_centerline.csv"),
}


def measure(bench: Bench) -> Iterator[Figure]:
    for name, files in _COURSES.items():
        course = bench.course(*files)
        lidar = Race(course).world.simulator.lidars[0]
        scan = Stopwatch(lidar.scan)
        for pose in course.line.poses.tolist():
            scan(0.0, Pose(*pose), ())
        yield Figure(f"{name}: a 1081-beam scan with its noise", _mean(scan), "us", at_most=130.0)
    step = _two_car_step(bench.course(*_COURSES["esp"], "car.lidar.rate=100"))
    yield Figure("esp: 10 ms of two cars, with a scan for each", step, "us")
    yield Figure(
        f"times faster than f1tenth_gym's {_GYM_TWO_CARS:.0f} us",
        _GYM_TWO_CARS / step,
        at_least=3.0,
    )


def _two_car_step(course: Course) -> float:
    """Opponents have no lidar, so this is twice the cost of one driven car with one opponent."""
    scenario = Scenario(actors=(CarRole(ahead=3.0, pace=1.0),), timeout=10.0)
    race = Race(replace(course, scenario=scenario), true_pose=True)
    simulator = race.world.simulator
    step = Stopwatch.on(simulator, "step")
    contact = Stopwatch.on(simulator, "contact")
    race.run()
    return 2.0 * (0.01 / simulator.plant.tick) * (_mean(step) + _mean(contact))


def _mean(watch: Stopwatch) -> float:
    """In microseconds, without the first calls, which load the compiled code."""
    return 1e6 * float(np.mean(watch.seconds[20:]))
