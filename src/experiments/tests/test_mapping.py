"""The mapper and the search for a lost car, against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest

from tenth.course import Course, Request, load_course
from tenth.scenario_actors import WalkerRole
from tenth_core.files.maps import read_map
from tenth_core.geometry import Pose
from tenth_core.grid import OCCUPIED, Grid
from tenth_core.signals import Odometry
from tenth_core.trajectory import Trajectory
from tenth_evaluation.bags.writer import BagWriter
from tenth_evaluation.map_score import wall_centres, wall_errors
from tenth_experiments.benchmarks.carried import carry
from tenth_experiments.benchmarks.mapping import race_on
from tenth_experiments.cli import main
from tenth_experiments.mapping_host import MappingHost
from tenth_experiments.race import Race


@pytest.fixture(scope="module")
def course():
    return load_course(Request(map="circuit", line="circuit", avoid="none"))


@pytest.fixture(scope="module")
def lap(course):
    """The messages of a lap and a bit, with someone walking beside the line."""
    walk = np.array([course.line.at(s).pose.compose(Pose(0.0, 0.7))[:2] for s in (8, 9, 10, 11)])
    scenario = replace(course.scenario, laps=2, timeout=24.0, actors=(WalkerRole(walk, 1.0, 0.2),))
    heard = []
    slow = replace(course, line=course.line.with_speeds(3.0), scenario=scenario)
    Race(slow, 1, True, [lambda *arrival: heard.append(arrival)]).run()
    return heard


def test_a_bag_becomes_a_map_that_the_car_races_on(course, lap, tmp_path, capsys):
    with BagWriter(tmp_path / "lap.bag", course.settings.car, course.start) as record:
        for arrival in lap:
            record(*arrival)
    assert main(["map", str(tmp_path / "lap.bag"), "--out", str(tmp_path / "made.yaml")]) == 0
    assert "1 closed lap" in capsys.readouterr().out
    made = read_map(tmp_path / "made.yaml")
    assert np.percentile(wall_errors(made, course.start, course.grid), 95) < 0.1
    assert made.free.sum() == pytest.approx(course.grid.free.sum(), rel=0.03)
    walls = course.start.apply(wall_centres(made))
    assert course.grid.wall_distance.at(walls).max() < 0.2  # nothing where the walker was
    assert race_on(made, course).run().finished


def test_odometry_that_turns_far_too_much_still_closes_the_lap(course, lap):
    """A VESC takes its yaw from the steering command."""
    host = MappingHost(course.settings)
    last = pose = Pose()
    for message, now in lap:
        if isinstance(message, Odometry):
            step, last = last.relative(message.pose), message.pose
            pose = pose.compose(step._replace(yaw=1.3 * step.yaw))
            host.hear(message._replace(pose=pose, yaw_rate=1.3 * message.yaw_rate), now)
        else:
            host.hear(message, now)
    mapper = host.mapper
    assert mapper.laps == 1
    assert np.percentile(wall_errors(mapper.grid(), course.start, course.grid), 95) < 0.15


def test_a_maps_name_is_checked_before_the_work(capsys):
    assert main(["map", "lap.bag", "--out", "made.pgm"]) == 2
    assert "made.pgm: a map's name ends in .yaml" in capsys.readouterr().err


def test_the_car_finds_itself_with_no_start(course):
    race = Race(replace(course, start=course.line.at(37.0).pose))
    race.stack = Race(course).stack
    run = race.run()
    assert run.finished
    assert max(run.pose_errors) < 0.1


def test_a_carried_car_stops_finds_itself_and_goes_on(course):
    """Seed 2 puts it in a gentle bend, along which the scan fits nearly as well for a metre."""
    assert [carry((course, seed)) for seed in range(4)] == 4 * ["went on"]


def test_where_two_places_look_alike_the_car_stands_and_says_so(course):
    room = np.pad(np.zeros((60, 100), np.int8), 2, constant_values=OCCUPIED)
    grid = Grid(room, 0.05, Pose(3.0, -8.0, 0.0))
    line = Trajectory.from_path(np.array([[4.0, -7.0], [7.0, -7.0]])).with_speeds(1.0)
    race = Race(Course(course.settings, grid, line, Pose(4.0, -7.0, 0.0)))
    race.stack = Race(Course(course.settings, grid, line, Pose(6.0, -6.0, 1.0))).stack
    for _ in range(400):
        race.step()
    assert race.stack.localizer.health().detail.startswith("2 places fit the scan alike")
    assert race.world.simulator.truth.pose == pytest.approx((4.0, -7.0, 0.0))
