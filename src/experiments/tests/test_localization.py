"""The particle filter in the loop, scored against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest

from tenth.course import Course, Request, load_course
from tenth_core.geometry import Pose
from tenth_core.grid import OCCUPIED, Grid
from tenth_core.speed_profile import profiled
from tenth_core.trajectory import Trajectory
from tenth_experiments.race import Race


def office(*settings):
    return load_course(Request(map="office", line="office", avoid="none", set=settings))


def run_for(race, seconds):
    for _ in range(round(seconds / 0.005)):
        race.step()


@pytest.mark.parametrize(
    "settings",
    [
        (),
        ("plant.scan_delay=0.07", "safety.sensor_latency=0.1"),
        ("car.lidar.x=-0.05", "car.lidar.y=0.1", "car.lidar.yaw=0.4", "car.lidar.upside_down=true"),
        ("car.lidar.rate=10", "plant.beams=360", "plant.field_of_view=6.26"),
    ],
    ids=["default", "late scans", "odd mount", "slow lidar"],
)
def test_a_racing_lap_is_localized_to_centimetres(settings):
    run = Race(office(*settings), seed=2).run()
    assert run.finished
    assert np.median(run.pose_errors) < 0.02
    assert np.percentile(run.pose_errors, 99) < 0.08


def corridor(marks):
    """80 m long and plain, but for pillars at some columns of the map."""
    cells = np.pad(np.zeros((40, 1600), np.int8), 2, constant_values=OCCUPIED)
    cells[2:8, marks] = OCCUPIED
    settings = Request(avoid="none").settings()
    line = profiled(Trajectory.from_path(np.linspace([-19.0, 8.1], [57.0, 8.1], 761)), settings.car)
    return Course(settings, Grid(cells, 0.05, Pose(-20.0, 7.0, 0.0)), line, line.at(0).pose)


@pytest.mark.parametrize("seed", range(3))
def test_a_car_that_starts_in_a_plain_corridor_is_put_right_by_its_far_end(seed):
    race = Race(corridor([]), seed)
    while race.world.simulator.truth.pose.x < 53.0 and not race.world.over:
        race.step()
    errors = race.world.referee.run.pose_errors
    assert (max(errors) > 1.0, errors[-1] < 0.1) == (True, True)  # 3 % of 70 m is 2 m
    assert abs(1 / race.stack.state.odometry_scale - 1) == pytest.approx(0.03, abs=0.012)
    assert race.run().finished


def test_the_learnt_scale_carries_the_car_down_a_plain_corridor():
    course = corridor(slice(40, 300, 50))  # 55 m have no mark in sight
    races = [Race(course, seed) for seed in range(5)]
    runs = [race.run() for race in races]
    assert all(run.finished for run in runs)
    # What is left is a random walk of about 0.2 m. The 3 % alone would make 1.6 m.
    assert np.mean([max(run.pose_errors) for run in runs]) < 0.3
    errors = [abs(1 / race.stack.state.odometry_scale - 1) for race in races]
    assert errors == pytest.approx([0.03] * 5, abs=0.01)


def misplaced(offset, *settings):
    """A race whose car believes that it starts at `offset` from where it does."""
    course = office(*settings)
    race = Race(course)
    race.stack = Race(replace(course, start=course.start.compose(offset))).stack
    return race


def test_a_rough_start_is_mended_before_the_car_moves():
    run = misplaced(Pose(0.25, -0.2, 0.15)).run()
    assert run.finished
    assert run.pose_errors[0] < 0.05


def test_a_wrong_start_keeps_the_car_still_until_initialpose_mends_it():
    race = misplaced(Pose(2.0, 0.3, 1.2), "localization.search_map=false")
    start = race.world.course.start
    run_for(race, 1.5)
    assert race.stack.localizer.health().fault == "lost"
    assert race.world.simulator.truth.pose.distance(start) < 1e-6
    race.stack.localizer.on_initial_pose(start.compose(Pose(-0.4, 0.3, -0.25)), (0.5, 0.26))
    assert race.run().finished


def test_map_to_odom_puts_the_odometry_on_the_estimate():
    heard = []
    race = Race(office(), listeners=[lambda message, _: heard.append(message)])
    run_for(race, 4.0)
    state = race.stack.state
    odometry = next(each for each in heard if each.stamp == state.stamp and hasattr(each, "pose"))
    assert race.stack.localizer.odom_in_map(state).compose(odometry.pose) == pytest.approx(
        state.pose
    )


@pytest.mark.parametrize(("when", "off"), [(2.0, 2.5), (3.1, -2.0), (4.3, 3.0)])
def test_a_racing_car_refuses_a_wrong_initialpose(when, off):
    race = Race(office())
    run_for(race, when)
    line, here = race.world.course.line, race.world.simulator.truth.pose
    race.stack.localizer.on_initial_pose(line.at(line.project(here.x, here.y).s + off).pose)
    run_for(race, 1.5)
    assert "refused" in race.stack.localizer.health().detail
    assert max(race.world.referee.run.pose_errors) < 0.1
    assert race.world.simulator.truth.speed > 2.0
