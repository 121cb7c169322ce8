"""Lap times in f1tenth_gym, from its lidar and its speed alone.

The starts and the end of a lap are those of `published`. It needs the gym's classic package,
`f110_gym`, whose defaults are all kept. The gym's pose is read only to time and score the laps.
"""

from __future__ import annotations

import math
import warnings
from typing import Any, Iterator, NamedTuple

import numpy as np

from tenth.gym import GymDriver
from tenth_core.collision import body_clearance
from tenth_core.files.lines import read_line
from tenth_core.geometry import Pose
from tenth_core.signals import CarState
from tenth_core.trajectory import Trajectory
from tenth_evaluation.bench import Figure, UnavailableError, real_data
from tenth_evaluation.referee import Referee, Run
from tenth_experiments.benchmarks import Bench
from tenth_experiments.benchmarks.published import LAP_TIMES, STARTS

_LAP_SHARE = 0.995
_LONGEST_LAP = 120.0  # s


class Laps(NamedTuple):
    run: Run
    least_gap: float  # between the whole body and a wall, m


def measure(bench: Bench) -> Iterator[Figure]:
    starts, rng = 2 if bench.quick else STARTS, np.random.default_rng(0)
    settings = dict(each.partition("=")[::2] for each in bench.request.set)
    means, clean = [], 0
    for name, published in LAP_TIMES.items():
        path = real_data(f"tracks/{name}.yaml")
        env = _make_gym(str(path.with_suffix("")))
        centre = read_line(real_data(f"tracks/{name}_centerline.csv")).path
        poses = [centre.at(s).pose for s in rng.uniform(0.0, centre.length, STARTS)[:starts]]
        car = bench.request.car or "f1tenth_gym"
        driver = GymDriver(map=path, start=poses[0], car=car, settings=settings)
        laps = [drive(env, driver, pose, centre) for pose in poses]
        times = [each.run.lap_times[0] for each in laps if each.run.finished]
        errors = [error for each in laps for error in each.run.pose_errors]
        clean += len(times)
        means.append(float(np.mean(times)) if times else math.inf)
        yield Figure(f"{name}: mean of {len(times)} laps (published {published})", means[-1], "s")
        yield Figure(f"{name}: body to wall at the least", min(e.least_gap for e in laps), "m")
        yield Figure(f"{name}: median error of the pose", float(np.median(errors)), "m")
    yield Figure("laps with no contact", clean, at_least=starts * len(LAP_TIMES))
    yield Figure("sum", sum(means), "s", at_most=sum(LAP_TIMES.values()))


def drive(env: Any, driver: GymDriver, start: Pose, centre: Trajectory, laps: int = 1) -> Laps:
    """Laps from a standing start, timed along `centre` from the gym's reset."""
    driver.reset(start)
    course, car = driver.driver.course, driver.driver.car
    share = _LAP_SHARE if laps == 1 else 1.0
    referee = Referee(centre, course.start, car.body, laps, laps * _LONGEST_LAP, share)
    seen, time = env.reset(np.array([start]))[0], 0.0
    while not referee.run.outcome:
        pose = Pose(*(float(seen[f"poses_{axis}"][0]) for axis in ("x", "y", "theta")))
        pose = pose.compose(Pose(-car.chassis.mass_centre))
        truth, earlier = CarState(driver.now, pose), driver.driver.state
        steer, speed = driver.act({key: seen[key] for key in ("scans", "linear_vels_x")})
        referee.on_truth(truth)
        referee.observe(time, truth, steer, (), "a wall" if seen["collisions"][0] else "")
        if (state := driver.driver.state) and state is not earlier:
            referee.on_estimate(state)
        seen = env.step(np.array([[steer, speed]]))[0]
        time += env.timestep
    driven = np.array([sample[1:4] for sample in referee.run.trace])
    gaps = body_clearance(course.grid.wall_distance, driven, car.body)
    return Laps(referee.run, float(gaps.min()))


def _make_gym(map_name: str) -> Any:
    try:
        from f110_gym.envs import F110Env
    except ImportError as error:
        raise UnavailableError(
            f"f1tenth_gym is not usable ({error}); see docs/simulators.md"
        ) from None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that its integrator is not that of older releases
        return F110Env(map=map_name, map_ext=".png", num_agents=1)
